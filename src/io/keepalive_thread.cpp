#include "io/keepalive_thread.hpp"

#include <atomic>
#include <condition_variable>

#include "base/log.hpp"

namespace weft::io {
namespace {

constexpr std::chrono::milliseconds glance_interval{250};
/// BGP allows no more (RFC 4271 section 4.4), and its shortest hold time is three of these.
constexpr std::chrono::seconds beat_interval{1};

void keepalive_thread_for(Loop& loop, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any never;
  const auto answered = std::make_shared<std::atomic<bool>>(true);
  Time asked;
  Time due;
  while (!never.wait_for(lock, stop, glance_interval, [&] { return stop.stop_requested(); })) {
    const Time now = Loop::now();
    if (answered->exchange(false)) {
      asked = now;
      due = now + beat_interval;
      loop.post([answered, asked] {
        *answered = true;
        const auto waited = std::chrono::floor<std::chrono::seconds>(Loop::now() - asked);
        if (waited > beat_interval) log::warning("all other work has waited for {} s", waited.count());
      });
    } else if (now >= due && now - asked < KeepaliveThread::longest_turn) {
      due = now + beat_interval;
      loop.heartbeats().beat();
    }
  }
}

}  // namespace

Heartbeats::Entry Heartbeats::add(std::function<void()> beat) {
  const Lock held = lock();
  return {this, [place = beats_.insert(beats_.end(), std::move(beat))](Heartbeats* all) {
            const Lock erasing = all->lock();
            all->beats_.erase(place);
          }};
}

void Heartbeats::beat() {
  const Lock held = lock();
  for (const auto& each : beats_) each();
}

KeepaliveThread::KeepaliveThread(Loop& loop)
    : thread_([&loop](const std::stop_token& stop) { keepalive_thread_for(loop, stop); }) {}

}  // namespace weft::io
