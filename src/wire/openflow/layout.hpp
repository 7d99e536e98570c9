// Wire layout that the files of this codec share (OpenFlow 1.5.1 section 7).
#pragma once

#include "base/bytes.hpp"

namespace weft::of::layout {

/// No port, group, buffer or bucket in particular.
constexpr uint32_t any = 0xffffffff;
constexpr uint16_t oxm_match = 1;

constexpr size_t padded(size_t size) { return (size + 7) / 8 * 8; }

/// Pads what was written since `start` to a multiple of 8 bytes.
inline void pad(ByteWriter& out, size_t start) {
  out.zeros(padded(out.size() - start) - (out.size() - start));
}

inline void write_empty_match(ByteWriter& out) { out.u16(oxm_match).u16(4).zeros(4); }

}  // namespace weft::of::layout
