// weftd: reads its settings, and runs the controller and its API until it is told to stop.
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <csignal>
#include <cstddef>
#include <cstring>

#include "api/server.hpp"
#include "base/log.hpp"
#include "command/command.hpp"
#include "daemon/controller.hpp"
#include "daemon/exposure.hpp"
#include "daemon/storage.hpp"
#include "io/keepalive_thread.hpp"

namespace weft::daemon {
namespace {

void make_private_directory(const std::filesystem::path& directory) {
  std::error_code error;
  if (std::filesystem::create_directories(directory, error)) {
    std::filesystem::permissions(directory, std::filesystem::perms::owner_all, error);
  }
  if (error) throw std::runtime_error(fmt::format("cannot make {}: {}", directory.string(), error.message()));
}

/// The usual soft limit, 1024, would allow only about 500 hosts.
void raise_descriptor_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

/// Tells systemd that weftd listens, so that `systemctl start` fails if weftd does. See sd_notify(3).
void announce_readiness() {
  const char* variable = std::getenv("NOTIFY_SOCKET");
  if (variable == nullptr) return;
  sockaddr_un address{.sun_family = AF_UNIX};
  const size_t length = std::string_view(variable).copy(address.sun_path, sizeof address.sun_path);
  if (address.sun_path[0] == '@') address.sun_path[0] = '\0';
  constexpr std::string_view ready = "READY=1";
  const int descriptor = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (sendto(descriptor, ready.data(), ready.size(), 0, reinterpret_cast<const sockaddr*>(&address),
             offsetof(sockaddr_un, sun_path) + length) < 0) {
    log::warning("cannot tell systemd that weftd is ready: {}", std::strerror(errno));
  }
  close(descriptor);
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
  announce_readiness();
  log::info("weftd {} is ready: API on {}, OVSDB on {}, OpenFlow on {}", WEFT_VERSION, server.local(),
            settings.ovsdb, settings.openflow);
  loop.on_termination([&loop] { loop.stop(); });
  const std::jthread keepalive_thread = io::start_keepalive_thread(loop);
  loop.run();
  log::info("stopped; the switches go on forwarding");
}

int run(const std::vector<std::string>& words) {
  command::Command weftd{
      .name = "weftd",
      .purpose = "Program Open vSwitch and speak BGP, as Weft's controller",
      .examples = {"weftd --ovsdb 192.0.2.10 --openflow 192.0.2.10 --bgp 192.0.2.10",
                   "weftd --config /etc/weft/weftd.yaml"},
      .details =
          "It stays in the foreground, logs to standard error, and stops on SIGTERM or SIGINT.\n"
          "The API's user is admin. Its password is $WEFT_PASSWORD, or else is made in the data directory."};
  const auto& config = weftd.option("--config", "FILE", "Settings in YAML; flags override them");
  std::vector<std::pair<std::string_view, const command::Option*>> flags;
  const auto add_flag = [&](std::string_view setting, const char* name, const char* type, const char* purpose,
                            const std::string& usual) {
    flags.emplace_back(setting, &weftd.option(name, type, purpose).by_default(usual));
  };
  Settings settings;
  add_flag("data_dir", "--data-dir", "DIR",
           "Where state is kept ($WEFT_DATA_DIR; /var/lib/weft for root, else ~/.local/state/weft)", "");
  add_flag("store", "--store", "URL", "etcd://HOST:PORT,... to be a member of a cluster",
           settings.cluster.store);
  add_flag("api", "--api", "ADDR:PORT", "Where the API listens", settings.api.to_string());
  add_flag("ovsdb", "--ovsdb", "ADDR:PORT", "Where switches' databases connect", settings.ovsdb.to_string());
  add_flag("openflow", "--openflow", "ADDR:PORT", "Where bridges connect", settings.openflow.to_string());
  add_flag("bgp", "--bgp", "ADDR:PORT", "Where BGP neighbours connect", settings.bgp.to_string());
  weftd.run = [&] {
    if (config.given) or_throw(read_settings(settings, config.value));
    for (const auto& [name, flag] : flags) {
      if (flag->given) or_throw(set_setting(settings, name, flag->value));
    }
    serve(settings);
  };

  const auto chosen = command::parse(weftd, words);
  if (!chosen) return chosen.error();
  weftd.run();
  return 0;
}

}  // namespace
}  // namespace weft::daemon

int main(int argc, char** argv) {
  // A closed pipe or a file size limit is an error to handle where it happens.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    return weft::daemon::run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    weft::log::write(weft::log::Level::error, error.what());
    return 1;
  }
}
