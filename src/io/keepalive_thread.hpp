// Keeps connections alive while the loop is held up by one long turn, such as a very large write.
#pragma once

#include <list>
#include <mutex>
#include <thread>

#include "io/loop.hpp"

namespace weft::io {

/// The keepalive messages that a loop's streams have registered.
class Keepalives {
 public:
  /// Dropping it removes the keepalive.
  using Entry = std::shared_ptr<void>;
  using Lock = std::unique_lock<std::recursive_mutex>;

  /// `send` runs on the keepalive thread, with the lock held.
  Entry add(std::function<void()> send);
  /// Guards all that `send` touches. No handler may be called while it is held.
  Lock lock() { return Lock(mutex_); }
  void send_all();

 private:
  std::recursive_mutex mutex_;
  std::list<std::function<void()>> senders_;
};

/// A thread that sends the keepalives once a second while the loop is held up.
std::jthread start_keepalive_thread(Loop& loop);

}  // namespace weft::io
