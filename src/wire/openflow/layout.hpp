// Wire layout that the files of this codec share (OpenFlow 1.5.1 section 7).
#pragma once

#include <optional>

#include "base/bytes.hpp"

namespace weft::of::layout {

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

}  // namespace weft::of::layout
