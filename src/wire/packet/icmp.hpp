// The errors that a router sends about a packet, in either family.
#pragma once

#include "wire/packet/frame.hpp"

namespace weft::packet {

/// False where RFC 1812 section 4.3.2.7 or RFC 4443 section 2.4 forbids an error about this packet.
bool may_report(const Ethernet& ethernet, const Ip& offender);

Bytes build_time_exceeded(const Envelope& envelope, const Ip& offender);
Bytes build_unreachable(const Envelope& envelope, const Ip& offender, Unreachable what);
/// Fragmentation needed (RFC 1191) or packet too big.
Bytes build_too_big(const Envelope& envelope, const Ip& offender, uint16_t mtu);

}  // namespace weft::packet
