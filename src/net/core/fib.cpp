// Chooses each prefix's best paths, and advertises those that are the VRF's own.
#include "net/core/best_paths.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

void install_route(Derivation& d, InternalId vrf, const Prefix& prefix, const Values<Candidate>& candidates) {
  Route route = best_paths(d, vrf, prefix, candidates);
  route.withheld = advertise_route(d, vrf, prefix, route, candidates.front().preference.rank.local_pref);
  d.routing.fib.emit({vrf, prefix}, std::move(route));
}

void choose_route(Derivation& d, InternalId vrf, const Prefix& prefix, const Values<Candidate>& candidates) {
  install_route(d, vrf, prefix, candidates);
  if (candidates.front().preference.origin == Origin::router) return;
  for (const auto& [into, family, local_pref, path] : d.l3vpn.leaks.all(vrf)) {
    if (family == prefix.family())
      offer_into(d.l3vpn.leaked, d, into, prefix, Origin::extra, path, local_pref);
  }
}

/// Any route that a VRF has by itself comes before one that leaks into it.
void choose_leaked(Derivation& d, InternalId vrf, const Prefix& prefix, const Values<Candidate>& leaked) {
  if (!d.routing.candidates.contains({vrf, prefix})) install_route(d, vrf, prefix, leaked);
}

}  // namespace

void add_fib_rules(Derivation& d) {
  Rules(d, "the FIB")
      .reads(d.hosts.udp_teps, d.routing.vrfs, d.l3vpn.importers, d.l3vpn.leaks)
      .writes(d.routing.fib, d.l3vpn.leaked)
      .for_each_in(d.routing.candidates, choose_route)
      .for_each_in(d.l3vpn.leaked, choose_leaked);
}

}  // namespace weft::net
