// The flows of SNAT and floating IPs.
#include <map>

#include "net/nat/explain.hpp"
#include "net/nat/mapping.hpp"
#include "net/qos/policing.hpp"

namespace weft::net {
namespace {

void add_nat_base(const Program& all) {
  // Another host translates this address; it takes the packet up again in the same VRF.
  all.add(table::nat_in, priority::miss, {}, Actions{}.move(reg::vrf, reg::vni).resubmit(table::tunnel));
  // What conntrack has not translated as configured would leave with a private address, or another's.
  all.add(table::after_nat, priority::miss, {}, {});
  all.add(table::return_path, priority::miss, {}, Actions{}.ct_clear().resubmit(table::fib));
}

void add_snat(Derivation& d, const Uuid& /*router*/, const Gateway& gateway) {
  if (!gateway.snat) return;
  const IpAddress address = *gateway.address(IpFamily::v4);
  const uint16_t zone = gateway.nat_zone;
  const Prefix own_address = Prefix::host(address);
  const Program own(d, Scope::of(gateway.host.id));
  send_out(d, gateway, gateway.host, priority::owned_source, Match{}.ip(IpFamily::v4), look_up(zone));
  commit_new(d, gateway.host.id, priority::unmapped, outward_in(zone),
             {.zone = zone, .nat = Nat::source, .nat_address = address});
  const Policing qos = Policing::of_gateway(d, gateway);
  own.add(table::after_nat, priority::translated, outward_in(zone).ip_src(own_address),
          qos.leave().resubmit(table::uplink));
  // The router's own replies already have the right source.
  send_out(d, gateway, gateway.host, priority::routers_source, Match{}.ip_src(own_address),
           go(table::uplink));

  own.add(table::nat_in, priority::usual, in_vrf(gateway.outside.vrf).ip_dst(own_address),
          qos.limit(Direction::ingress).append(cross_in(gateway.router)).append(look_up(zone)));
  const Match arrived = inward_in(zone).is(reg::floating, 0U);
  // A reply goes back to wherever its connection began, which may be another site of the router's VPN.
  own.add(table::after_nat, priority::new_connection, in_state(ct_state::reply, 0, arrived),
          mark(0, flag::inbound).resubmit(table::fib));
  // What belongs to no connection is for the router itself.
  own.add(table::after_nat, priority::translated, Match(arrived).ip_dst(own_address), go(table::router_echo));
}

/// The floating IPs of one fixed address. It starts its connections from the first.
void translate_address(Derivation& d, const Gateway& gateway, std::span<const Translation> all) {
  const Translation& first = all.front();
  std::string name = fmt::format("{} behind {} on host {} as", first.fixed, first.router, first.host.id);
  for (const Translation& translation : all) name += " " + translation.floating.to_string();
  const auto own_zone = zone_for(d, name);
  if (!own_zone) d.report<cause::shared_zone>(subject("floatingip", first.id));
  const uint16_t zone = own_zone.value_or(gateway.nat_zone);

  const Prefix fixed = Prefix::host(first.fixed);
  track_outward(d, gateway, first, zone);
  commit_new(d, first.host.id, priority::new_connection, outward_in(zone).ip_src(fixed),
             {.zone = zone, .nat = Nat::source, .nat_address = first.floating});
  for (const Translation& translation : all) {
    commit_new(d, first.host.id, priority::new_connection, track_inward(d, gateway, translation, zone),
               {.zone = zone, .nat = Nat::destination, .nat_address = first.fixed});
  }
}

void add_floating_ips(Derivation& d, const Uuid& router, const Values<Translation>& translations) {
  std::map<IpAddress, std::vector<Translation>> by_fixed;
  for (const Translation& translation : translations) {
    if (!translation.fixed.is_unspecified()) by_fixed[translation.fixed].push_back(translation);
  }
  for (const auto& [fixed, its_own] : by_fixed)
    translate_address(d, *d.gateway.gateways.find(router), its_own);
}

}  // namespace

void add_nat_flows(Derivation& d) {
  Rules(d, "NAT flows")
      .reads(d.routing.router_memberships, d.gateway.owned_prefixes, d.l3vpn.associated_networks)
      .on_every_host(add_nat_base)
      .for_each_in(d.gateway.gateways, add_snat)
      .for_each_in(d.nat.translations, add_floating_ips);
}

}  // namespace weft::net
