// Flat and VLAN networks: to and from the wire.
#include "net/pipeline/program.hpp"

namespace weft::net::pipeline {
namespace {

void attach_provider(Derivation& d, HostId host, const Uuid& network) {
  const Segment& segment = *d.facts.segments.find(network);
  if (!segment.is_provider()) return;
  const auto& mappings = d.state.hosts.find(host)->provider_ports;
  const auto mapping = mappings.find(segment.physical_network);
  if (mapping == mappings.end()) {
    d.facts.warnings.emit(subject("host", host),
                          fmt::format("it has a port on network {}, but does not map {}", network,
                                      quote(segment.physical_network)));
    return;
  }

  const uint32_t tag = segment.vlan ? of::vlan_present | *segment.vlan : 0;
  Actions in = segment.vlan ? Actions{}.pop_vlan() : Actions{};
  in.set(reg::flags, flag::from_provider | flag::local_only)
      .set(reg::network, segment.id)
      .resubmit(table::dispatch);
  const Actions out = segment.vlan ? Actions{}.push_vlan(*segment.vlan).output(mapping->second).pop_vlan()
                                   : Actions{}.output(mapping->second);

  const Program own(d, Scope::of(host));
  own.add(table::classify, 100, Match{}.is(Field::in_port, mapping->second).is(Field::vlan_vid, tag), in);
  // On a flat network, a guest's own tag would take its frame into another network's VLAN.
  const Match leaving = segment.vlan ? Match{} : Match{}.is(Field::vlan_vid, 0U);
  own.add(table::provider, 100, on_network(segment.id, leaving), out);

  // Most unknown unicast from a guest is for the upstream router, which the other guests need not see.
  const Match from_here = on_network(segment.id, flags(0, flag::local_only));
  own.add(table::flood, 20, multicast(from_here), go(table::flood_ports).resubmit(table::provider));
  own.add(table::flood, 10, from_here, go(table::provider));
}

void announce_port(Derivation& d, const Uuid& id, const Binding& binding) {
  if (!d.facts.segments.find(binding.network)->is_provider()) return;
  const model::Port& port = *d.state.ports.find(id);
  // The physical switch must hear of a guest that has migrated, however quiet that is.
  d.outputs.services.emit(binding.at.host, Announcement{binding.network_id, std::nullopt, port.mac});
  // A pair's own MAC may be at this port or, with VRRP, at another host's.
  const Match from_here = on_network(binding.network_id, flags(0, flag::local_only));
  for (const model::AddressPair& pair : port.address_pairs) {
    if (pair.mac == port.mac) continue;
    Program(d, Scope::of(binding.at.host))
        .add(table::flood, 15, Match(from_here).is(Field::eth_dst, pair.mac),
             go(table::flood_ports).resubmit(table::provider));
  }
}

void serve_wire(Derivation& d, const Uuid& network, const Chassis& server) {
  const InternalId id = d.facts.segments.find(network)->id;
  const Program own(d, Scope::of(server.id));
  const auto& members = d.facts.network_memberships.all(network);
  route_for(d, own, on_network(id, flags(flag::from_provider)), members);
  pass_routed_on(own, id, members, table::provider);
}

}  // namespace

void providers(Derivation& d) {
  also_for_each_in(d.facts.bindings,
                   [&d](const Uuid& id, const auto& binding) { announce_port(d, id, binding.front()); });
  for_each_in(d.facts.wire_servers,
              [&d](const Uuid& network, const auto& server) { serve_wire(d, network, server.front()); });
  also_for_each_in(d.facts.presence,
                   [&d](const auto& key, const auto&) { attach_provider(d, key.first, key.second); });
}

}  // namespace weft::net::pipeline
