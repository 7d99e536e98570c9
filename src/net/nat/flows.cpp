// SNAT and floating IPs.
//
// Conntrack keeps a connection's first translation for as long as it lives. So each mapping has a zone of its
// own, and a mapping that changes gets a new one, in which running flows start afresh. Nothing is flushed.
#include <map>

#include "net/gateway/flows.hpp"
#include "net/nat/explain.hpp"

namespace weft::net {
namespace {

using Nat = of::Conntrack::Nat;

Match in_state(uint32_t set, uint32_t clear, Match match) {
  return match.is(Field::ct_state, set | ct_state::tracked, set | clear | ct_state::tracked);
}

Match inward_in(uint16_t zone) { return flags(flag::inbound).is(Field::ct_zone, zone).ip(IpFamily::v4); }
Match outward_in(uint16_t zone) { return flags(0, flag::inbound).is(Field::ct_zone, zone).ip(IpFamily::v4); }

void add_nat_base(const Program& all) {
  // Another host translates this address; it takes the packet up again in the same VRF.
  all.add(table::nat_in, priority::miss, {}, Actions{}.move(reg::vrf, reg::vni).resubmit(table::tunnel));
  // What conntrack has not translated as configured would leave with a private address, or another's.
  all.add(table::after_nat, priority::miss, {}, {});
  all.add(table::return_path, priority::miss, {}, Actions{}.ct_clear().resubmit(table::fib));
}

/// Translates a packet of a known connection.
Actions look_up(uint16_t zone) {
  // A hairpinned packet passes conntrack twice, and must not be taken for its first connection again.
  return mark(flag::translated, flag::tried_conntrack)
      .ct_clear()
      .ct({.zone = zone, .table = table::after_nat, .nat = Nat::existing});
}

/// Opens a connection for what `match` selects and look_up() has not translated.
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

void add_snat(Derivation& d, const Uuid& /*router*/, const Gateway& gateway) {
  if (!gateway.snat) return;
  const IpAddress address = *gateway.address(IpFamily::v4);
  const uint16_t zone = gateway.nat_zone;
  const Prefix own_address = Prefix::host(address);
  const Program own(d, Scope::of(gateway.host.id));
  send_out(d, gateway, gateway.host, priority::owned_source, Match{}.ip(IpFamily::v4), look_up(zone));
  commit_new(d, gateway.host.id, priority::new_by_snat, outward_in(zone),
             {.zone = zone, .nat = Nat::source, .nat_address = address});
  own.add(table::after_nat, priority::translated, outward_in(zone).ip_src(own_address), go(table::uplink));
  // The router's own replies already have the right source.
  send_out(d, gateway, gateway.host, priority::routers_source, Match{}.ip_src(own_address),
           go(table::uplink));

  own.add(table::nat_in, priority::usual, in_vrf(gateway.outside.vrf).ip_dst(own_address),
          cross_in(gateway.router).append(look_up(zone)));
  const Match arrived = inward_in(zone).is(reg::floating, 0U);
  // A reply goes back to wherever its connection began, which may be another site of the router's VPN.
  own.add(table::after_nat, priority::new_connection, in_state(ct_state::reply, 0, arrived),
          mark(0, flag::inbound).resubmit(table::fib));
  // What belongs to no connection is for the router itself.
  own.add(table::after_nat, priority::translated, Match(arrived).ip_dst(own_address), go(table::router_echo));
}

/// The floating IPs of one fixed address. It starts its connections from the first.
class FloatingIps {
 public:
  FloatingIps(Derivation& d, const Uuid& router, std::vector<Translation> translations)
      : d_(d),
        router_(router),
        gateway_(*d.gateway.gateways.find(router)),
        all_(std::move(translations)),
        first_(all_.front()),
        fixed_(Prefix::host(first_.fixed)),
        own_(d, Scope::of(first_.host.id)),
        zone_(allocate_zone()) {}

  void add() const {
    const bool has_own_zone = zone_ != gateway_.nat_zone;
    const bool also_routed = has_own_zone && is_also_routed();
    send_out(d_, gateway_, first_.host, priority::usual, Match{}.ip_src(fixed_),
             look_up(also_routed ? gateway_.nat_zone : zone_));
    commit_new(d_, first_.host.id, priority::new_connection, outward_in(zone_).ip_src(fixed_),
               {.zone = zone_, .nat = Nat::source, .nat_address = first_.floating});
    for (const Translation& translation : all_) add_address(translation.floating);
    if (also_routed) leave_plain_replies_alone();
    if (has_own_zone && first_.guest_host && may_route_replies_elsewhere())
      pin_return_path(*first_.guest_host);
  }

 private:
  uint16_t allocate_zone() const {
    // Routers cannot do without a zone, whereas a floating IP can share its router's.
    constexpr uint64_t kept_for_routers = 8192;
    std::string mapping = fmt::format("{} behind {} on host {} as", first_.fixed, router_, first_.host.id);
    for (const Translation& translation : all_) mapping += " " + translation.floating.to_string();
    const auto zone = d_.state.nat_zones.number_for(mapping, kept_for_routers);
    if (!zone) {
      d_.report<cause::shared_zone>(subject("floatingip", first_.id));
    }
    return static_cast<uint16_t>(zone.value_or(gateway_.nat_zone));
  }

