// At most one timer for each key, with no clock of its own.
#pragma once

#include <map>

#include "base/hash.hpp"
#include "base/time.hpp"

namespace weft::respond {

template <class K>
class Agenda {
 public:
  /// Keeps a tick short when much falls due at once, as after a restart.
  static constexpr size_t most_per_run = 1000;

  void set(const K& key, Time due) {
    cancel(key);
    places_.emplace(key, queue_.emplace(due, key));
  }
  void cancel(const K& key) {
    const auto found = places_.find(key);
    if (found == places_.end()) return;
    queue_.erase(found->second);
    places_.erase(found);
  }
  bool contains(const K& key) const { return places_.contains(key); }

  /// A key's timer is gone by the time `task` gets it.
  void run(Time now, const auto& task) {
    for (size_t done = 0; done < most_per_run && !queue_.empty() && queue_.begin()->first <= now; ++done) {
      const K key = queue_.begin()->second;
      cancel(key);
      task(key);
    }
  }

 private:
  std::multimap<Time, K> queue_;
  HashMap<K, typename std::multimap<Time, K>::iterator> places_;
};

/// Between three quarters of `interval` and all of it, so that timers that start together drift apart.
Duration spread(Duration interval, const auto& key) {
  return interval - interval / 4096 * static_cast<Duration::rep>(hash_of(key) % 1024);
}

}  // namespace weft::respond
