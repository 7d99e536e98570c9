#include "wire/bgp/tunnels.hpp"

namespace weft::bgp {
namespace {

enum class SubTlv : uint8_t { encapsulation = 1, egress_endpoint = 6, udp_port = 8 };

/// From this type up, a length has two bytes (RFC 9012 section 2).
constexpr uint8_t first_long_sub_tlv = 128;

bool suits_weft(Tunnel tunnel, SubTlv type, ByteReader value, const IpAddress& next_hop) {
  if (type == SubTlv::encapsulation) return tunnel != Tunnel::gre && tunnel != Tunnel::mpls_in_gre;
  if (type == SubTlv::udp_port) return value.u16() == (tunnel == Tunnel::vxlan ? 4789 : 6635);
  if (type != SubTlv::egress_endpoint) return true;
  value.skip(4);
  // Family 0 stands for the next hop (RFC 9012 section 3.1).
  return value.u16() == 0 || std::ranges::equal(value.rest(), next_hop.bytes());
}

}  // namespace

void allow_tunnel(Encapsulations& allowed, Tunnel type) {
  allowed.named = true;
  allowed.gre |= type == Tunnel::gre || type == Tunnel::mpls_in_gre;
  allowed.mpls_over_udp |= type == Tunnel::mpls_in_udp;
  allowed.vxlan |= type == Tunnel::vxlan;
}

bool read_tunnels(ByteReader value, const IpAddress& next_hop, Encapsulations& allowed) {
  while (!value.empty()) {
    const Tunnel tunnel{value.u16()};
    ByteReader details(value.take(value.u16()));
    bool usable = true;
    while (!details.empty()) {
      const uint8_t type = details.u8();
      const ByteReader detail(details.take(type < first_long_sub_tlv ? details.u8() : details.u16()));
      usable &= suits_weft(tunnel, SubTlv{type}, detail, next_hop);
    }
    if (!details.ok()) return false;
    allowed.named = true;
    if (usable) allow_tunnel(allowed, tunnel);
  }
  return value.ok();
}

}  // namespace weft::bgp
