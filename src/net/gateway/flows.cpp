// Through a router's gateway without translation: to a provider network, or into the Internet VPN.
#include "net/gateway/flows.hpp"

#include <map>
#include "net/qos/policing.hpp"

namespace weft::net {

Actions cross_out(const Outside& outside) {
  return mark(flag::crossed, flag::local_only).set(reg::vrf, outside.vrf);
}

Actions cross_in(const ActiveRouter& router) {
  return mark(flag::crossed | flag::inbound, flag::local_only | flag::prefer_local)
      .set(reg::vrf, router.vrf)
      .set(reg::router, router.id)
      .set(reg::floating, 0U);
}

Actions enter_from_wire(const Gateway& gateway) {
  return enter_vrf(gateway.outside.vrf)
      .append(mark(flag::inbound, flag::local_only))
      .set(reg::router, gateway.router.id)
      .resubmit(table::ttl);
}

void leave_from(Derivation& d, const Gateway& gateway, const Chassis& host) {
  Program(d, Scope::of(host.id))
      .add(table::provider_source, priority::usual, at_router(gateway.router.id),
           Actions{}.set(Field::eth_src, gateway.mac_at(host)).resubmit(table::provider));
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
  all.add(table::nat_out, priority::miss, {}, Actions{}.move(reg::router, reg::vni).resubmit(table::tunnel));
  all.add(table::way_out, priority::miss, {}, unreachable(Unreachable::route));
  all.add(table::uplink, priority::miss, {}, go(table::fib));
  // RFC 3927 section 7: IPv4 link-local packets are not forwarded.
  all.add(table::way_out, priority::link_local_exit,
          Match{}.ip_dst(Prefix(IpAddress(Ipv4{{169, 254, 0, 0}}), 16)), {});
}

/// What no flow of a higher priority lets out has a source that is not the router's (RFC 2827).
void drop_foreign_sources(const Program& program, const ActiveRouter& router, IpFamily family) {
  program.add(table::way_out, priority::foreign_source, at_router(router.id).ip(family), {});
}

void add_router_exits(Derivation& d, const Uuid& id, const ActiveRouter& router) {
  const Program program(d, Scope::of(router.vrf));
  for (const Membership& member : d.routing.router_memberships.all(id)) {
    if (member.vrf == router.vrf) continue;
    program.add(table::way_out, priority::second_vrf, in_vrf(member.vrf, at_router(router.id)),
                Actions{}.set(reg::vrf, router.vrf).resubmit(table::fib));
  }
  if (!router.outside || !router.outside->via_vpn) return;
  for (const Prefix& prefix : d.gateway.owned_prefixes.all(id)) {
    program.add(table::way_out, priority::owned_source, at_router(router.id).ip_src(prefix),
                cross_out(*router.outside).resubmit(table::uplink));
  }
  drop_foreign_sources(program, router, IpFamily::v6);
}

void attach_to_provider(Derivation& d, const Gateway& gateway) {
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
    own.add(table::router_mac, priority::gateway_port,
            Match(on_wire).is(Field::eth_dst, gateway.mac).ip(family), enter_from_wire(gateway));
  }
  // What another router of this site sends to the gateway port does not come by the wire.
  for (const IpFamily family : ip_families)
    own.add(table::mac, priority::gateway_port, Match(on_wire).is(Field::eth_dst, gateway.mac).ip(family),
            go(table::router_mac));

