// Flat and VLAN networks: to and from the wire.
#include "net/core/program.hpp"

namespace weft::net {
namespace {

void attach_provider(Derivation& d, HostId host, const Uuid& network) {
  const Segment& segment = *d.switching.segments.find(network);
  const auto& mappings = d.state.hosts.find(host)->provider_ports;
  const auto mapping = mappings.find(segment.physical_network);
  if (mapping == mappings.end()) {
    d.report<cause::unmapped>(subject("host", host), subject("network", network),
                              quote(segment.physical_network));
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
  own.add(table::classify, priority::usual,
          Match{}.is(Field::in_port, mapping->second).is(Field::vlan_vid, tag), in);
  // On a flat network, a guest's own tag would take its frame into another network's VLAN.
  const Match leaving = segment.vlan ? Match{} : Match{}.is(Field::vlan_vid, 0U);
  own.add(table::provider, priority::usual, on_network(segment.id, leaving), out);

  // Most unknown unicast from a guest is for the upstream router, which the other guests need not see.
  const Match from_here = on_network(segment.id, flags(0, flag::local_only));
  own.add(table::flood, priority::multicast_flood, multicast(from_here),
          go(table::flood_ports).resubmit(table::provider));
  own.add(table::flood, priority::unknown_unicast, from_here, go(table::provider));
}

void announce_port(Derivation& d, const Uuid& id, const Binding& binding) {
  const model::Port& port = *d.state.ports.find(id);
  // The physical switch must hear of a guest that has migrated, however quiet that is.
  d.outputs.services.emit(binding.at.host, Announcement{binding.network_id, std::nullopt, port.mac});
  // A pair's own MAC may be at this port or, with VRRP, at another host's.
  const Match from_here = on_network(binding.network_id, flags(0, flag::local_only));
  for (const model::AddressPair& pair : port.address_pairs) {
    if (pair.mac == port.mac) continue;
    Program(d, Scope::of(binding.at.host))
        .add(table::flood, priority::pair_mac, Match(from_here).is(Field::eth_dst, pair.mac),
             go(table::flood_ports).resubmit(table::provider));
  }
}

void find_routed_wires(Derivation& d, const Uuid& id, const model::Router& router) {
  for (const model::StaticRoute& route : router.routes) {
    const Membership* member = interface_towards(d, id, route.next_hop);
    if (member == nullptr) continue;
    const Segment& segment = *d.switching.segments.find(member->network);
    const auto is_ports = [](const AddressClaim& claim) { return claim.port.has_value(); };
    if (segment.is_provider() && !segment.external &&
        std::ranges::none_of(d.switching.address_claims.all({member->network, route.next_hop}), is_ports))
      d.provider.routed_wires.emit(member->network);
  }
}

/// A physical switch knows a MAC at one port, so one host must act for the distributed router.
void elect_wire_server(Derivation& d, const Uuid& network) {
  const auto host =
      elect_host(d, fmt::format("wire of {}", network), d.switching.segments.find(network)->physical_network);
  if (!host) return;
  d.provider.wire_servers.emit(network, *host);
  d.switching.presence.emit({host->id, network});
}

void serve_wire(Derivation& d, const Uuid& network, const Chassis& server) {
  const InternalId id = d.switching.segments.find(network)->id;
  const Program own(d, Scope::of(server.id));
  const auto& members = d.routing.network_memberships.all(network);
  route_for(d, own, on_network(id, flags(flag::from_provider)), members);
  pass_routed_on(own, id, members, table::provider);
}

}  // namespace

void add_wire_server_rules(Derivation& d) {
  Rules(d, "next hops on the wire")
      .reads(d.hosts.chassis, d.hosts.gateway_candidates, d.switching.address_claims, d.switching.segments,
             d.routing.router_memberships)
      .writes(d.switching.presence, d.provider.routed_wires, d.provider.wire_servers)
      .for_each_in(d.state.routers, find_routed_wires)
      .for_each_in(d.provider.routed_wires, elect_wire_server);
}

void add_provider_flows(Derivation& d) {
  Rules(d, "provider flows")
      .reads(d.switching.segments, d.routing.network_memberships, d.routing.routers)
      .for_each_in(d.provider.ports, announce_port)
      .for_each_in(d.provider.wire_servers, serve_wire)
      .for_each_in(d.provider.attachments, attach_provider);
}

}  // namespace weft::net
