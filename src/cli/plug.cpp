#include "cli/plug.hpp"

#include <net/if.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <system_error>

#include "base/text.hpp"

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
    throw std::runtime_error(fmt::format("cannot run ovs-vsctl: {}\nRun weft plug on the hypervisor.",
                                         std::generic_category().message(error)));
  }
  int status = 0;
  if (waitpid(child, &status, 0) != child || !WIFEXITED(status) || WEXITSTATUS(status) != 0)
    throw std::runtime_error("ovs-vsctl failed. It needs root, and a hypervisor that has joined Weft.");
}

}  // namespace

std::string find_port(const Client& client, const std::string& name) {
  const json::value answer = client.get("/controller/nb/v2/neutron/ports?name=" + escape(name));
  const json::array& ports = answer.at("ports").as_array();
  if (name.empty() || ports.empty())
    throw std::runtime_error(fmt::format("there is no port {}", quote(name)));
  if (ports.size() > 1)
    throw std::runtime_error(fmt::format("several ports are named {}; use an id", quote(name)));
  return std::string(ports.front().at("id").as_string());
}

void plug(const std::string& port_id, const std::string& interface) {
  // ovs-vsctl would add a port for a missing interface, and succeed.
  if (interface.starts_with('-') || interface.size() >= IF_NAMESIZE || if_nametoindex(interface.c_str()) == 0)
    throw std::runtime_error(fmt::format("this machine has no interface {}", quote(interface)));
  run_vsctl({"ovs-vsctl", "--timeout=30", "--", "--may-exist", "add-port", "br-int", interface, "--", "set",
             "Interface", interface, "external_ids:iface-id=" + port_id});
}

}  // namespace weft::cli
