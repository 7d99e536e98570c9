// A table that rules write and the world reads. It shows the world only whole, settled states: what rules
// emit stays unseen until publish(), and a row that came and went in between is never seen.
#pragma once

#include "engine/engine.hpp"

namespace weft::engine {

template <class K, class V>
class Output : RowOwner {
 public:
  explicit Output(Engine& engine) : engine_(&engine) {}

  void emit(const K& key, V value) {
    auto& entries = entries_[key];
    auto found = entries.find(value);
    if (found == entries.end()) {
      found =
          entries.insert(std::make_unique<Entry>(Entry{{.owner = this}, false, false, key, std::move(value)}))
              .first;
      touch(**found);
    }
    engine_->hold(**found);
  }

  struct Change {
    const K* key;
    const V* value;
    bool added;
  };

  /// Calls `use` with what changed since the last call, removals first. The pointers last as long as that
  /// call, during which the table already shows the new state.
  void publish(const auto& use) {
    std::vector<Change> changes;
    for (const bool added : {false, true}) {
      for (Entry* entry : touched_) {
        if ((entry->holders > 0) != added || entry->published == added) continue;
        entry->published = added;
        changes.push_back({&entry->key, &entry->value, added});
      }
    }
    use(changes);
    for (Entry* entry : std::exchange(touched_, {})) {
      entry->touched = false;
      if (entry->holders > 0) continue;
      const auto found = entries_.find(entry->key);
      found->second.erase(found->second.find(entry->value));
      if (found->second.empty()) entries_.erase(found);
    }
  }

  /// For a table with one value to a key: the published one, or null.
  const V* find(const K& key) const {
    const V* found = nullptr;
    for_each(key, [&](const V& value) { found = &value; });
    return found;
  }
  /// Visits the published values of one key, in no set order.
  void for_each(const K& key, const auto& visit) const {
    const auto found = entries_.find(key);
    if (found == entries_.end()) return;
    for (const auto& entry : found->second) {
      if (entry->published) visit(entry->value);
    }
  }
  void for_each(const auto& visit) const {
    for (const auto& entry : entries_) {
      for_each(entry.first, [&](const V& value) { visit(entry.first, value); });
    }
  }

 private:
  struct Entry : Row {
    bool published;
    bool touched;
    K key;
    V value;
  };
  struct ByValue {
    using is_transparent = void;
    using is_avalanching = void;
    static const V& value(const V& bare) { return bare; }
    static const V& value(const std::unique_ptr<Entry>& entry) { return entry->value; }
    size_t operator()(const auto& item) const { return hash_of(value(item)); }
    bool operator()(const auto& a, const auto& b) const { return value(a) == value(b); }
  };

  void abandon(Row& row) override { touch(static_cast<Entry&>(row)); }
  void touch(Entry& entry) {
    if (!std::exchange(entry.touched, true)) touched_.push_back(&entry);
  }

  Engine* engine_;
  HashMap<K, boost::unordered_flat_set<std::unique_ptr<Entry>, ByValue, ByValue>> entries_;
  std::vector<Entry*> touched_;
};

}  // namespace weft::engine
