#include "io/keepalive_thread.hpp"

#include <atomic>
#include <condition_variable>

#include "base/log.hpp"

namespace weft::io {
namespace {

constexpr std::chrono::milliseconds poll_interval{250};
/// BGP allows one keepalive a second at most (RFC 4271 section 4.4), and its shortest hold time is 3 s.
constexpr std::chrono::seconds keepalive_interval{1};
/// After this the loop counts as hung, and its peers should find out.
constexpr std::chrono::seconds longest_turn{120};

void watch_loop(const std::stop_token& stop, Loop& loop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any never;
  const auto answered = std::make_shared<std::atomic<bool>>(true);
  Time asked;
  Time due;
  while (!never.wait_for(lock, stop, poll_interval, [&] { return stop.stop_requested(); })) {
    const Time now = Loop::now();
    if (answered->exchange(false)) {
      asked = now;
      due = now + keepalive_interval;
      loop.post([answered, asked] {
        *answered = true;
        const auto waited = std::chrono::floor<std::chrono::seconds>(Loop::now() - asked);
        if (waited > keepalive_interval) log::warning("all other work has waited for {} s", waited.count());
      });
    } else if (now >= due && now - asked < longest_turn) {
      due = now + keepalive_interval;
      loop.keepalives().send_all();
    }
  }
}

}  // namespace

Keepalives::Entry Keepalives::add(std::function<void()> send) {
  const Lock held = lock();
  return {this, [place = senders_.insert(senders_.end(), std::move(send))](Keepalives* all) {
            const Lock erasing = all->lock();
            all->senders_.erase(place);
          }};
}

void Keepalives::send_all() {
  const Lock held = lock();
  for (const auto& each : senders_) each();
}

std::jthread start_keepalive_thread(Loop& loop) { return std::jthread(watch_loop, std::ref(loop)); }

}  // namespace weft::io
