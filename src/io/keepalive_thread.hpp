// Keeps connections alive while the loop is held up by one long turn, such as a very large write.
#pragma once

#include <list>
#include <mutex>
#include <thread>

#include "io/loop.hpp"

namespace weft::io {

/// What a loop's streams want sent on their behalf.
class Heartbeats {
 public:
  /// The beat lasts as long as this does.
  using Entry = std::shared_ptr<void>;
  using Lock = std::unique_lock<std::recursive_mutex>;

  /// `beat` runs on another thread, under the lock.
  Entry add(std::function<void()> beat);
  /// Guards all that a beat touches. No handler may be called under it.
  Lock lock() { return Lock(mutex_); }
  void beat();

 private:
  std::recursive_mutex mutex_;
  std::list<std::function<void()>> beats_;
};

/// A thread that sends the heartbeats once a second while the loop does not turn.
class KeepaliveThread {
 public:
  /// After this the loop counts as hung, and its peers should find out.
  static constexpr std::chrono::seconds longest_turn{120};

  explicit KeepaliveThread(Loop& loop);

 private:
  std::jthread thread_;
};

}  // namespace weft::io
