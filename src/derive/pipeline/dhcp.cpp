// Brings guests' DHCP requests to the controller, on networks where Weft serves that family.
#include "derive/pipeline/program.hpp"
#include "wire/packet/dhcp_text.hpp"
#include "wire/packet/frame.hpp"

namespace weft::derive::pipeline {
namespace {

/// A request is matched whatever it is addressed to, since an IPv4 renewal goes to the gateway.
void punt_dhcp(Derivation& d, const Uuid& network, const Values<SubnetRange>& subnets) {
  const Segment* segment = d.facts.segments.find(network);
  if (segment == nullptr) return;
  for (const SubnetRange& range : subnets) {
    if (!d.state.subnets.find(range.id)->dhcp) continue;
    const IpFamily family = range.cidr.family();
    Program(d, Scope::of(segment->id))
        .add(table::dhcp, 100,
             on_network(segment->id, flags(flag::from_guest))
                 .ip(family)
                 .is(Field::ip_proto, static_cast<uint8_t>(packet::Protocol::udp))
                 .is(Field::udp_src, packet::dhcp_client_port(family))
                 .is(Field::udp_dst, packet::dhcp_server_port(family)),
             punt(Punt::dhcp));
  }
}

void check_dhcp_options(Derivation& d, const Uuid& id, const model::Port& port) {
  for (const model::DhcpOption& option : port.dhcp_options) {
    if (const auto parsed = packet::parse_option_text(option.family, option.name, option.value); !parsed) {
      d.facts.warnings.emit(subject("port", id), parsed.error().message);
    }
  }
}

}  // namespace

void dhcp(Derivation& d) {
  if (!d.options.serve_dhcp) return;
  for_each_in(d.facts.subnets_of, [&d](const Uuid& id, const auto& subnets) { punt_dhcp(d, id, subnets); });
  for_each_in(d.state.ports,
              [&d](const Uuid& id, const model::Port& port) { check_dhcp_options(d, id, port); });
}

}  // namespace weft::derive::pipeline
