// Finds the MACs that move between sites too often to be one host (RFC 7432 section 15.1).
#pragma once

#include <deque>

#include "base/hash.hpp"
#include "base/time.hpp"
#include "model/vtep.hpp"

namespace weft::respond {

class MoveCounter {
 public:
  // The RFC's defaults.
  static constexpr unsigned most_moves = 5;
  static constexpr std::chrono::seconds window{180};

  /// Notes that a MAC is claimed in two sites, and the winner's sequence number. True when that is one move
  /// too many; the count then starts again.
  bool is_duplicate(const model::MacKey& key, uint32_t sequence, Time now) {
    for (; !starts_.empty() && now - starts_.front().first >= window; starts_.pop_front())
      counts_.erase(starts_.front().second);
    const auto [place, added] = counts_.try_emplace(key);
    if (added) starts_.emplace_back(now, key);
    Count& count = place->second;
    if (std::exchange(count.sequence, sequence) == sequence || ++count.moves < most_moves) return false;
    count.moves = 0;
    return true;
  }

 private:
  struct Count {
    uint32_t sequence = 0;
    unsigned moves = 0;
  };

  HashMap<model::MacKey, Count> counts_;
  std::deque<std::pair<Time, model::MacKey>> starts_;
};

}  // namespace weft::respond
