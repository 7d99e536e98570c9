// Wire layout that the files of this codec share (OpenFlow 1.5.1 section 7).
#pragma once

#include "base/bytes.hpp"

namespace weft::of::layout {

/// No port, group, buffer or bucket in particular.
constexpr uint32_t any = 0xffffffff;
constexpr uint16_t oxm_match = 1;

// Offsets in the body of a flow_mod.
constexpr size_t flow_table = 16;
constexpr size_t flow_priority = 22;
constexpr size_t flow_match = 40;

constexpr size_t padded(size_t size) { return (size + 7) / 8 * 8; }

/// Pads what was written since `start` to a multiple of 8 bytes.
inline void pad(ByteWriter& out, size_t start) {
  out.zeros(padded(out.size() - start) - (out.size() - start));
}

/// The part of a flow_mod before its match.
inline void write_flow_mod(ByteWriter& out, uint8_t command, uint64_t cookie, uint64_t cookie_mask,
                           uint8_t table, uint16_t priority) {
  out.u64(cookie).u64(cookie_mask).u8(table).u8(command).zeros(4).u16(priority);
  out.u32(any).u32(any).u32(any).zeros(4);
}

inline void write_empty_match(ByteWriter& out) { out.u16(oxm_match).u16(4).zeros(4); }

}  // namespace weft::of::layout
