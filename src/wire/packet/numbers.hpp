// IANA's numbers for what a frame and an IP packet carry.
#pragma once

#include "base/address.hpp"

namespace weft::packet {

enum class EtherType : uint16_t { ipv4 = 0x0800, arp = 0x0806, rarp = 0x8035, ipv6 = 0x86dd, mpls = 0x8847 };
/// It may hold any other number too.
enum class Protocol : uint8_t {
  icmp = 1,
  tcp = 6,
  udp = 17,
  dccp = 33,
  icmpv6 = 58,
  sctp = 132,
  udp_lite = 136
};

/// What an ICMP destination unreachable message says is missing.
enum class Unreachable : uint8_t { route, address, port };

constexpr EtherType ether_type_of(IpFamily family) {
  return family == IpFamily::v4 ? EtherType::ipv4 : EtherType::ipv6;
}
constexpr Protocol icmp_of(IpFamily family) {
  return family == IpFamily::v4 ? Protocol::icmp : Protocol::icmpv6;
}
constexpr bool is_icmp(Protocol protocol) {
  return protocol == Protocol::icmp || protocol == Protocol::icmpv6;
}
constexpr bool has_ports(Protocol protocol) {
  using enum Protocol;
  return protocol == tcp || protocol == udp || protocol == dccp || protocol == sctp || protocol == udp_lite;
}

}  // namespace weft::packet
