// A table that is written from outside the engine: intent and observations.
#pragma once

#include <optional>

#include "engine/node_map.hpp"
#include "engine/table.hpp"

namespace weft::engine {

template <class K, class V>
class Input : public Table<K> {
 public:
  using Value = V;
  using Table<K>::Table;

  /// Valid until this key is set or erased.
  const V* find(const K& key) const {
    const Topic topic = this->topic_of(key);
    AnyTable::note_read(topic);
    const auto* node = entries_.find(key, topic);
    return node != nullptr ? &node->entry.second : nullptr;
  }
  const V* peek(const K& key) const { return find(key); }
  bool contains(const K& key) const { return find(key) != nullptr; }

  /// True if that was a change.
  bool set(const K& key, V value) {
    const Topic topic = this->topic_of(key);
    auto* node = entries_.find(key, topic);
    if (node != nullptr && node->entry.second == value) return false;
    (node != nullptr ? *node : entries_.add(key, topic)).entry.second = std::move(value);
    this->note_change(&key, topic);
    return true;
  }
  bool erase(K key) {
    const Topic topic = this->topic_of(key);
    auto* node = entries_.find(key, topic);
    if (node == nullptr) return false;
    entries_.erase(*node);
    this->note_change(&key, topic);
    return true;
  }
  /// Sets or erases an entry, and returns what was there.
  std::optional<V> exchange(const K& key, std::optional<V> value) {
    const V* present = peek(key);
    std::optional<V> old = present != nullptr ? std::optional(*present) : std::nullopt;
    if (value) {
      set(key, std::move(*value));
    } else {
      erase(key);
    }
    return old;
  }

  // These throw in a rule. The order of entries is arbitrary.
  auto begin() const { return scanned().begin(); }
  auto end() const { return entries_.end(); }
  size_t size() const { return scanned().size(); }

 private:
  const NodeMap<K, V>& scanned() const {
    this->note_scan();
    return entries_;
  }

  NodeMap<K, V> entries_;
};

}  // namespace weft::engine
