// Chooses among the offers for one prefix.
#pragma once

#include "net/derivation.hpp"

namespace weft::net {

inline size_t path_limit(const Derivation& d, InternalId id, const Prefix& prefix, Origin origin) {
  if (origin != Origin::bgp) return model::most_paths;
  const Vrf& vrf = *d.routing.vrfs.find(id);
  const bool v4 = prefix.family() == IpFamily::v4;
  const bgp::Family mpls = v4 ? bgp::Family::vpnv4 : bgp::Family::vpnv6;
  const bool* multipath = d.state.multipath.find(vrf.l3vni ? bgp::Family::evpn : mpls);
  if (multipath == nullptr || !*multipath) return 1;
  for (const Rd& rd : vrf.rds) {
    if (const unsigned* limit = d.state.max_paths.find(rd)) return *limit;
  }
  return model::most_paths;
}

/// `candidates` are in order, and not empty.
Route best_paths(const Derivation& d, InternalId vrf, const Prefix& prefix, const auto& candidates) {
  const Candidate::Preference& best = candidates.front().preference;
  const size_t limit = candidates.size() > 1 ? path_limit(d, vrf, prefix, best.origin) : 1;
  Route route{.origin = best.origin, .from_internet = best.from_internet, .exporter = best.exporter};
  for (const Candidate& candidate : candidates) {
    if (candidate.preference != best || route.paths.size() >= limit) break;
    // Two route reflectors give the same path twice.
    if (std::ranges::find(route.paths, candidate.path) == route.paths.end())
      route.paths.push_back(candidate.path);
  }
  // The same paths then make the same group, whichever peer they came from.
  std::ranges::sort(route.paths);
  return route;
}

}  // namespace weft::net
