// A table that is written from outside the engine: intent and observations.
#pragma once

#include <boost/unordered_map.hpp>
#include <optional>

#include "engine/table.hpp"

namespace weft::engine {

template <class K, class V>
class Input : public Table<K> {
 public:
  using Value = V;
  using Table<K>::Table;

  /// Valid until this key is set or erased.
  const V* find(const K& key) const {
    this->note_read(key);
    return peek(key);
  }
  bool contains(const K& key) const { return find(key) != nullptr; }

  /// True if that was a change.
  bool set(const K& key, V value) {
    const auto [entry, added] = entries_.try_emplace(key);
    if (!added && entry->second == value) return false;
    entry->second = std::move(value);
    this->note_change(key);
    return true;
  }
  bool erase(K key) {
    if (entries_.erase(key) == 0) return false;
    this->note_change(key);
    return true;
  }
  /// Sets or erases an entry, and returns what was there.
  std::optional<V> exchange(const K& key, std::optional<V> value) {
    const auto found = entries_.find(key);
    if (found == entries_.end()) {
      if (value) set(key, std::move(*value));
      return std::nullopt;
    }
    if (value == found->second) return value;
    std::optional<V> old = std::exchange(found->second, std::move(value).value_or(V{}));
    if (!value) entries_.erase(found);
    this->note_change(key);
    return old;
  }

  // These record no read, so rules must not use them. The order of entries is arbitrary.
  const V* peek(const K& key) const {
    const auto found = entries_.find(key);
    return found == entries_.end() ? nullptr : &found->second;
  }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }
  size_t size() const { return entries_.size(); }

 private:
  boost::unordered_map<K, V, Hash> entries_;
};

}  // namespace weft::engine
