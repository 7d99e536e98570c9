// Chooses each prefix's best paths, and advertises those that are the VRF's own.
#include "net/core/best_paths.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

void choose_route(Derivation& d, InternalId vrf, const Prefix& prefix, const Values<Candidate>& candidates) {
  Route route = best_paths(d, vrf, prefix, candidates);
  route.withheld = advertise_route(d, vrf, prefix, route);
  d.routing.fib.emit({vrf, prefix}, std::move(route));
}

}  // namespace

void add_fib_rules(Derivation& d) {
  Rules(d, "the FIB")
      .reads(d.routing.vrfs)
      .writes(d.routing.fib)
      .for_each_in(d.routing.candidates, choose_route);
}

}  // namespace weft::net
