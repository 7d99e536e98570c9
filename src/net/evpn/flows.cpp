// To and from EVPN peers. What comes from one is flag::local_only, which is all that split horizon takes (RFC
// 8365 section 8.3).
#include "net/core/program.hpp"

namespace weft::net {
namespace {

void flood_to_peers(Derivation& d, const Uuid& network, const Values<FloodPeer>& peers) {
  const InternalId id = d.switching.segments.find(network)->id;
  std::vector<Actions> steps;
  std::optional<Ipv4> previous;
  for (const auto& [tep, vni] : peers) {
    if (std::exchange(previous, tep) != tep) steps.push_back(tunnel_to(tep, vni));
  }
  check_flood_size(d, network, steps.size());
  Program(d, Scope::of(id), true)
      .add_tunnel_fan_out(table::flood_external, on_network(id, flags(0, flag::local_only)), {}, steps);
}

void answer_for_remote(Derivation& d, const Uuid& network, const IpAddress& address, Mac mac) {
  const InternalId id = d.switching.segments.find(network)->id;
  const Program program(d, Scope::of(id), true);
  const Match guests = on_network(id, flags(flag::from_guest));
  answer_for(program, guests, address, mac,
             d.evpn.remote_routers.contains({network, address}) ? Owner::other_router : Owner::host);
  // A guest that takes the address over announces it, and must be heard rather than answered.
  if (address.is_v4()) {
    program.add(table::arp, priority::takeover,
                Match(guests).arp().is(Field::arp_spa, address).is(Field::arp_tpa, address), go(table::mac));
  }
}

/// Switched and routed packets are both addressed to the MAC's first tunnel end, and are shared out here.
void share_among_aliases(Derivation& d, const Uuid& network, Mac mac, const Values<FloodPeer>& ends) {
  const InternalId id = d.switching.segments.find(network)->id;
  std::vector<std::pair<uint64_t, Actions>> choices;
  for (const auto& [tep, vni] : ends)
    choices.emplace_back(
        hash_of(tep), Actions{}.set(Field::tun_dst, tep).set(Field::tun_id, vni).output(model::vxlan_port));
  // Not the network's scope, which a host that only routes into it lacks.
  const Program program(d, Scope::everywhere(), true);
  const Match match =
      on_network(id).is(Field::eth_dst, mac).is(reg::tep, d.evpn.remote_macs.find({network, mac})->tep);
  program.add(table::tunnel, priority::aliased, match, program.choose_by_identity(choices));
}

/// RFC 9135 section 5.4.
void set_router_mac(Derivation& d, HostId id, const Chassis& host) {
  Program(d, Scope::of(id))
      .add(table::routed_tunnel, priority::miss, {},
           Actions{}.set(Field::eth_src, mac_of_host(host.tep)).resubmit(table::tunnel));
}

}  // namespace

void accept_outer_vni(Derivation& d, const Uuid& network) {
  const InternalId id = d.switching.segments.find(network)->id;
  Program(d, Scope::of(id))
      .add(table::from_external, priority::usual, Match{}.is(Field::tun_id, outer_vni(d, network)),
           Actions{}.set(reg::network, id).resubmit(table::dispatch));
}

Actions tunnel_to(Ipv4 tep, Vni vni) {
  return Actions{}.set(reg::tep, tep).set(reg::vni, vni).resubmit(table::tunnel);
}

void add_evpn_flows(Derivation& d) {
  Rules(d, "EVPN flows")
      .reads(d.switching.segments, d.evpn.remote_macs, d.evpn.remote_routers)
      .for_each_in(d.hosts.chassis, set_router_mac)
      .for_each_in(d.evpn.evpns, accept_outer_vni)
      .for_each_in(d.evpn.aliased_macs, share_among_aliases)
      .for_each_in(d.evpn.flood_peers, flood_to_peers)
      .for_each_in(d.evpn.remote_neighbors, answer_for_remote);
}

}  // namespace weft::net
