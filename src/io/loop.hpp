// The one event loop, and its timers. Asio stays behind these headers because it is slow to compile.
// Destroying a timer, stream or listener cancels its callbacks, also from inside one of them.
#pragma once

#include <functional>
#include <memory>

#include "base/time.hpp"

namespace boost::asio {
class io_context;
}

namespace weft::io {

class Keepalives;

class Loop {
 public:
  Loop();
  ~Loop();

  /// Returns after stop().
  void run();
  void stop();
  /// Runs `task` on the loop after the I/O that is ready now. Safe from any thread.
  void post(std::function<void()> task);
  /// For SIGINT and SIGTERM.
  void on_termination(std::function<void()> handler);
  static Time now();
  boost::asio::io_context& context();
  Keepalives& keepalives();

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

class Timer {
 public:
  explicit Timer(Loop& loop);
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;

  /// Replaces any earlier wait.
  void after(Duration delay, std::function<void()> task);
  void cancel();

 private:
  struct Impl;
  std::shared_ptr<Impl> impl_;
};

}  // namespace weft::io
