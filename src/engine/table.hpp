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

/// A table, without the type of its key.
class AnyTable : Pinned {
 public:
  using Watcher = std::function<void(const void* key, Topic topic)>;

  explicit AnyTable(Engine& engine);
  ~AnyTable();

  Engine& engine() const { return *engine_; }
  size_t number() const { return number_; }
  void add_watcher(Watcher watcher) const;

 protected:
  uint64_t seed() const { return seed_; }
  void note_read(Topic topic) const;
  /// No read of a whole table is recorded, so this throws in a rule.
  void note_scan() const;
  void note_change(const void* key, Topic topic);

 private:
  Engine* engine_;
  size_t number_;
  uint64_t seed_;
  mutable std::vector<Watcher> watchers_;
};

template <class K>
class Table : public AnyTable {
 public:
  using Key = K;
  using AnyTable::AnyTable;

  /// `watcher` is told each key whose entry appears, changes or goes.
  void watch(const auto& watcher) const {
    add_watcher([watcher](const void* key, Topic) { watcher(*static_cast<const K*>(key)); });
  }

 protected:
  using AnyTable::note_change;

  Topic topic_of(const K& key) const { return hash_of(key, seed()); }
  void note_change(const K& key) { note_change(&key, topic_of(key)); }
};

}  // namespace weft::engine
