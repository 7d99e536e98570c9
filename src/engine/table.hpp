// What every readable table shares: reads are recorded while a rule runs, and changes wake the readers.
#pragma once

#include <functional>

#include "engine/engine.hpp"

namespace weft::engine {

/// The key of a table with one entry, or the value of a table that is a set.
struct Only {
  uint8_t zero = 0;
  auto operator<=>(const Only&) const = default;
};

template <class K>
class Table : Pinned {
 public:
  using Key = K;

  explicit Table(Engine& engine) : engine_(&engine), seed_(engine.new_table_seed()) {}

  Engine& engine() const { return *engine_; }
  /// `watcher` is told each key whose entry appears, changes or goes.
  void watch(std::function<void(const K&)> watcher) const { watchers_.push_back(std::move(watcher)); }

 protected:
  void note_read(const K& key) const {
    if (engine_->deriving()) engine_->note_read(hash_of(key, seed_));
  }
  void note_change(const K& key) {
    engine_->note_change(hash_of(key, seed_));
    for (const auto& watcher : watchers_) watcher(key);
  }

 private:
  Engine* engine_;
  uint64_t seed_;
  mutable std::vector<std::function<void(const K&)>> watchers_;
};

}  // namespace weft::engine
