// A table that is written from outside the engine: intent and observations.
#pragma once

#include <boost/unordered_map.hpp>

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
