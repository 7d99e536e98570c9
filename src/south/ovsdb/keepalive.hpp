// Finds dead connections, for OVSDB and OpenFlow alike.
#pragma once

#include "io/loop.hpp"

namespace weft::south {

/// Counts silent intervals rather than time, so that a stall of our own is not held against the peer.
class Keepalive {
 public:
  static constexpr int silences_until_dead = 6;

  Keepalive(io::Loop& loop, Duration interval, std::function<void()> probe, std::function<void()> on_dead)
      : timer_(loop), interval_(interval), probe_(std::move(probe)), on_dead_(std::move(on_dead)) {
    wait();
  }

  void heard() { silences_ = -1; }

 private:
  void wait() {
    timer_.after(interval_, [this] {
      if (++silences_ == silences_until_dead) {
        on_dead_();
        return;
      }
      if (silences_ > 0) probe_();
      wait();
    });
  }

  io::Timer timer_;
  Duration interval_;
  std::function<void()> probe_;
  std::function<void()> on_dead_;
  int silences_ = 0;
};

}  // namespace weft::south
