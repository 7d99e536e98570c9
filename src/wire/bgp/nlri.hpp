// The parts of MP_REACH_NLRI and MP_UNREACH_NLRI that differ by family.
#pragma once

#include "wire/bgp/route.hpp"

namespace weft::bgp {

/// An EVPN type 5 route for IPv6.
constexpr size_t largest_nlri = 60;

/// Appends the routes in `field`, without those of unknown EVPN types. False if it is malformed.
bool decode_nlri(Family family, ByteView field, std::vector<Route>& routes,
                 std::vector<OverlayIndex>* overlays = nullptr);
/// A route that is `withdrawn` goes without its labels.
void encode_nlri(Bytes& out, const Route& route, bool withdrawn);

/// Nothing if no next hop of this family has that length.
std::optional<IpAddress> decode_next_hop(Family family, ByteView field);
Bytes encode_next_hop(Family family, const IpAddress& next_hop);

}  // namespace weft::bgp
