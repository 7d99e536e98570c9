// How packets enter a VRF: by a router's MAC, by a label, or by a VNI.
#include <set>

#include "net/core/program.hpp"

namespace weft::net {
namespace {

void add_ttl_check(const Program& all) {
  for (const IpFamily family : ip_families) {
    for (const uint32_t last : {0U, 1U}) {
      all.add(table::ttl, priority::last_hop, Match{}.ip(family).is(Field::ip_ttl, last),
              mark(flag::expiring).resubmit(table::fib));
    }
    all.add(table::ttl, priority::next_hop, Match{}.ip(family), Actions{}.dec_ttl().resubmit(table::fib));
  }
  // RFC 4291 section 2.5.6: link-local packets stay on their link.
  const Prefix link_local(IpAddress::link_local({}), 10);
  all.add(table::ttl, priority::link_local_source, Match{}.ip_src(link_local), {});
  all.add(table::ttl, priority::link_local_destination, Match{}.ip_dst(link_local), {});
  // Routing would carry a VLAN tag onto other networks.
  all.add(table::ttl, priority::tagged_packet, tagged(), {});
  // A switch nests only so many tables, so a loop of routers must end long before the TTL does.
  for (uint32_t passed = 0; passed < flag::routers_passed; passed += 1U << flag::routers_passed_shift) {
    all.add(table::next_router, priority::next_hop, Match{}.is(reg::flags, passed, flag::routers_passed),
            Actions{}
                .set(reg::flags, passed + (1U << flag::routers_passed_shift), flag::routers_passed)
                .resubmit(table::ttl));
  }
  all.add(table::next_router, priority::miss, {}, punt(Punt::ttl_expired));
}

/// A gateway may leave an explicit null above the VPN's label (RFC 4182).
void add_null_labels(const Program& all) {
  for (const uint32_t null : {0U, 2U}) {
    all.add(table::label, priority::usual,
            Match{}
                .is(Field::eth_type, packet::EtherType::mpls)
                .is(Field::mpls_label, null)
                .is(Field::mpls_bos, 0U),
            Actions{}.pop_outer_label().resubmit(table::label));
  }
}

void enter_from_network(Derivation& d, const Uuid& network, const Values<Membership>& members) {
  const InternalId id = d.switching.segments.find(network)->id;
  enter_by_router_mac(d, Program(d, Scope::of(id)), on_network(id, flags(flag::from_guest)), members);
}

void enter_from_outside(Derivation& d, InternalId id, const Vrf& vrf) {
  const Program program(d, Scope::of(id));
  const Actions enter =
      enter_vrf(id).set(reg::flags, flag::inbound | flag::prefer_local).resubmit(table::ttl);
  for (const IpFamily family : ip_families) {
    if (vrf.label(family) == Label{}) continue;
    program.add(table::label, priority::usual,
                Match{}
                    .is(Field::eth_type, packet::EtherType::mpls)
                    .is(Field::mpls_label, vrf.label(family))
                    .is(Field::mpls_bos, 1U),
                Actions{}.pop_mpls(family).append(enter));
  }
  if (vrf.l3vni)
    program.add(table::from_external, priority::usual, Match{}.is(Field::tun_id, *vrf.l3vni), enter);
}

}  // namespace

void enter_by_router_mac(Derivation& d, const Program& program, const Match& senders,
                         const Values<Membership>& members) {
  std::set<std::pair<Mac, IpFamily>> entered;
  // A second VRF is the way in only if the subnet's home was refused.
  for (const auto role : {Membership::Role::home, Membership::Role::second}) {
    for (const Membership& member : members) {
      if (member.role != role || !entered.emplace(member.mac, member.cidr.family()).second) continue;
      Actions actions =
          enter_vrf(member.vrf).set(reg::in_mtu, d.switching.segments.find(member.network)->mtu);
      if (member.router) actions.set(reg::router, d.routing.routers.find(*member.router)->id);
      program.add(table::router_mac, priority::usual,
                  Match(senders).is(Field::eth_dst, member.mac).ip(member.cidr.family()),
                  actions.append(mark(0, flag::local_only)).resubmit(table::ttl));
    }
  }
}

void route_for(Derivation& d, const Program& server, const Match& senders,
               const Values<Membership>& members) {
  answer_for_routers(server, senders, members);
  enter_by_router_mac(d, server, senders, members);
  server.add(table::learn, priority::usual, Match(senders).arp(), punt(Punt::learn));
  server.add(table::learn, priority::usual, Match(senders).icmp(IpFamily::v6, icmpv6::neighbor_advertisement),
             punt(Punt::learn));
  server.add(table::nd, priority::usual, Match(senders).icmp(IpFamily::v6, icmpv6::router_solicitation),
             punt(Punt::router_solicitation).resubmit(table::mac));
}

void pass_routed_on(const Program& server, InternalId network, const Values<Membership>& members,
                    uint8_t table) {
  const Mac group_bit{{1, 0, 0, 0, 0, 0}};
  const Match unknown = on_network(network).is(Field::eth_dst, Mac{}, group_bit);
  for (const Membership& member : members) {
    server.add(table::mac, priority::routed_unknown, Match(unknown).is(Field::eth_src, member.mac),
               mark(0, flag::local_only).set(Field::in_port, 0U).resubmit(table));
  }
}

void add_entrance_flows(Derivation& d) {
  Rules(d, "flows into VRFs")
      .reads(d.switching.segments, d.routing.routers)
      .on_every_host(add_ttl_check)
      .on_every_host(add_null_labels)
      .for_each_in(d.routing.network_memberships, enter_from_network)
      .for_each_in(d.routing.vrfs, enter_from_outside);
}

}  // namespace weft::net
