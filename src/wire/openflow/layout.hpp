// Numbers and layout that the files of this codec share (OpenFlow 1.5.1 section 7).
#pragma once

#include <optional>

#include "base/bytes.hpp"

namespace weft::of {

/// The type of every vendor's own action, property or error.
constexpr uint16_t experimenter_type = 0xffff;
constexpr uint32_t nicira_vendor = 0x2320;
constexpr uint8_t fast_failover_group = 3;
// In the actions ct and nat.
constexpr uint8_t ct_no_table = 0xff, ct_commit = 1, ct_force = 2;
constexpr uint8_t nat_src = 1, nat_dst = 2, nat_ipv4_min = 1, nat_ipv6_min = 4, nat_port_min = 16;

// The actions that Weft writes and reads (section 7.2.6, ovs-actions(7)).
enum class Standard : uint8_t {
  output = 0,
  push_vlan = 17,
  pop_vlan = 18,
  push_mpls = 19,
  pop_mpls = 20,
  group = 22,
  dec_nw_ttl = 24,
  set_field = 25,
  copy_field = 28,
  meter = 29,
};

enum class Nicira : uint8_t {
  resubmit_table = 14,
  output_reg = 15,
  stack_push = 27,
  stack_pop = 28,
  ct = 35,
  nat = 36,
  controller2 = 37,
  clone = 42,
  ct_clear = 43,
  check_pkt_larger = 49,
};

namespace layout {

/// No port, group, buffer or bucket in particular.
constexpr uint32_t any = 0xffffffff;
constexpr uint16_t oxm_match = 1;
/// The OXM class of 64-bit registers.
constexpr uint16_t register_pairs = 0x8001;

/// An OXM header without its mask bit and length.
constexpr uint32_t field_code(uint32_t header) { return header >> 9; }
constexpr bool is_masked(uint32_t header) { return (header & 0x100) != 0; }
/// The size of the value, which a mask of the same size may follow.
constexpr size_t value_size(uint32_t header) { return (header & 0xff) / (is_masked(header) ? 2 : 1); }
/// Which pair it is, if the header is of a pair of registers.
constexpr std::optional<uint32_t> register_pair(uint32_t header) {
  return header >> 16 == register_pairs ? std::optional(field_code(header) & 0x7f) : std::nullopt;
}

constexpr size_t padded(size_t size) { return (size + 7) / 8 * 8; }

/// Pads what was written since `start` to a multiple of 8 bytes.
inline void pad(ByteWriter& out, size_t start) {
  out.zeros(padded(out.size() - start) - (out.size() - start));
}

inline void write_empty_match(ByteWriter& out) { out.u16(oxm_match).u16(4).zeros(4); }

/// Calls visit(header, payload) for each OXM or OXS field of an ofp_match or ofp_stats.
bool read_fields(ByteReader& in, const auto& visit) {
  in.skip(2);
  const size_t length = in.u16();
  ByteReader fields(in.take(length - 4));
  in.skip(padded(length) - length);
  while (!fields.empty()) {
    const uint32_t header = fields.u32();
    visit(header, fields.take(header & 0xff));
  }
  return in.ok() && fields.ok();
}

}  // namespace layout
}  // namespace weft::of
