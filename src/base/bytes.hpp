// Big-endian reading and writing, for every codec.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstdint>
#include <span>
#include <vector>

namespace weft {

using Bytes = std::vector<uint8_t>;
using ByteView = std::span<const uint8_t>;

/// Reading past the end gives zeros and makes ok() false for good, so a decoder checks once, at its end.
class ByteReader {
 public:
  explicit ByteReader(ByteView data) : data_(data) {}

  bool ok() const { return ok_; }
  bool empty() const { return data_.empty(); }
  size_t remaining() const { return data_.size(); }

  ByteView take(size_t count) {
    if (count > data_.size()) {
      ok_ = false;
      data_ = {};
      return {};
    }
    const ByteView taken = data_.first(count);
    data_ = data_.subspan(count);
    return taken;
  }
  ByteView rest() { return take(data_.size()); }
  void skip(size_t count) { take(count); }

  uint8_t u8() { return number<uint8_t>(1); }
  uint16_t u16() { return number<uint16_t>(2); }
  uint32_t u24() { return number<uint32_t>(3); }
  uint32_t u32() { return number<uint32_t>(4); }
  uint64_t u64() { return number<uint64_t>(8); }

  template <size_t N>
  std::array<uint8_t, N> array() {
    std::array<uint8_t, N> result{};
    std::ranges::copy(take(N), result.begin());
    return result;
  }

 private:
  template <std::unsigned_integral T>
  T number(size_t width) {
    uint64_t value = 0;
    for (const uint8_t byte : take(width)) value = value << 8 | byte;
    return static_cast<T>(value);
  }

  ByteView data_;
  bool ok_ = true;
};

/// Appends to a buffer that it does not own.
class ByteWriter {
 public:
  explicit ByteWriter(Bytes& out) : out_(&out) {}

  size_t size() const { return out_->size(); }

  ByteWriter& u8(uint8_t value) { return number(value, 1); }
  ByteWriter& u16(uint16_t value) { return number(value, 2); }
  ByteWriter& u24(uint32_t value) { return number(value, 3); }
  ByteWriter& u32(uint32_t value) { return number(value, 4); }
  ByteWriter& u64(uint64_t value) { return number(value, 8); }
  ByteWriter& number(uint64_t value, size_t width) {
    while (width-- > 0) out_->push_back(static_cast<uint8_t>(value >> (8 * width)));
    return *this;
  }
  ByteWriter& bytes(ByteView data) {
    out_->insert(out_->end(), data.begin(), data.end());
    return *this;
  }
  ByteWriter& zeros(size_t count) {
    out_->resize(out_->size() + count);
    return *this;
  }

  /// Fills in a length or a checksum that was not known when its place was written.
  void patch_u16(size_t offset, size_t value) {
    (*out_)[offset] = static_cast<uint8_t>(value >> 8);
    (*out_)[offset + 1] = static_cast<uint8_t>(value);
  }

 private:
  Bytes* out_;
};

}  // namespace weft
