// weft tunnel-endpoint.
#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/requests.hpp"
#include "cli/tables.hpp"

namespace weft::cli {

void add_tunnel_endpoints(Command& weft, Session& session) {
  Command& endpoints =
      weft.add("tunnel-endpoint", "List, add and delete the gateways that may send tunnel packets",
               {"weft tunnel-endpoint list", "weft tunnel-endpoint add 192.0.2.1"});
  endpoints.add("list", "Show the gateways that were added", {"weft tunnel-endpoint list"}).run =
      session.show("/restconf/config/itm:dc-gateway-ip-list", tunnel_endpoint_table);
  const auto add_verb = [&](const std::string& verb, const std::string& purpose, std::string_view operation) {
    Command& edit = endpoints.add(verb, purpose, {fmt::format("weft tunnel-endpoint {} 192.0.2.1", verb)});
    auto& address = edit.argument("address", "Its IPv4 tunnel address");
    auto& type = edit.option("--type", "TYPE", "mpls-over-gre or vxlan").by_default("mpls-over-gre");
    edit.run = [&, operation] {
      session.client().rpc(fmt::format("itm-rpc:{}-external-tunnel-endpoint", operation),
                           leaves({{"destination-ip", address.value}, {"tunnel-type", type.value}}));
    };
  };
  add_verb("add", "Add a gateway", "add");
  add_verb("del", "Delete a gateway", "remove");
}

}  // namespace weft::cli
