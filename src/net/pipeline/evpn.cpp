// To and from the tunnel ends that are not hosts: EVPN peers and hardware gateways. What comes from one is
// flag::local_only, which is all that split horizon takes (RFC 8365 section 8.3).
#include "net/bridging.hpp"
#include "net/pipeline/program.hpp"

namespace weft::net::pipeline {
namespace {

void accept_outer_vni(Derivation& d, const Uuid& network) {
  const InternalId id = d.facts.segments.find(network)->id;
  Program(d, Scope::of(id))
      .add(table::from_external, 100, Match{}.is(Field::tun_id, outer_vni(d, network)),
           Actions{}.set(reg::network, id).resubmit(table::dispatch));
}

Actions tunnel_to(Ipv4 tep, Vni vni) {
  return Actions{}.set(reg::tep, tep).set(reg::vni, vni).resubmit(table::tunnel);
}

void flood_to_peers(Derivation& d, const Uuid& network, const Values<std::pair<Ipv4, Vni>>& peers) {
  const InternalId id = d.facts.segments.find(network)->id;
  std::vector<Actions> steps;
  std::optional<Ipv4> previous;
  for (const auto& [tep, vni] : peers) {
    if (std::exchange(previous, tep) != tep) steps.push_back(tunnel_to(tep, vni));
  }
  check_flood_size(d, network, steps.size());
  Program(d, Scope::of(id), true)
      .add_tunnel_fan_out(table::flood_external, on_network(id, flags(0, flag::local_only)), {}, steps);
}

/// These have a table of their own, so that a restart can write them and leave the peers' alone.
void flood_to_devices(Derivation& d, const Uuid& network, const Values<Ipv4>& teps) {
  const InternalId id = d.facts.segments.find(network)->id;
  std::vector<Actions> steps;
  for (const Ipv4 tep : teps) steps.push_back(tunnel_to(tep, outer_vni(d, network)));
  check_flood_size(d, network, steps.size());
  Program(d, Scope::of(id))
      .add_tunnel_fan_out(table::flood_devices, on_network(id, flags(0, flag::local_only)), {}, steps);
}

void answer_for_remote(Derivation& d, const Uuid& network, const IpAddress& address, Mac mac) {
  const InternalId id = d.facts.segments.find(network)->id;
  const Program program(d, Scope::of(id), true);
  const Match guests = on_network(id, flags(flag::from_guest));
  answer_for(program, guests, address, mac, false);
  // A guest that takes the address over announces it, and must be heard rather than answered.
  if (address.is_v4()) {
    program.add(table::arp, 51, Match(guests).arp().is(Field::arp_spa, address).is(Field::arp_tpa, address),
                go(table::mac));
  }
}

/// A device drops what comes from a tunnel end that it was not told of. So a host that routes to the network
/// without being on it sends by way of the server.
void relay_routed(Derivation& d, const Segment& segment, const Chassis& server, const Match& to_device,
                  const Values<Membership>& members) {
  const Actions direct =
      Actions{}.move(reg::tep, Field::tun_dst).move(reg::vni, Field::tun_id).output(model::vxlan_port);
  Program(d, Scope::everywhere())
      .add(table::tunnel, 10, to_device,
           Actions{}
               .set(Field::tun_dst, server.tep)
               .set(Field::tun_id, segment.vni)
               .output(model::vxlan_port));
  Program(d, Scope::of(segment.id)).add(table::tunnel, 20, to_device, direct);
  for (const Membership& member : members) {
    Program(d, Scope::of(server.id))
        .add(table::tunnel, 60,
             Match(to_device).is(reg::flags, 0U, flag::from_external).is(Field::eth_src, member.mac),
             Actions{}.set(Field::in_port, 0U).append(direct));
  }
}

void serve_devices(Derivation& d, const Uuid& network, const Chassis& server) {
  const Segment& segment = *d.facts.segments.find(network);
  const Program own(d, Scope::of(server.id));
  const auto& members = d.facts.network_memberships.all(network);
  for (const Device& device : d.bridging->devices_on.all(network)) {
    const Match senders = on_network(segment.id, flags(flag::from_external)).is(reg::tep, device.tep);
    // The request also goes on, since the server of a machine that is no port may be a guest.
    for (const IpFamily family : dhcp_families(d, network))
      own.add(table::dhcp, 100, dhcp_request(family, senders), punt(Punt::dhcp).resubmit(table::mac));
    if (members.empty()) continue;
    route_for(d, own, senders, members);
    pass_routed_on(own, segment.id, members, table::flood_devices);
    relay_routed(d, segment, server, Match{}.is(reg::tep, device.tep).is(reg::vni, outer_vni(d, network)),
                 members);
  }
}

}  // namespace

void evpn(Derivation& d) {
  for_each_in(d.facts.chassis, [&d](HostId id, const Values<Chassis>& host) {
    // RFC 9135 section 5.4.
    Program(d, Scope::of(id))
        .add(table::routed_tunnel, 0, {},
             Actions{}.set(Field::eth_src, mac_of_host(host.front().tep)).resubmit(table::tunnel));
  });
  for_each_in(d.bridging->evpns, [&d](const Uuid& network, const auto&) { accept_outer_vni(d, network); });
  for_each_in(d.bridging->flood_peers,
              [&d](const Uuid& network, const auto& peers) { flood_to_peers(d, network, peers); });
  for_each_in(d.bridging->flood_devices, [&d](const Uuid& network, const auto& teps) {
    accept_outer_vni(d, network);
    flood_to_devices(d, network, teps);
  });
  for_each_in(d.bridging->remote_neighbors, [&d](const auto& key, const auto& mac) {
    answer_for_remote(d, key.first, key.second, mac.front());
  });
  for_each_in(d.facts.device_servers,
              [&d](const Uuid& network, const auto& server) { serve_devices(d, network, server.front()); });
}

}  // namespace weft::net::pipeline
