// The received routes of a VRF that no host needs, which rules leave in the RIB's index.
#pragma once

#include "derive/derivation.hpp"

namespace weft::derive {

/// The routes that the VRF has by BGP, whether or not Facts::fib holds them. For views, not for rules.
std::vector<std::pair<Prefix, Route>> received_routes(const Derivation& d, InternalId vrf);

}  // namespace weft::derive
