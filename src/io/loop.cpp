#include "io/loop.hpp"

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <csignal>
#include <utility>

#include "io/keepalive_thread.hpp"

namespace weft::io {

namespace asio = boost::asio;
using boost::system::error_code;

struct Loop::Impl {
  void await_signal() {
    signals.async_wait([this](const error_code& error, int /*number*/) {
      if (error) return;
      await_signal();
      on_signal();
    });
  }

  /// Declared first, so that it outlives the streams that the context's pending handlers keep alive.
  Keepalives keepalives;
  asio::io_context context{1};
  asio::signal_set signals{context};
  std::function<void()> on_signal;
};

Loop::Loop() : impl_(std::make_unique<Impl>()) {}
Loop::~Loop() = default;

void Loop::run() {
  {
    const auto keep_running = asio::make_work_guard(impl_->context);
    impl_->context.run();
  }
  impl_->context.restart();
}

void Loop::stop() { impl_->context.stop(); }

void Loop::post(std::function<void()> task) { asio::post(impl_->context, std::move(task)); }

void Loop::on_termination(std::function<void()> handler) {
  if (std::exchange(impl_->on_signal, std::move(handler))) return;
  impl_->signals.add(SIGINT);
  impl_->signals.add(SIGTERM);
  impl_->await_signal();
}

Time Loop::now() { return std::chrono::steady_clock::now(); }

asio::io_context& Loop::context() { return impl_->context; }

Keepalives& Loop::keepalives() { return impl_->keepalives; }

struct Timer::Impl {
  asio::steady_timer timer;
  std::function<void()> task;
  /// Asio cannot cancel a wait that has expired but not yet run, so each wait checks that it is the latest.
  uint64_t latest = 0;
};

Timer::Timer(Loop& loop) : impl_(std::make_shared<Impl>(Impl{asio::steady_timer(loop.context())})) {}

void Timer::after(Duration delay, std::function<void()> task) {
  impl_->task = std::move(task);
  const auto fire = [weak = std::weak_ptr(impl_), turn = ++impl_->latest](const error_code& error = {}) {
    const auto impl = weak.lock();
    if (!error && impl && impl->latest == turn) std::exchange(impl->task, nullptr)();
  };
  if (delay <= Duration::zero()) {
    // This saves three system calls. The loop still looks at its sockets first.
    impl_->timer.cancel();
    asio::post(impl_->timer.get_executor(), fire);
  } else {
    impl_->timer.expires_after(delay);
    impl_->timer.async_wait(fire);
  }
}

void Timer::cancel() {
  ++impl_->latest;
  impl_->timer.cancel();
  impl_->task = nullptr;
}

}  // namespace weft::io
