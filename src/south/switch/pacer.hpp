// Spreads large sends over time, so that a thousand switches' tables are never in memory at once and the loop
// is never held for long.
#pragma once

#include <deque>

#include "io/loop.hpp"

namespace weft::south {

class Pacer {
 public:
  /// Returns the number of bytes that it sent.
  using Send = std::function<size_t()>;

  /// `queued` gives the bytes that wait for all switches together.
  Pacer(io::Loop& loop, std::function<size_t()> queued) : queued_(std::move(queued)), timer_(loop) {}

  /// Runs `send` in its turn, never inside this call.
  void add(Send send);

 private:
  void serve();

  std::function<size_t()> queued_;
  io::Timer timer_;
  std::deque<Send> waiting_;
  Time last_served_;
};

}  // namespace weft::south
