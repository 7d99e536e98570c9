// weft status, fib and sync.
#include "cli/commands.hpp"
#include "cli/tables.hpp"

namespace weft::cli {

void add_views(Command& weft, Session& session) {
  weft.add("status", "Show hosts, BGP sessions and problems", {"weft status", "weft status --json"}).run =
      session.show("/v1/status", status_tables);

  Command& fib = weft.add("fib", "Show the routes of each VRF", {"weft fib --vrf 100:1 --family ipv6"});
  auto& vrf = fib.option("--vrf,--rd", "VRF", "Only this VRF: an RD, or a VPN's or router's name or id");
  auto& family = fib.option("--family,--addr-family", "FAMILY", "Only ipv4 or ipv6");
  auto& prefix = fib.option("--prefix,--subnet", "PREFIX", "Only the routes inside this prefix");
  fib.run = [&] {
    std::string path = "/v1/fib?vrf=" + escape(vrf.value);
    if (!family.value.empty()) path += "&family=" + escape(family.value);
    if (!prefix.value.empty()) path += "&prefix=" + escape(prefix.value);
    session.print(session.client().get(path), fib_table);
  };

  Command& sync = weft.add("sync", "Wait until every connected switch has confirmed all changes",
                           {"weft sync --timeout 10"});
  auto& timeout = sync.option("--timeout", "SECONDS", "How long to wait").by_default("30");
  sync.run = [&] { session.client().get("/v1/sync?timeout=" + escape(timeout.value)); };
}

}  // namespace weft::cli
