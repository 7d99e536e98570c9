// The received routes of a VRF that no host needs, which rules leave in the RIB's index.
#pragma once

#include "net/derivation.hpp"

namespace weft::net {

/// What a path offers a VRF that uses EVPN, or one that does not: a candidate, or why it is of no use.
/// Nothing if it is for the other kind.
std::optional<std::expected<Candidate, std::string_view>> offer_of(const bgp::RouteKey& key,
                                                                   const model::Path& path, bool evpn);
/// The route that the VRF has by BGP, whether or not the FIB holds it. For views, not for rules.
std::optional<Route> received_route(const Derivation& d, InternalId vrf, const Prefix& prefix);

}  // namespace weft::net
