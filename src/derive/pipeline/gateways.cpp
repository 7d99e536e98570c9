// Through a router's gateway: NAT, plain forwarding to a provider network, and the Internet VPN.
#include <set>

#include "derive/pipeline/program.hpp"

namespace weft::derive::pipeline {
namespace {

using Nat = of::Conntrack::Nat;

void add_gateways_base(const Program& all) {
  // Another host translates this address; it takes the packet up again in the same VRF.
  all.add(table::nat_in, 0, {}, Actions{}.move(reg::vrf, reg::vni).resubmit(table::tunnel));
  // The same for the way out, where the VNI names the router.
  all.add(table::nat_out, 0, {}, Actions{}.move(reg::router, reg::vni).resubmit(table::tunnel));
  // What conntrack could not translate would leave with a private address.
  constexpr uint32_t tracked_invalid = ct_state::tracked | ct_state::invalid;
  all.add(table::after_nat, 10, flags(0, flag::inbound).is(Field::ct_state, tracked_invalid, tracked_invalid),
          {});
  all.add(table::after_nat, 0, {}, go(table::fib));
  // RFC 3927 section 7: IPv4 link-local packets are not forwarded.
  all.add(table::way_out, 300, Match{}.ip_dst(Prefix(IpAddress(Ipv4{{169, 254, 0, 0}}), 16)), {});
}

Actions cross_out(const Outside& outside) {
  return mark(flag::crossed, flag::local_only).set(reg::vrf, outside.vrf);
}

Actions cross_in(const ActiveRouter& router) {
  return mark(flag::crossed | flag::inbound, flag::local_only | flag::prefer_local)
      .set(reg::vrf, router.vrf)
      .set(reg::router, router.id)
      .set(reg::floating, 0U);
}

Actions translate(const Gateway& gateway, Nat nat, const IpAddress& address) {
  // A hairpinned packet passes the zone twice, and must not be taken for its first connection again.
  return mark(flag::translated)
      .ct_clear()
      .ct({.zone = gateway.nat_zone,
           .commit = nat != Nat::existing,
           .table = table::after_nat,
           .nat = nat,
           .nat_address = address});
}

/// Sends what `match` selects to the host that acts on it, and has that host act.
void send_out(Derivation& d, const Gateway& gateway, const Chassis& host, uint16_t priority,
              const Match& match, const Actions& act) {
  const Match selected = at_router(gateway.router.id, match);
  Program(d, Scope::of(gateway.router.vrf))
      .add(table::way_out, priority, selected, Actions{}.set(reg::tep, host.tep).resubmit(table::nat_out));
  Program(d, Scope::of(host.id))
      .add(table::nat_out, priority, Match(selected).is(reg::tep, host.tep),
           cross_out(gateway.outside).append(act));
}

void add_router_exits(Derivation& d, const Uuid& id, const ActiveRouter& router) {
  const Program program(d, Scope::of(router.vrf));
  for (const Membership& member : d.facts.router_memberships.all(id)) {
    if (member.vrf == router.vrf) continue;
    program.add(table::way_out, 200, in_vrf(member.vrf, at_router(router.id)),
                Actions{}.set(reg::vrf, router.vrf).resubmit(table::fib));
  }
  if (!router.outside || !router.outside->via_vpn) return;
  program.add(table::way_out, 10, at_router(router.id).ip(IpFamily::v6),
              cross_out(*router.outside).resubmit(table::fib));
  if (!d.options.export_unique_local) {
    program.add(table::way_out, 20,
                at_router(router.id).ip_src(Prefix(IpAddress(IpFamily::v6, Bytes{0xfc}), 7)), {});
  }
}

void add_snat(Derivation& d, const Gateway& gateway, const IpAddress& address) {
  send_out(d, gateway, gateway.host, 10, Match{}.ip(IpFamily::v4), translate(gateway, Nat::source, address));
  // The router's own replies already have the right source.
  send_out(d, gateway, gateway.host, 20, Match{}.ip_src(Prefix::host(address)), go(table::fib));
  const Program own(d, Scope::of(gateway.host.id));
  own.add(table::nat_in, 100, in_vrf(gateway.outside.vrf).ip_dst(Prefix::host(address)),
          cross_in(gateway.router).append(translate(gateway, Nat::existing, {})));
  // What belongs to no connection is for the router itself.
  own.add(table::after_nat, 20,
          at_router(gateway.router.id, flags(flag::inbound)).ip_dst(Prefix::host(address)),
          go(table::router_echo));
}

void add_translations(Derivation& d, const Gateway& gateway, const Values<Translation>& translations) {
  std::set<IpAddress> translated;
  for (const auto& [id, floating, fixed, host] : translations) {
    // A guest with two floating IPs starts its connections from the first.
    if (translated.insert(fixed).second) {
      send_out(d, gateway, host, 100, Match{}.ip_src(Prefix::host(fixed)),
               translate(gateway, Nat::source, floating));
    }
    const Program own(d, Scope::of(host.id));
    own.add(table::nat_in, 110, in_vrf(gateway.outside.vrf).ip_dst(Prefix::host(floating)),
            cross_in(gateway.router)
                .set(reg::floating, floating)
                .append(translate(gateway, Nat::destination, fixed)));
    // Conntrack still has the connections of the address's last owner, who must get no more of them.
    const Match translated_in =
        at_router(gateway.router.id, flags(flag::inbound)).is(reg::floating, floating);
    own.add(table::after_nat, 40, Match(translated_in).ip_dst(Prefix::host(fixed)), go(table::fib));
    own.add(table::after_nat, 30, translated_in, {});
    if (gateway.outside.via_vpn) continue;
    answer_for(own, on_network(gateway.segment.id), floating, gateway.mac);
    d.outputs.services.emit(host.id, Announcement{gateway.segment.id, floating, gateway.mac});
  }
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
    if (plain(family)) send_out(d, gateway, gateway.host, 10, Match{}.ip(family), go(table::fib));
  }
  for (const Prefix& prefix : d.facts.router_prefixes.all(id)) {
    if (!plain(prefix.family())) continue;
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
    direct.add(table::way_out, 11, at_router(gateway.router.id).ip(IpFamily::v6),
               cross_out(gateway.outside).resubmit(table::fib));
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

  if (const auto address = gateway.address(IpFamily::v4); address && gateway.snat)
    add_snat(d, gateway, *address);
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
  for_each_in(d.facts.translations, [&d](const Uuid& router, const auto& translations) {
    add_translations(d, *d.facts.gateways.find(router), translations);
  });
}

}  // namespace weft::derive::pipeline
