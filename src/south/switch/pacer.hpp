// Spreads large sends over time, so that a thousand switches' tables are never in memory at once and the loop
// is never held for long.
#pragma once

#include <deque>
#include <map>

#include "io/loop.hpp"

namespace weft::south {

class Pacer {
 public:
  /// Returns the number of bytes that it sent.
  using Send = std::function<size_t()>;

  /// Gives the bytes that wait for one switch.
  using Queued = std::function<size_t()>;

  explicit Pacer(io::Loop& loop) : timer_(loop) {}

  /// Runs `send` in its turn, never inside this call. `sender` only tells one switch from another.
  void add(const void* sender, Queued queued, Send send);

 private:
  struct Turn {
    const void* sender;
    Queued queued;
    Send send;
  };

  void serve();
  size_t count_queued();

  /// The switches that have had a turn and still have some of it queued.
  std::map<const void*, Queued> loaded_;
  io::Timer timer_;
  std::deque<Turn> waiting_;
  Time last_served_;
};

}  // namespace weft::south
