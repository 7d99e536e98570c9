// weftd: reads its settings, and runs the controller and its API until it is told to stop.
#include <CLI/CLI.hpp>
#include <csignal>

#include "api/server.hpp"
#include "base/log.hpp"
#include "daemon/controller.hpp"
#include "daemon/exposure.hpp"
#include "daemon/password.hpp"
#include "daemon/storage.hpp"
#include "io/stand_in.hpp"

namespace weft::daemon {
namespace {

void make_private_directory(const std::filesystem::path& directory) {
  std::error_code error;
  if (std::filesystem::create_directories(directory, error)) {
    std::filesystem::permissions(directory, std::filesystem::perms::owner_all, error);
  }
  if (error) throw std::runtime_error(fmt::format("cannot make {}: {}", directory.string(), error.message()));
}

void serve(const Settings& settings) {
  or_throw(log::set_level(settings.log_level));
  raise_descriptor_limit();
  make_private_directory(settings.data_dir);
  io::Loop loop;
  const auto store = or_throw(open_store(loop, settings));
  const api::ServerOptions api_options{
      .endpoint = settings.api,
      .tls = load_api_tls(settings),
      .member_tls = load_member_tls(settings),
      .password = or_throw(obtain_password(settings.data_dir)),
      .reader_password = or_throw(obtain_password(settings.data_dir, "reader")),
      .warnings = exposure_warnings(settings)};
  Controller controller(loop, settings, *store);
  const api::Server server(loop, api_options, controller.backend());
  log::info("weftd {} is ready: API on {}, OVSDB on {}, OpenFlow on {}", WEFT_VERSION, server.local(),
            settings.ovsdb, settings.openflow);
  loop.on_termination([&loop] { loop.stop(); });
  const io::StandIn stand_in(loop);
  loop.run();
  log::info("stopped; the switches go on forwarding");
}

int run(int argc, char** argv) {
  CLI::App app("Weft's controller: programs Open vSwitch and speaks BGP.", "weftd");
  app.set_version_flag("--version", WEFT_VERSION);
  app.footer(
      "Example:\n  weftd --ovsdb 192.0.2.10 --openflow 192.0.2.10 --bgp 192.0.2.10\n\n"
      "The API's user is admin. Its password is $WEFT_PASSWORD, or else is made in the data directory.");
  std::string config;
  app.add_option("--config", config, "Settings in YAML; flags override them")->type_name("FILE");
  std::map<std::string, std::string> flags;
  const auto add_flag = [&](const char* name, const char* setting, const char* type,
                            const std::string& help) {
    app.add_option_function<std::string>(
           name, [&flags, setting](const std::string& value) { flags[setting] = value; }, help)
        ->type_name(type);
  };
  Settings settings;
  add_flag("--data-dir", "data_dir", "DIR",
           fmt::format("Where state is kept [{}]", settings.data_dir.string()));
  add_flag("--store", "store", "URL", "etcd://HOST:PORT,... to be a member of a cluster [sqlite]");
  add_flag("--api", "api", "ADDR:PORT", fmt::format("Where the API listens [{}]", settings.api));
  add_flag("--ovsdb", "ovsdb", "ADDR:PORT",
           fmt::format("Where switches' databases connect [{}]", settings.ovsdb));
  add_flag("--openflow", "openflow", "ADDR:PORT",
           fmt::format("Where bridges connect [{}]", settings.openflow));
  add_flag("--bgp", "bgp", "ADDR:PORT", fmt::format("Where BGP neighbours connect [{}]", settings.bgp));
  CLI11_PARSE(app, argc, argv);

  if (!config.empty()) or_throw(read_settings(settings, config));
  for (const auto& [name, value] : flags) or_throw(set_setting(settings, name, value));
  serve(settings);
  return 0;
}

}  // namespace
}  // namespace weft::daemon

int main(int argc, char** argv) {
  // A closed pipe or a file size limit is an error to handle where it happens.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    return weft::daemon::run(argc, argv);
  } catch (const std::exception& error) {
    weft::log::write(weft::log::Level::error, error.what());
    return 1;
  }
}
