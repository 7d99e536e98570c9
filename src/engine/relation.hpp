// A table that rules write and later rules read. A key has a set of values, kept in order so that no reader
// depends on which came first. Emitting costs the size of that set: keep it to thousands.
#pragma once

#include <algorithm>
#include <boost/iterator/indirect_iterator.hpp>

#include "engine/table.hpp"

namespace weft::engine {

/// The values of one key.
template <class V>
class Values {
 public:
  auto begin() const { return boost::make_indirect_iterator(values_.begin()); }
  auto end() const { return boost::make_indirect_iterator(values_.end()); }
  bool empty() const { return values_.empty(); }
  size_t size() const { return values_.size(); }
  const V& front() const { return *values_.front(); }
  const V& operator[](size_t index) const { return *values_[index]; }
  bool contains(const V& value) const { return std::binary_search(begin(), end(), value); }

 private:
  template <class, class>
  friend class Relation;
  boost::container::small_vector<const V*, 1> values_;
};

template <class K, class V = Only>
class Relation : public Table<K>, RowOwner {
 public:
  using Value = Values<V>;
  using Table<K>::Table;

  ~Relation() override {
    for (const auto& [key, values] : entries_) {
      for (const V* value : values.values_) delete &row_of(value);
    }
  }

  void emit(const K& key, V value = {}) {
    auto& values = entries_[key].values_;
    auto place = position(values, value);
    if (place == values.end() || **place != value) {
      place = values.insert(place, &(new Entry{{std::move(value)}, {.owner = this}, key})->value);
      this->note_change(key);
    }
    this->engine().hold(row_of(*place));
  }

  const Values<V>& all(const K& key) const {
    static const Values<V> none;
    this->note_read(key);
    const Values<V>* values = peek(key);
    return values != nullptr ? *values : none;
  }
  /// The least value, or null.
  const V* find(const K& key) const {
    const Values<V>& values = all(key);
    return values.empty() ? nullptr : &values.front();
  }
  bool contains(const K& key) const { return find(key) != nullptr; }

  // These record no read, so rules must not use them. The order of keys is arbitrary.
  const Values<V>* peek(const K& key) const {
    const auto found = entries_.find(key);
    return found == entries_.end() ? nullptr : &found->second;
  }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }
  size_t size() const { return entries_.size(); }

 private:
  struct Box {
    V value;
  };
  struct Entry : Box, Row {
    K key;
  };

  // A box's address is that of its only member.
  static Entry& row_of(const V* value) {
    return static_cast<Entry&>(*reinterpret_cast<Box*>(const_cast<V*>(value)));
  }
  static auto position(auto& values, const V& value) {
    return std::lower_bound(values.begin(), values.end(), value,
                            [](const V* a, const V& b) { return *a < b; });
  }

  void abandon(Row& row) override {
    const std::unique_ptr<Entry> entry(static_cast<Entry*>(&row));
    const auto found = entries_.find(entry->key);
    auto& values = found->second.values_;
    values.erase(position(values, entry->value));
    if (values.empty()) entries_.erase(found);
    this->note_change(entry->key);
  }

  HashMap<K, Values<V>> entries_;
};

}  // namespace weft::engine
