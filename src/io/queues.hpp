// The bytes that wait at each end of a connection.
#pragma once

#include <list>
#include <utility>

#include "base/bytes.hpp"

namespace weft::io {

/// What has been read but not used, in one piece, at a constant cost per byte. Empty, it holds no memory.
class ReceiveQueue {
 public:
  ByteView view() const { return ByteView(bytes_).subspan(head_); }
  size_t size() const { return bytes_.size() - head_; }
  void push(ByteView data) { bytes_.insert(bytes_.end(), data.begin(), data.end()); }
  void pop(size_t count) {
    head_ += count;
    if (head_ < size()) return;
    bytes_.erase(bytes_.begin(), bytes_.begin() + static_cast<ptrdiff_t>(std::exchange(head_, 0)));
    if (bytes_.empty()) bytes_ = Bytes();
  }

 private:
  Bytes bytes_;
  size_t head_ = 0;
};

/// What waits to be written, in blocks: it never moves, and takes little more memory than its size.
class SendQueue {
 public:
  static constexpr size_t blocks_at_once = 8;

  size_t size() const { return size_; }

  void push(ByteView data) {
    size_ += data.size();
    while (!data.empty()) {
      if (blocks_.empty() || blocks_.back().size() >= block_size) {
        blocks_.emplace_back().reserve(size_ > block_size ? block_size : 0);
      }
      const size_t count = std::min(data.size(), block_size - blocks_.back().size());
      ByteWriter(blocks_.back()).bytes(data.first(count));
      data = data.subspan(count);
    }
  }

  void push(Bytes&& data) {
    if (data.size() < block_size / 2 && !blocks_.empty()) return push(ByteView(data));
    size_ += data.size();
    blocks_.push_back(std::move(data));
  }

  /// The first blocks, and then empty ones.
  std::array<ByteView, blocks_at_once> front() const {
    std::array<ByteView, blocks_at_once> views;
    std::copy_n(blocks_.begin(), std::min(blocks_.size(), views.size()), views.begin());
    views[0] = views[0].subspan(head_);
    return views;
  }

  void pop(size_t count) {
    size_ -= count;
    for (head_ += count; !blocks_.empty() && head_ >= blocks_.front().size(); blocks_.pop_front()) {
      head_ -= blocks_.front().size();
    }
  }

 private:
  static constexpr size_t block_size = size_t{64} * 1024;

  std::list<Bytes> blocks_;
  /// How much of the first block has been written.
  size_t head_ = 0;
  size_t size_ = 0;
};

}  // namespace weft::io
