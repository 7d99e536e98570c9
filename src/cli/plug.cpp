// weft plug: the one command that acts on the machine where it runs.
#include <net/if.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <system_error>

#include "base/ids.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/requests.hpp"

namespace weft::cli {
namespace {

void run_vsctl(std::vector<std::string> words) {
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  pid_t child = 0;
  if (const int error =
          posix_spawnp(&child, arguments.front(), nullptr, nullptr, arguments.data(), environ)) {
    throw failure("cannot run ovs-vsctl: {}\nRun weft plug on the hypervisor.",
                  std::generic_category().message(error));
  }
  int status = 0;
  if (waitpid(child, &status, 0) != child || !WIFEXITED(status) || WEXITSTATUS(status) != 0)
    throw std::runtime_error("ovs-vsctl failed. It needs root, and a hypervisor that has joined Weft.");
}

void plug(const std::string& port_id, const std::string& interface, const std::string& bridge) {
  // ovs-vsctl would add a port for a missing interface, and succeed.
  if (interface.starts_with('-') || interface.size() >= IF_NAMESIZE || if_nametoindex(interface.c_str()) == 0)
    throw failure("this machine has no interface {}", quote(interface));
  run_vsctl({"ovs-vsctl", "--timeout=30", "--", "--may-exist", "add-port", bridge, interface, "--", "set",
             "Interface", interface, "external_ids:iface-id=" + port_id});
}

}  // namespace

void add_plug(Command& weft, Session& session) {
  Command& attach =
      weft.add("plug", "On a hypervisor: attach an interface as a port", {"weft plug web1 tap0"});
  auto& port = attach.argument("port", "Its name, or its id, which needs no access to weftd");
  auto& interface = attach.argument("interface", "The guest's tap or veth on this machine");
  auto& bridge = attach.option("--bridge", "NAME", "The host's br-name, if it has one").by_default("br-int");
  attach.run = [&] {
    const auto id = Uuid::parse(port.value);
    plug(id ? id->to_string() : id_of(session.client(), "port", port.value), interface.value, bridge.value);
  };
}

}  // namespace weft::cli
