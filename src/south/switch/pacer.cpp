#include "south/switch/pacer.hpp"

namespace weft::south {
namespace {

constexpr size_t most_queued_bytes = size_t{48} << 20;
constexpr size_t bytes_per_turn = size_t{2} << 20;
/// Switches that have stopped reading can slow the others to this pace, but not halt them.
constexpr std::chrono::milliseconds slowest_pace{100};

}  // namespace

void Pacer::add(Send send) {
  waiting_.push_back(std::move(send));
  if (waiting_.size() == 1) timer_.after({}, [this] { serve(); });
}

void Pacer::serve() {
  const Time now = io::Loop::now();
  const bool congested = queued_() > most_queued_bytes;
  size_t allowance = bytes_per_turn;
  if (congested) allowance = now - last_served_ < slowest_pace ? 0 : 1;
  for (size_t sent = 0; sent < allowance && !waiting_.empty();) {
    const Send send = std::move(waiting_.front());
    waiting_.pop_front();
    sent += send();
    last_served_ = now;
  }
  if (!waiting_.empty()) timer_.after(std::chrono::milliseconds(congested ? 2 : 0), [this] { serve(); });
}

}  // namespace weft::south
