// The received routes of a VRF that no host needs, which rules leave in the RIB's index.
#pragma once

#include "derive/derivation.hpp"

namespace weft::derive {

/// The route that the VRF has by BGP, whether or not Facts::fib holds it. For views, not for rules.
std::optional<Route> received_route(const Derivation& d, InternalId vrf, const Prefix& prefix);

}  // namespace weft::derive
