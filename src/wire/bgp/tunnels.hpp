// Which tunnels a route allows (RFC 9012).
#pragma once

#include "base/bytes.hpp"
#include "wire/bgp/attribute.hpp"
#include "wire/bgp/route.hpp"

namespace weft::bgp {

void allow_tunnel(Encapsulations& allowed, Tunnel type);
/// Reads a Tunnel Encapsulation attribute, and returns false if it is malformed. A tunnel that ends
/// elsewhere than at the next hop, or needs a GRE key or another UDP port, is named but not allowed.
bool read_tunnels(ByteReader value, const IpAddress& next_hop, Encapsulations& allowed);

}  // namespace weft::bgp
