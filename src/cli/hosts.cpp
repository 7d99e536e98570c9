// weft host.
#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/tables.hpp"

namespace weft::cli {

void add_hosts(Command& weft, Session& session) {
  Command& hosts =
      weft.add("host", "List, drain and forget hypervisors", {"weft host list", "weft host drain compute1"});
  hosts.add("list", "Show all hosts", {"weft host list"}).run = session.show("/v1/hosts", host_table);
  const auto add_verb = [&](const std::string& verb, const std::string& purpose) {
    Command& edit = hosts.add(verb, purpose, {fmt::format("weft host {} compute1", verb)});
    edit.run = [&session, verb, &host = edit.argument("host", "Its name or id")] {
      session.client().call("POST", fmt::format("/v1/hosts/{}/{}", escape(host.value), verb));
    };
  };
  add_verb("drain", "Move a host's gateway and subnet-route roles to others; its guests stay");
  add_verb("undrain", "Let a host be given roles again");
  add_verb("forget", "Drop a host that has gone for good, with its ports' routes");
}

}  // namespace weft::cli
