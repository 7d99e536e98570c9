#include "south/switch/pacer.hpp"

namespace weft::south {
namespace {

constexpr size_t most_queued_bytes = size_t{32} << 20;
constexpr size_t bytes_per_turn = size_t{2} << 20;
/// Switches that have stopped reading can slow the others to this pace, but not halt them.
constexpr std::chrono::milliseconds slowest_pace{100};

}  // namespace

void Pacer::add(const void* sender, Queued queued, Send send) {
  waiting_.push_back({sender, std::move(queued), std::move(send)});
  if (waiting_.size() == 1) timer_.after({}, [this] { serve(); });
}

void Pacer::serve() {
  const Time now = io::Loop::now();
  const bool congested = count_queued() > most_queued_bytes;
  size_t allowance = bytes_per_turn;
  if (congested) allowance = now - last_served_ < slowest_pace ? 0 : 1;
  for (size_t sent = 0; sent < allowance && !waiting_.empty();) {
    Turn turn = std::move(waiting_.front());
    waiting_.pop_front();
    sent += turn.send();
    loaded_[turn.sender] = std::move(turn.queued);
    last_served_ = now;
  }
  if (!waiting_.empty()) timer_.after(std::chrono::milliseconds(congested ? 2 : 0), [this] { serve(); });
}

size_t Pacer::count_queued() {
  size_t total = 0;
  std::erase_if(loaded_, [&](const auto& each) {
    const size_t queued = each.second();
    total += queued;
    return queued == 0;
  });
  return total;
}

}  // namespace weft::south
