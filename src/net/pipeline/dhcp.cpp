// Brings guests' DHCP requests to the controller, on networks where Weft serves that family.
#include <set>

#include "net/pipeline/program.hpp"
#include "wire/packet/dhcp_text.hpp"

namespace weft::net::pipeline {
namespace {

/// A request is matched whatever it is addressed to, since an IPv4 renewal goes to the gateway.
void punt_dhcp(Derivation& d, const Uuid& network, InternalId id) {
  const Match guests = on_network(id, flags(flag::from_guest));
  for (const IpFamily family : dhcp_families(d, network))
    Program(d, Scope::of(id)).add(table::dhcp, 100, dhcp_request(family, guests), punt(Punt::dhcp));
}

void check_dhcp_options(Derivation& d, const Uuid& id, const model::Port& port) {
  for (const model::DhcpOption& option : port.dhcp_options) {
    if (const auto parsed = packet::parse_option_text(option.family, option.name, option.value); !parsed) {
      d.facts.warnings.emit(subject("port", id), parsed.error().message);
    }
  }
}

}  // namespace

std::set<IpFamily> dhcp_families(Derivation& d, const Uuid& network) {
  std::set<IpFamily> families;
  if (!d.options.serve_dhcp) return families;
  for (const SubnetRange& range : d.facts.subnets_of.all(network)) {
    if (d.state.subnets.find(range.id)->dhcp) families.insert(range.cidr.family());
  }
  return families;
}

void dhcp(Derivation& d) {
  if (!d.options.serve_dhcp) return;
  for_each_in(d.facts.segments,
              [&d](const Uuid& id, const Values<Segment>& only) { punt_dhcp(d, id, only.front().id); });
  for_each_in(d.state.ports,
              [&d](const Uuid& id, const model::Port& port) { check_dhcp_options(d, id, port); });
}

}  // namespace weft::net::pipeline