  // Requests are left out: a busy LAN's would use up the meter that the upstream router's answers need.
  const Match heard = on_network(gateway.segment.id, flags(flag::from_provider));
  own.add(table::learn, priority::usual, Match(heard).arp().is(Field::arp_op, 2U), punt(Punt::learn));
  own.add(table::learn, priority::usual, Match(heard).icmp(IpFamily::v6, icmpv6::neighbor_advertisement),
          punt(Punt::learn));
  for (const SubnetRange& range : d.switching.subnets_of.all(gateway.outside.network)) {
    const auto& upstream = d.state.subnets.find(range.id)->gateway;
    if (!upstream || !upstream->is_v4()) continue;
    own.add(table::learn, priority::upstream_arp, Match(heard).arp().is(Field::arp_spa, *upstream),
            punt(Punt::learn));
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
  const Values<Prefix>& owned = d.gateway.owned_prefixes.all(id);
  const Policing qos = Policing::of_gateway(d, gateway);
  for (const Prefix& prefix : owned) {
    send_out(d, gateway, gateway.host, priority::owned_source, Match{}.ip_src(prefix),
             qos.leave().resubmit(table::uplink));
    own.add(table::fib, priority::owned_destination,
            Match(outside).is(reg::flags, flag::inbound, flag::inbound).ip_dst(prefix),
            qos.limit(Direction::ingress).append(cross_in(gateway.router)).resubmit(table::fib));
  }
  const Program shared(d, Scope::of(gateway.outside.vrf));
  for (const auto& [family, upstream] : d.gateway.uplinks.all(id)) {
    shared.add(table::fib, priority::upstream_router,
               Match(outside).is(reg::flags, 0U, flag::inbound).ip(family), forward(upstream));
  }

  leave_from(d, gateway, gateway.host);
  for (const Chassis& host : d.gateway.direct_egress_hosts.all(id)) {
    const Program direct(d, Scope::of(host.id));
    leave_from(d, gateway, host);
    for (const Prefix& prefix : owned) {
      if (prefix.family() != IpFamily::v6) continue;
      direct.add(table::way_out, priority::direct_egress, at_router(gateway.router.id).ip_src(prefix),
                 cross_out(gateway.outside).append(qos.mark_dscp()).resubmit(table::uplink));
    }
  }
}

void add_outward_routes(Derivation& d, const Uuid& id, const Values<OutwardHop>& routes) {
  const ActiveRouter& router = *d.routing.routers.find(id);
  const Outside outside = router.outside.value_or(Outside{});
  std::map<Prefix, std::vector<Hop>> hops;
  for (const auto& [prefix, hop] : routes) {
    std::vector<Hop>& of_prefix = hops[prefix];
    if (hop) of_prefix.push_back(*hop);
  }
  // What is on the external network itself needs no next hop.
  for (const SubnetRange& range : d.switching.subnets_of.all(outside.network)) hops[range.cidr].clear();
  const Program program(d, Scope::of(outside.vrf));
  for (const auto& [prefix, choices] : hops) {
    program.add(table::uplink, 1 + prefix.length(), at_router(router.id).ip_dst(prefix),
                choices.empty() ? go(table::fib) : program.choose_among(choices));
  }
}

void add_gateway(Derivation& d, const Uuid& id, const Gateway& gateway) {
  const InternalId outside = gateway.outside.vrf;
  Program(d, Scope::of(outside))
      .add(table::from_host, priority::usual, Match{}.is(Field::tun_id, outside),
           enter_vrf(outside).append(mark(flag::inbound)).resubmit(table::fib));
  Program(d, Scope::of(gateway.router.vrf))
      .add(table::from_host, priority::usual, Match{}.is(Field::tun_id, gateway.router.id),
           enter_vrf(gateway.router.vrf).set(reg::router, gateway.router.id).resubmit(table::way_out));

  if (gateway.outside.via_vpn) return;
  attach_to_provider(d, gateway);
  route_via_provider(d, id, gateway);
}

}  // namespace

void add_gateway_flows(Derivation& d) {
  Rules(d, "gateway flows")
      .reads(d.switching.subnets_of, d.routing.router_memberships, d.gateway.direct_egress_hosts,
             d.gateway.owned_prefixes, d.gateway.uplinks)
      .on_every_host(add_gateways_base)
      .for_each_in(d.routing.routers, add_router_exits)
      .for_each_in(d.gateway.gateways, add_gateway)
      .for_each_in(d.gateway.outward_hops, add_outward_routes);
}

}  // namespace weft::net
