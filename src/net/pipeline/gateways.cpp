// Through a router's gateway without translation: to a provider network, or into the Internet VPN.
#include "net/pipeline/gateways.hpp"

#include "net/rules.hpp"

namespace weft::net::pipeline {

Actions cross_out(const Outside& outside) {
  return mark(flag::crossed, flag::local_only).set(reg::vrf, outside.vrf);
}

Actions cross_in(const ActiveRouter& router) {
  return mark(flag::crossed | flag::inbound, flag::local_only | flag::prefer_local)
      .set(reg::vrf, router.vrf)
      .set(reg::router, router.id)
      .set(reg::floating, 0U);
}

void send_out(Derivation& d, const Gateway& gateway, const Chassis& host, uint16_t priority,
              const Match& match, const Actions& act) {
  const Match selected = at_router(gateway.router.id, match);
  Program(d, Scope::of(gateway.router.vrf))
      .add(table::way_out, priority, selected, Actions{}.set(reg::tep, host.tep).resubmit(table::nat_out));
  Program(d, Scope::of(host.id))
      .add(table::nat_out, priority, Match(selected).is(reg::tep, host.tep),
           cross_out(gateway.outside).append(act));
}

namespace {

void add_gateways_base(const Program& all) {
  // Another host acts for this router, whose id is then the VNI.
  all.add(table::nat_out, 0, {}, Actions{}.move(reg::router, reg::vni).resubmit(table::tunnel));
  all.add(table::way_out, 0, {}, unreachable(Unreachable::route));
  all.add(table::uplink, 0, {}, go(table::fib));
  // RFC 3927 section 7: IPv4 link-local packets are not forwarded.
  all.add(table::way_out, 300, Match{}.ip_dst(Prefix(IpAddress(Ipv4{{169, 254, 0, 0}}), 16)), {});
}

/// What no flow of a higher priority lets out has a source that is not the router's (RFC 2827).
void drop_foreign_sources(const Program& program, const ActiveRouter& router, IpFamily family) {
  program.add(table::way_out, 5, at_router(router.id).ip(family), {});
}

void add_router_exits(Derivation& d, const Uuid& id, const ActiveRouter& router) {
  const Program program(d, Scope::of(router.vrf));
  for (const Membership& member : d.facts.router_memberships.all(id)) {
    if (member.vrf == router.vrf) continue;
    program.add(table::way_out, 200, in_vrf(member.vrf, at_router(router.id)),
                Actions{}.set(reg::vrf, router.vrf).resubmit(table::fib));
  }
  if (!router.outside || !router.outside->via_vpn) return;
  for (const Prefix& prefix : d.facts.owned_prefixes.all(id)) {
    program.add(table::way_out, 10, at_router(router.id).ip_src(prefix),
                cross_out(*router.outside).resubmit(table::uplink));
  }
  drop_foreign_sources(program, router, IpFamily::v6);
}

void stand_on_provider(Derivation& d, const Gateway& gateway) {
  const Program own(d, Scope::of(gateway.host.id));
  const Match on_wire = on_network(gateway.segment.id);
  const IpAddress link_local = IpAddress::link_local(gateway.mac);
  answer_link_local(own, on_wire, link_local, gateway.mac);
  for (const IpAddress& address : gateway.addresses) {
    answer_for(own, on_wire, address, gateway.mac);
    d.outputs.services.emit(gateway.host.id, Announcement{gateway.segment.id, address, gateway.mac});
  }
  d.outputs.services.emit(gateway.host.id, Announcement{gateway.segment.id, link_local, gateway.mac});

  for (const IpFamily family : ip_families) {
    own.add(table::router_mac, 110, Match(on_wire).is(Field::eth_dst, gateway.mac).ip(family),
            enter_vrf(gateway.outside.vrf)
                .append(mark(flag::inbound, flag::local_only))
                .set(reg::router, gateway.router.id)
                .resubmit(table::ttl));
  }
  // What another router of this site sends to the gateway port does not come by the wire.
  for (const IpFamily family : ip_families)
    own.add(table::mac, 110, Match(on_wire).is(Field::eth_dst, gateway.mac).ip(family),
            go(table::router_mac));

  // Requests are left out: a busy LAN's would use up the meter that the upstream router's answers need.
  const Match heard = on_network(gateway.segment.id, flags(flag::from_provider));
  own.add(table::learn, 100, Match(heard).arp().is(Field::arp_op, 2U), punt(Punt::learn));
  own.add(table::learn, 100, Match(heard).icmp(IpFamily::v6, icmpv6::neighbor_advertisement),
          punt(Punt::learn));
  for (const SubnetRange& range : d.facts.subnets_of.all(gateway.outside.network)) {
    const auto& upstream = d.state.subnets.find(range.id)->gateway;
    if (!upstream || !upstream->is_v4()) continue;
    own.add(table::learn, 90, Match(heard).arp().is(Field::arp_spa, *upstream), punt(Punt::learn));
  }
}

void route_via_provider(Derivation& d, const Uuid& id, const Gateway& gateway) {
  const Program own(d, Scope::of(gateway.host.id));
  const Match outside = in_vrf(gateway.outside.vrf, at_router(gateway.router.id));
  const auto plain = [&](IpFamily family) { return family == IpFamily::v6 || !gateway.snat; };
  for (const IpFamily family : ip_families) {
    if (plain(family))
      drop_foreign_sources(Program(d, Scope::of(gateway.router.vrf)), gateway.router, family);
  }
  const Values<Prefix>& owned = d.facts.owned_prefixes.all(id);
  for (const Prefix& prefix : owned) {
    send_out(d, gateway, gateway.host, 10, Match{}.ip_src(prefix), go(table::uplink));
    own.add(table::fib, 2, Match(outside).is(reg::flags, flag::inbound, flag::inbound).ip_dst(prefix),
            cross_in(gateway.router).resubmit(table::fib));
  }
  const Program shared(d, Scope::of(gateway.outside.vrf));
  for (const auto& [family, upstream] : d.facts.uplinks.all(id)) {
    shared.add(table::fib, 1, Match(outside).is(reg::flags, 0U, flag::inbound).ip(family), forward(upstream));
  }

  const auto leave_from = [&](const Program& host, Mac mac) {
    host.add(table::provider_source, 100, at_router(gateway.router.id),
             Actions{}.set(Field::eth_src, mac).resubmit(table::provider));
  };
  leave_from(own, gateway.mac);
  for (const Chassis& host : d.facts.direct_egress_hosts.all(id)) {
    // With the gateway's MAC, the physical switch would learn it here and send replies to the wrong host.
    const Program direct(d, Scope::of(host.id));
    leave_from(direct, mac_of_host(host.tep));
    for (const Prefix& prefix : owned) {
      if (prefix.family() != IpFamily::v6) continue;
      direct.add(table::way_out, 11, at_router(gateway.router.id).ip_src(prefix),
                 cross_out(gateway.outside).resubmit(table::uplink));
    }
  }
}

void add_outward_routes(Derivation& d, const Uuid& id,
                        const Values<std::pair<Prefix, std::optional<Hop>>>& routes) {
  const ActiveRouter& router = *d.facts.routers.find(id);
  const Outside outside = router.outside.value_or(Outside{});
  std::map<Prefix, std::vector<Hop>> hops;
  for (const auto& [prefix, hop] : routes) {
    std::vector<Hop>& of_prefix = hops[prefix];
    if (hop) of_prefix.push_back(*hop);
  }
  // What is on the external network itself needs no next hop.
  for (const SubnetRange& range : d.facts.subnets_of.all(outside.network)) hops[range.cidr].clear();
  const Program program(d, Scope::of(outside.vrf));
  for (const auto& [prefix, choices] : hops) {
    program.add(table::uplink, 1 + prefix.length(), at_router(router.id).ip_dst(prefix),
                choices.empty() ? go(table::fib) : program.choose_among(choices));
  }
}

void add_gateway(Derivation& d, const Uuid& id, const Gateway& gateway) {
  const InternalId outside = gateway.outside.vrf;
  Program(d, Scope::of(outside))
      .add(table::from_host, 100, Match{}.is(Field::tun_id, outside),
           enter_vrf(outside).append(mark(flag::inbound)).resubmit(table::fib));
  Program(d, Scope::of(gateway.router.vrf))
      .add(table::from_host, 100, Match{}.is(Field::tun_id, gateway.router.id),
           enter_vrf(gateway.router.vrf).set(reg::router, gateway.router.id).resubmit(table::way_out));

  if (gateway.outside.via_vpn) return;
  stand_on_provider(d, gateway);
  route_via_provider(d, id, gateway);
}

}  // namespace

void gateways(Derivation& d) {
  for_each_in(d.always, [&d](Only, Only) { add_gateways_base(Program(d, Scope::everywhere())); });
  for_each_in(d.facts.routers,
              [&d](const Uuid& id, const auto& router) { add_router_exits(d, id, router.front()); });
  for_each_in(d.facts.gateways,
              [&d](const Uuid& id, const auto& gateway) { add_gateway(d, id, gateway.front()); });
  for_each_in(d.facts.outward_hops,
              [&d](const Uuid& id, const auto& routes) { add_outward_routes(d, id, routes); });
}

}  // namespace weft::net::pipeline
