// weft evpn and weft l2gw.
#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/tables.hpp"

namespace weft::cli {

void add_bridging(Command& weft, Session& session) {
  Command& evpn = weft.add("evpn", "Show each EVPN's MACs and flood list", {"weft evpn"});
  evpn.run = session.show("/v1/evpn", evpn_tables);
  Command& clear = evpn.add("clear-duplicates", "Let MACs that were found to be duplicates move again",
                            {"weft evpn clear-duplicates"});
  clear.run = [&] { session.client().call("POST", "/v1/evpn/clear-duplicates"); };

  Command& l2gw = weft.add("l2gw", "Show hardware gateways, their bindings and their MACs", {"weft l2gw"});
  l2gw.run = session.show("/v1/l2gw", l2gw_tables);
  Command& forget =
      l2gw.add("forget", "Drop a device that has gone for good, with its MACs", {"weft l2gw forget tor1"});
  auto& device = forget.argument("device", "Its name");
  forget.run = [&] {
    session.client().call("POST", fmt::format("/v1/l2gw/{}/forget", escape(device.value)));
  };
}

}  // namespace weft::cli
