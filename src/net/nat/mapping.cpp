#include "net/nat/mapping.hpp"
#include "net/qos/policing.hpp"

namespace weft::net {
namespace {

/// Connections to the fixed address are noted in the router's zone, where nothing is translated.
void leave_plain_replies_alone(Derivation& d, const Gateway& gateway, const Translation& translation,
                               uint16_t zone) {
  const Program own(d, Scope::of(translation.host.id));
  const Prefix fixed = Prefix::host(translation.fixed);
  const uint16_t plain = gateway.nat_zone;
  const auto arriving_at = [&](InternalId router) {
    return in_vrf(gateway.outside.vrf, at_router(router, flags(flag::inbound))).ip_dst(fixed);
  };
  // They come to the gateway host, which passes them on to the host that will see the replies.
  const bool is_passed_on = translation.host != gateway.host;
  if (is_passed_on) {
    Program(d, Scope::of(gateway.host.id))
        .add(table::fib, priority::untranslated_destination, arriving_at(gateway.router.id),
             tunnel_to(translation.host.tep, Vni{gateway.outside.vrf.value}));
  }
  own.add(table::fib, priority::untranslated_destination,
          arriving_at(is_passed_on ? InternalId{} : gateway.router.id),
          cross_in(gateway.router)
              .append(mark(0, flag::tried_conntrack))
              .ct_clear()
              .ct({.zone = plain, .table = table::after_nat}));
  commit_new(d, translation.host.id, priority::new_connection, inward_in(plain).is(Field::ct_mark, 0U),
             {.zone = plain, .mark = reg::connection_mark});
  own.add(table::after_nat, priority::unmapped, inward_in(plain), go(table::fib));
  own.add(table::after_nat, priority::translated, in_state(ct_state::reply, 0, outward_in(plain)),
          mark(0, flag::translated).resubmit(table::uplink));
  own.add(table::after_nat, priority::new_connection, outward_in(plain).ip_src(fixed), look_up(zone));
}

/// Whether the router may have a route to a client of the floating IP that does not lead through its gateway.
bool may_route_replies_elsewhere(Derivation& d, const Gateway& gateway, const Translation& translation) {
  const Uuid& router = translation.router;
  return !gateway.snat || d.l3vpn.associated_networks.contains(translation.network) ||
         !d.state.routers.find(router)->routes.empty() ||
         std::ranges::any_of(d.routing.router_memberships.all(router),
                             [](const Membership& member) { return member.vpn.has_value(); });
}

void pin_return_path(Derivation& d, const Gateway& gateway, const Translation& translation, uint16_t zone) {
  const InternalId router = gateway.router.id;
  const Prefix fixed = Prefix::host(translation.fixed);
  const Chassis& guest_host = *translation.guest_host;
  const Program guest(d, Scope::of(guest_host.id));
  guest.add(table::fib, priority::return_path,
            at_router(router, flags(flag::from_guest, flag::crossed | flag::tried_conntrack))
                .is(reg::network, translation.network)
                .ip_src(fixed),
            mark(flag::tried_conntrack).ct({.zone = zone, .table = table::return_path}));
  guest.add(table::return_path, priority::usual, in_state(ct_state::reply, 0, at_router(router)),
            mark(flag::associated).ct_clear().set(reg::vrf, gateway.router.vrf).resubmit(table::way_out));
  if (guest_host == translation.host) return;
  // The router's id as the VNI tells the guest's host to note the connection.
  Program(d, Scope::of(translation.host.id))
      .add(
          table::tunnel, priority::note_connection,
          in_state(0, ct_state::reply, inward_in(zone)).is(reg::tep, guest_host.tep).ip_dst(fixed),
          Actions{}.set(Field::tun_dst, guest_host.tep).set(Field::tun_id, router).output(model::vxlan_port));
  guest.add(table::from_host, priority::floating_ip, Match{}.is(Field::tun_id, router).ip_dst(fixed),
            Actions{}
                .set(reg::network, translation.network)
                .ct({.zone = zone, .commit = true, .table = table::mac}));
}

}  // namespace

std::optional<uint16_t> zone_for(Derivation& d, const std::string& name) {
  // Routers cannot do without a zone, whereas a floating IP can share its router's.
  constexpr uint64_t kept_for_routers = 8192;
  return d.state.nat_zones.number_for(name, kept_for_routers);
}

Match in_state(uint32_t set, uint32_t clear, Match match) {
  return match.is(Field::ct_state, set | ct_state::tracked, set | clear | ct_state::tracked);
}

Match inward_in(uint16_t zone) { return flags(flag::inbound).is(Field::ct_zone, zone).ip(IpFamily::v4); }
Match outward_in(uint16_t zone) { return flags(0, flag::inbound).is(Field::ct_zone, zone).ip(IpFamily::v4); }

Actions look_up(uint16_t zone) {
  // A hairpinned packet passes conntrack twice, and must not be taken for its first connection again.
  return mark(flag::translated, flag::tried_conntrack)
      .ct_clear()
      .ct({.zone = zone, .table = table::after_nat, .nat = Nat::existing});
}

void commit_new(Derivation& d, HostId host, uint16_t priority, Match match, of::Conntrack conntrack) {
  conntrack.commit = true;
  conntrack.table = table::after_nat;
  Actions actions = meter_connections(d, host, std::get<uint16_t>(conntrack.zone));
  if (conntrack.mark) actions.set(*conntrack.mark, 1U);
  Program(d, Scope::of(host))
      .add(table::after_nat, priority,
           in_state(ct_state::fresh, 0, match.is(reg::flags, 0U, flag::tried_conntrack)),
           actions.append(mark(flag::tried_conntrack)).ct(conntrack));
}

Match track_inward(Derivation& d, const Gateway& gateway, const Translation& translation, uint16_t zone) {
  const Program own(d, Scope::of(translation.host.id));
  const IpAddress& floating = translation.floating;
  const Prefix address = Prefix::host(floating);
  const Policing qos = Policing::of_floating_ip(d, translation);
  Match arrived = inward_in(zone).is(reg::floating, floating);
  own.add(table::nat_in, priority::floating_ip, in_vrf(gateway.outside.vrf).ip_dst(address),
          qos.limit(Direction::ingress)
              .append(cross_in(gateway.router))
              .set(reg::floating, floating)
              .append(look_up(zone)));
  own.add(table::after_nat, priority::translated, Match(arrived).ip_dst(Prefix::host(translation.fixed)),
          go(table::fib));
  own.add(table::after_nat, priority::translated, outward_in(zone).ip_src(address),
          qos.leave().resubmit(table::uplink));
  if (!gateway.outside.via_vpn) {
    const Mac mac = gateway.mac_at(translation.host);
    answer_for(own, on_network(gateway.segment.id), floating, mac);
    d.outputs.services.emit(translation.host.id, Announcement{gateway.segment.id, floating, mac});
  }
  return arrived.ip_dst(address);
}

void track_outward(Derivation& d, const Gateway& gateway, const Translation& translation, uint16_t zone) {
  const bool has_own_zone = zone != gateway.nat_zone;
  const bool also_routed = has_own_zone && is_also_routed(d, gateway, translation);
  send_out(d, gateway, translation.host, priority::usual, Match{}.ip_src(Prefix::host(translation.fixed)),
           look_up(also_routed ? gateway.nat_zone : zone));
  if (also_routed) leave_plain_replies_alone(d, gateway, translation, zone);
  if (has_own_zone && translation.guest_host && may_route_replies_elsewhere(d, gateway, translation))
    pin_return_path(d, gateway, translation, zone);
}

bool is_also_routed(Derivation& d, const Gateway& gateway, const Translation& translation) {
  return !gateway.snat &&
         std::ranges::any_of(d.gateway.owned_prefixes.all(translation.router),
                             [&](const Prefix& owned) { return owned.contains(translation.fixed); });
}

}  // namespace weft::net
