// The packet and pipeline fields that Weft matches and sets, and their values.
#pragma once

#include <string_view>
#include <utility>

#include "base/address.hpp"
#include "base/ids.hpp"
#include "wire/packet/numbers.hpp"

namespace weft::of {

/// A field comes after its prerequisites (ovs-fields(7)), so this is also the order on the wire.
// clang-format off
enum class Field : uint8_t {
  in_port, metadata,
  reg0, reg1, reg2, reg3, reg4, reg5, reg6, reg7, reg8, reg9, reg10, reg11, reg12, reg13, reg14, reg15,
  tun_id, tun_src, tun_dst,
  xxreg3,  // reg12 to reg15 as one.
  eth_src, eth_dst, eth_type, vlan_vid, mpls_label, mpls_bos,
  ip_proto, ip_ttl, ip_frag, ip_dscp, ipv4_src, ipv4_dst, ipv6_src, ipv6_dst,
  tcp_src, tcp_dst, udp_src, udp_dst, sctp_src, sctp_dst,
  icmp_type, icmp_code, icmpv6_type, icmpv6_code, nd_target, nd_sll, nd_tll, nd_reserved, nd_options_type,
  arp_op, arp_spa, arp_tpa, arp_sha, arp_tha,
  ct_state, ct_zone, ct_mark, ct_nw_proto, ct_nw_src, ct_nw_dst, ct_ipv6_src, ct_ipv6_dst, ct_tp_src, ct_tp_dst,
};
// clang-format on

constexpr size_t field_count = static_cast<size_t>(Field::ct_tp_dst) + 1;

struct FieldInfo {
  /// As ovs-ofctl spells it.
  std::string_view name;
  uint16_t oxm_class;
  uint8_t oxm_field;
  uint8_t bits;
  /// On the wire.
  uint8_t bytes = (bits + 7) / 8;

  constexpr uint32_t header(bool masked = false) const {
    return uint32_t{oxm_class} << 16 | uint32_t{oxm_field} << 9 | (masked ? 0x100U + 2U * bytes : bytes);
  }
};

const FieldInfo& info(Field field);

/// Where a field lies when all are laid end to end, and room enough for that.
size_t offset_of(Field field);
constexpr size_t all_fields_size = 320;

constexpr OfPort in_port{0xfffffff8};
constexpr OfPort controller_port{0xfffffffd};

/// Field::vlan_vid is 0 for an untagged packet, and has this bit set for a tagged one.
constexpr uint16_t vlan_present = 0x1000;

/// A field takes as many of the low bytes as it is wide.
class Value {
 public:
  template <std::integral T>
  Value(T number) {
    for (size_t i = 0; i < 8; ++i)
      bytes_[15 - i] = static_cast<uint8_t>(static_cast<uint64_t>(number) >> (8 * i));
  }
  template <class Tag, class T>
  Value(Number<Tag, T> number) : Value(number.value) {}
  Value(packet::EtherType type) : Value(std::to_underlying(type)) {}
  Value(packet::Protocol protocol) : Value(std::to_underlying(protocol)) {}
  Value(const Mac& mac) { assign(mac.bytes); }
  Value(const Ipv4& address) { assign(address.bytes); }
  Value(const IpAddress& address) { assign(address.bytes()); }

  ByteView low(size_t count) const { return ByteView(bytes_).last(count); }

 private:
  void assign(ByteView bytes) { std::ranges::copy_backward(bytes, bytes_.end()); }

  std::array<uint8_t, 16> bytes_{};
};

}  // namespace weft::of
