#include "wire/packet/icmp.hpp"

namespace weft::packet {
namespace {

constexpr size_t icmp_header_size = 8;
// Message types, from RFC 792 and RFC 4443.
constexpr uint8_t unreachable4 = 3, quench4 = 4, redirect4 = 5, time_exceeded4 = 11, bad_parameter4 = 12;
constexpr uint8_t unreachable6 = 1, too_big6 = 2, time_exceeded6 = 3, first_query6 = 128, redirect6 = 137;

bool is_one_host(const IpAddress& address) {
  if (address.is_loopback()) return false;
  const uint8_t first = address.bytes().front();
  return address.is_v4() ? first != 0 && first < 224 : !address.is_multicast() && !address.is_unspecified();
}

/// A redirect counts, and so does a message too short to tell.
bool is_icmp_error(const Ip& ip) {
  if (ip.protocol != icmp_of(ip.family())) return false;
  if (ip.payload.empty()) return true;
  const uint8_t type = ip.payload.front();
  if (!ip.source.is_v4()) return type < first_query6 || type == redirect6;
  return type == unreachable4 || type == quench4 || type == redirect4 || type == time_exceeded4 ||
         type == bad_parameter4;
}

/// Quotes as much of the offender as every node accepts.
Bytes build_error(const Envelope& envelope, const Ip& offender, uint8_t type, uint8_t code, uint32_t detail) {
  const IpFamily family = offender.family();
  const size_t room = safe_packet_size(family) - ip_header_size(family) - icmp_header_size;
  Bytes message;
  ByteWriter out(message);
  out.u8(type).u8(code).u16(0).u32(detail).bytes(
      offender.packet.first(std::min(room, offender.packet.size())));
  return build_ip(envelope, icmp_of(family), message);
}

}  // namespace

bool may_report(const Ethernet& ethernet, const Ip& offender) {
  return !ethernet.destination.is_multicast() && is_one_host(offender.source) &&
         is_one_host(offender.destination) && offender.fragment_offset == 0 && !is_icmp_error(offender);
}

Bytes build_time_exceeded(const Envelope& envelope, const Ip& offender) {
  return build_error(envelope, offender, offender.source.is_v4() ? time_exceeded4 : time_exceeded6, 0, 0);
}

// RFC 792, RFC 4443 section 3.1.
Bytes build_unreachable(const Envelope& envelope, const Ip& offender, Unreachable what) {
  const bool v4 = offender.source.is_v4();
  uint8_t code = 0;
  if (what == Unreachable::address) code = v4 ? 1 : 3;
  if (what == Unreachable::port) code = v4 ? 3 : 4;
  return build_error(envelope, offender, v4 ? unreachable4 : unreachable6, code, 0);
}

Bytes build_too_big(const Envelope& envelope, const Ip& offender, uint16_t mtu) {
  constexpr uint8_t needs_fragmenting = 4;
  if (offender.source.is_v4()) return build_error(envelope, offender, unreachable4, needs_fragmenting, mtu);
  return build_error(envelope, offender, too_big6, 0, mtu);
}

}  // namespace weft::packet