  void add_address(const IpAddress& floating) const {
    const Prefix address = Prefix::host(floating);
    own_.add(table::after_nat, priority::translated, outward_in(zone_).ip_src(address), go(table::uplink));
    own_.add(table::nat_in, priority::floating_ip, in_vrf(gateway_.outside.vrf).ip_dst(address),
             cross_in(gateway_.router).set(reg::floating, floating).append(look_up(zone_)));
    const Match arrived = inward_in(zone_).is(reg::floating, floating);
    commit_new(d_, first_.host.id, priority::new_connection, Match(arrived).ip_dst(address),
               {.zone = zone_, .nat = Nat::destination, .nat_address = first_.fixed});
    own_.add(table::after_nat, priority::translated, Match(arrived).ip_dst(fixed_), go(table::fib));
    if (gateway_.outside.via_vpn) return;
    answer_for(own_, on_network(gateway_.segment.id), floating, gateway_.mac);
    d_.outputs.services.emit(first_.host.id, Announcement{gateway_.segment.id, floating, gateway_.mac});
  }

  /// Whether the fixed address can be reached from outside as it is.
  bool is_also_routed() const {
    return !gateway_.snat && std::ranges::any_of(d_.gateway.owned_prefixes.all(router_),
                                                 [&](const Prefix& owned) { return owned.contains(fixed_); });
  }

  /// Connections to the fixed address are noted in the router's zone, where nothing is translated.
  void leave_plain_replies_alone() const {
    const uint16_t plain = gateway_.nat_zone;
    own_.add(table::fib, priority::untranslated_destination,
             in_vrf(gateway_.outside.vrf, at_router(gateway_.router.id, flags(flag::inbound))).ip_dst(fixed_),
             cross_in(gateway_.router)
                 .append(mark(0, flag::tried_conntrack))
                 .ct_clear()
                 .ct({.zone = plain, .table = table::after_nat}));
    commit_new(d_, first_.host.id, priority::new_connection, inward_in(plain).is(Field::ct_mark, 0U),
               {.zone = plain, .mark = reg::connection_mark});
    own_.add(table::after_nat, priority::new_by_snat, inward_in(plain), go(table::fib));
    own_.add(table::after_nat, priority::translated, in_state(ct_state::reply, 0, outward_in(plain)),
             mark(0, flag::translated).resubmit(table::uplink));
    own_.add(table::after_nat, priority::new_connection, outward_in(plain).ip_src(fixed_), look_up(zone_));
  }

  /// Whether the router may have a route to a client of the floating IP that does not lead through its
  /// gateway.
  bool may_route_replies_elsewhere() const {
    return !gateway_.snat || !d_.state.routers.find(router_)->routes.empty() ||
           std::ranges::any_of(d_.routing.router_memberships.all(router_),
                               [](const Membership& member) { return member.vpn.has_value(); });
  }

  void pin_return_path(const Chassis& guest_host) const {
    const InternalId router = gateway_.router.id;
    const Program guest(d_, Scope::of(guest_host.id));
    guest.add(table::fib, priority::return_path,
              at_router(router, flags(flag::from_guest, flag::crossed | flag::tried_conntrack))
                  .is(reg::network, first_.network)
                  .ip_src(fixed_),
              mark(flag::tried_conntrack).ct({.zone = zone_, .table = table::return_path}));
    guest.add(table::return_path, priority::usual, in_state(ct_state::reply, 0, at_router(router)),
              Actions{}.ct_clear().set(reg::vrf, gateway_.router.vrf).resubmit(table::way_out));
    if (guest_host == first_.host) return;
    // The router's id as the VNI tells the guest's host to note the connection.
    own_.add(
        table::tunnel, priority::note_connection,
        in_state(0, ct_state::reply, inward_in(zone_)).is(reg::tep, guest_host.tep).ip_dst(fixed_),
        Actions{}.set(Field::tun_dst, guest_host.tep).set(Field::tun_id, router).output(model::vxlan_port));
    guest.add(
        table::from_host, priority::floating_ip, Match{}.is(Field::tun_id, router).ip_dst(fixed_),
        Actions{}.set(reg::network, first_.network).ct({.zone = zone_, .commit = true, .table = table::mac}));
  }

  Derivation& d_;
  Uuid router_;
  const Gateway& gateway_;
  std::vector<Translation> all_;
  const Translation& first_;
  Prefix fixed_;
  Program own_;
  uint16_t zone_;
};

void add_floating_ips(Derivation& d, const Uuid& router, const Values<Translation>& translations) {
  std::map<IpAddress, std::vector<Translation>> by_fixed;
  for (const Translation& translation : translations) by_fixed[translation.fixed].push_back(translation);
  for (auto& [fixed, its_own] : by_fixed) FloatingIps(d, router, std::move(its_own)).add();
}

}  // namespace

void add_nat_flows(Derivation& d) {
  Rules(d, "NAT flows")
      .reads(d.routing.router_memberships, d.gateway.owned_prefixes, d.security.remotes)
      .on_every_host(add_nat_base)
      .for_each_in(d.gateway.gateways, add_snat)
      .for_each_in(d.nat.translations, add_floating_ips);
}

}  // namespace weft::net
