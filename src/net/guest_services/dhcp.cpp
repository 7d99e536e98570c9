// Brings guests' DHCP requests to the controller, on networks where Weft serves that family.
#include <set>

#include "net/core/program.hpp"
#include "wire/packet/dhcp_text.hpp"

namespace weft::net {
namespace {

/// A request is matched whatever it is addressed to, since an IPv4 renewal goes to the gateway.
void punt_dhcp(Derivation& d, const Uuid& network, const Segment& segment) {
  const Match guests = on_network(segment.id, flags(flag::from_guest));
  for (const IpFamily family : dhcp_families(d, network))
    Program(d, Scope::of(segment.id))
        .add(table::dhcp, priority::usual, dhcp_request(family, guests), punt(Punt::dhcp));
}

}  // namespace

std::set<IpFamily> dhcp_families(Derivation& d, const Uuid& network) {
  std::set<IpFamily> families;
  if (!d.options.serve_dhcp) return families;
  for (const SubnetRange& range : d.switching.subnets_of.all(network)) {
    if (d.state.subnets.find(range.id)->dhcp) families.insert(range.cidr.family());
  }
  return families;
}

void check_dhcp_options(Derivation& d, const Uuid& id, const model::Port& port) {
  if (!d.options.serve_dhcp) return;
  for (const model::DhcpOption& option : port.dhcp_options) {
    if (const auto parsed = packet::parse_option_text(option.family, option.name, option.value); !parsed) {
      d.report<cause::bad_dhcp_option>(subject("port", id), parsed.error().message);
    }
  }
}

void add_dhcp_flows(Derivation& d) {
  if (!d.options.serve_dhcp) return;
  Rules(d, "DHCP flows").reads(d.switching.subnets_of).for_each_in(d.switching.segments, punt_dhcp);
}

}  // namespace weft::net
