// The FIB as flows, and the size check behind it.
#include <map>

#include "net/core/program.hpp"
#include "wire/packet/frame.hpp"

namespace weft::net {
namespace {

/// Leaves room above each route for one host's variant of it.
uint16_t route_priority(const Prefix& prefix) { return priority::default_route + (2 * prefix.length()); }

void add_routes_base(const Program& all) {
  all.add(table::fib, priority::expired, flags(flag::expiring), punt(Punt::ttl_expired));
  all.add(table::fib, priority::miss, flags(0, flag::inbound | flag::crossed), go(table::way_out));
  all.add(table::fib, priority::miss, flags(flag::crossed, flag::inbound), unreachable(Unreachable::route));
  all.add(table::size_verdict, priority::check_size, flags(flag::too_big), punt(Punt::too_big));
  all.add(table::size_verdict, priority::miss, {}, go(table::deliver));
}

void add_size_check(Derivation& d, const Uuid& /*network*/, const Segment& segment) {
  const Program all(d, Scope::everywhere());
  const uint16_t mtu = segment.mtu;
  const Match to_network = Match{}.is(reg::out_mtu, mtu);
  const auto longest =
      static_cast<uint16_t>(std::min<size_t>(mtu + packet::ethernet_header_size, UINT16_MAX));
  all.add(table::size, priority::same_mtu, Match(to_network).is(reg::in_mtu, mtu), go(table::deliver));
  all.add(table::size, priority::check_size, to_network,
          Actions{}.check_pkt_larger(longest, reg::flags, flag::too_big_bit).resubmit(table::size_verdict));
}

/// Splitting a fragment leaves a small one. So weftd gets all fragments that may be too big, and joins them.
void divert_fragments(Derivation& d, InternalId network) {
  const uint16_t mtu = d.switching.segments.find(*d.switching.named.find(network))->mtu;
  const Match fragments =
      on_network(network).ip(IpFamily::v4).is(Field::ip_frag, fragment::any, fragment::any);
  const auto divert_from = [&](uint16_t in_mtu) {
    Program(d, Scope::everywhere())
        .add(table::size_verdict, priority::fragments, Match(fragments).is(reg::in_mtu, in_mtu),
             punt(Punt::too_big));
  };
  divert_from(0);
  for (const uint16_t other : d.switching.mtus.all({})) {
    if (other > mtu) divert_from(other);
  }
}

/// What came in from outside a VRF may reach the VRF's own addresses, but may not pass through it.
bool leads_inward(const Route& route) {
  const auto* neighbor = std::get_if<ToNeighbor>(&route.paths.front().hop);
  return route.origin < Origin::configured && (neighbor == nullptr || neighbor->at);
}

/// Also holds for a local VPN's import of another site's host, which is gone until the peers have spoken.
bool rests_on_peers(const Route& route) {
  if (route.origin != Origin::imported && route.origin != Origin::extra)
    return route.origin == Origin::bgp || route.origin == Origin::evpn;
  const auto* neighbor = std::get_if<ToNeighbor>(&route.paths.front().hop);
  return neighbor != nullptr && neighbor->at && !neighbor->at->on_host();
}

void add_route(Derivation& d, InternalId vrf, const Prefix& prefix, const Route& route) {
  Match match = in_vrf(vrf, leads_inward(route) ? Match{} : flags(0, flag::inbound)).ip_dst(prefix);
  const Program program(d, Scope::of(vrf), rests_on_peers(route));
  // The gateway translates IPv4, and checks the source of IPv6.
  if (route.from_internet && (prefix.family() == IpFamily::v4 || d.l3vpn.internet_users.contains(vrf)))
    return program.add(table::fib, route_priority(prefix), match.is(reg::flags, 0U, flag::crossed),
                       go(table::way_out));

  std::vector<Hop> hops;
  std::map<HostId, std::vector<Hop>> by_host;
  for (const Path& path : route.paths) {
    hops.push_back(path.hop);
    const auto* router = std::get_if<ToOtherRouter>(&path.hop);
    if (router != nullptr && router->to_gateway) match.is(reg::flags, 0U, flag::crossed);
    const auto* neighbor = std::get_if<ToNeighbor>(&path.hop);
    if (route.paths.size() > 1 && neighbor != nullptr && neighbor->at && neighbor->at->on_host()) {
      by_host[neighbor->at->host].push_back(path.hop);
    }
  }
  const bool own_address = std::holds_alternative<ToRouter>(route.paths.front().hop);
  program.add(table::fib, own_address ? priority::router_address : route_priority(prefix), match,
              program.choose_among(hops));

  if (!leads_inward(route)) return;
  match.is(reg::flags, flag::prefer_local, flag::prefer_local);
  for (const auto& [host, local] : by_host) {
    const Program own(d, Scope::of(host));
    const uint16_t priority = route_priority(prefix) + 1;
    if (local.size() == 1) {
      if (by_host.size() > 1) own.add(table::fib, priority, match, forward(local.front()));
      continue;
    }
    // The kernel keeps a packet's hash when it pops a label, and that hash is the same for a whole tunnel.
    // Fragments must stay together, and only the first has a port.
    own.add(table::fib, priority, Match(match).is(Field::ip_frag, 0U, fragment::any),
            own.choose_among(local, of::Selection::source));
    own.add(table::fib, priority, Match(match).is(Field::ip_frag, fragment::any, fragment::any),
            forward(local.front()));
  }
}

}  // namespace

void add_route_flows(Derivation& d) {
  Rules(d, "route flows")
      .reads(d.switching.mtus, d.switching.named, d.l3vpn.internet_users)
      .on_every_host(add_routes_base)
      .for_each_in(d.switching.segments, add_size_check)
      .for_each_in(d.security.reassembling_networks, divert_fragments)
      .for_each_in(d.routing.fib, add_route);
}

}  // namespace weft::net
