// A table that rules write and later rules read. A key has a set of values, kept in order so that no reader
// depends on which came first. Emitting costs the size of that set: keep it to thousands.
#pragma once

#include <span>

#include "engine/node_map.hpp"
#include "engine/table.hpp"

namespace weft::engine {

/// Rows in the order of their values, without the type of those.
class SortedRows {
 public:
  using Precedes = bool (*)(const Row& row, const void* value);

  /// Where `value` is or would be.
  size_t place_of(const void* value, Precedes precedes) const;
  void insert(size_t place, Row* row);
  void erase(size_t place);
  std::span<Row* const> rows() const {
    return several_ ? std::span<Row* const>(*several_) : std::span(&only_, only_ != nullptr ? 1 : 0);
  }

 private:
  Row* only_ = nullptr;
  std::unique_ptr<std::vector<Row*>> several_;
};

/// The values of one key.
template <class V>
class Values {
  struct Held : Row, Pooled {
    V value;
    NodeIndex::Node* node;
  };

 public:
  using Iterator = MemberIterator<Row* const*, Held, &Held::value>;

  Values() = default;
  Values(const Values&) = delete;
  Values& operator=(const Values&) = delete;
  ~Values() {
    for (Row* row : sorted_.rows()) delete static_cast<Held*>(row);
  }

  Iterator begin() const { return Iterator(sorted_.rows().data()); }
  Iterator end() const { return Iterator(sorted_.rows().data() + size()); }
  bool empty() const { return size() == 0; }
  size_t size() const { return sorted_.rows().size(); }
  const V& front() const { return (*this)[0]; }
  const V& operator[](size_t index) const { return static_cast<const Held*>(sorted_.rows()[index])->value; }
  bool contains(const V& value) const { return is_at(place_of(value), value); }

 private:
  template <class, class>
  friend class Relation;

  size_t place_of(const V& value) const {
    return sorted_.place_of(&value, [](const Row& row, const void* other) {
      return static_cast<const Held&>(row).value < *static_cast<const V*>(other);
    });
  }
  bool is_at(size_t place, const V& value) const { return place < size() && (*this)[place] == value; }

  SortedRows sorted_;
};

template <class K, class V = Only>
class Relation : public Table<K>, RowOwner {
 public:
  using Value = Values<V>;
  using Table<K>::Table;

  void emit(const K& key, V value = {}) {
    this->engine().check_access(&Access::writes, this->number());
    const Topic topic = this->topic_of(key);
    Node& node = entries_.find_or_add(key, topic);
    Values<V>& values = node.entry.second;
    const size_t place = values.place_of(value);
    const bool is_new = !values.is_at(place, value);
    if (is_new) values.sorted_.insert(place, new Held{{.owner = this}, {}, std::move(value), &node});
    this->engine().hold(*values.sorted_.rows()[place]);
    if (is_new) this->note_change(&key, topic);
  }

  /// Null if the key has no value.
  const Values<V>* peek(const K& key) const {
    const Topic topic = this->topic_of(key);
    this->engine().check_access(&Access::reads, this->number());
    AnyTable::note_read(topic);
    const Node* node = entries_.find(key, topic);
    return node != nullptr ? &node->entry.second : nullptr;
  }
  const Values<V>& all(const K& key) const {
    static const Values<V> none;
    const Values<V>* values = peek(key);
    return values != nullptr ? *values : none;
  }
  /// The least value, or null.
  const V* find(const K& key) const {
    const Values<V>& values = all(key);
    return values.empty() ? nullptr : &values.front();
  }
  bool contains(const K& key) const { return find(key) != nullptr; }

  // These throw in a rule. The order of entries is arbitrary.
  auto begin() const { return scanned().begin(); }
  auto end() const { return entries_.end(); }
  size_t size() const { return scanned().size(); }

 private:
  const NodeMap<K, Values<V>>& scanned() const {
    this->note_scan();
    return entries_;
  }

  using Node = typename NodeMap<K, Values<V>>::Node;
  using Held = typename Values<V>::Held;

  void abandon(Row& row) override {
    auto* held = static_cast<Held*>(&row);
    auto& node = static_cast<Node&>(*held->node);
    Values<V>& values = node.entry.second;
    values.sorted_.erase(values.place_of(held->value));
    delete held;
    this->note_change(&node.entry.first, node.hash);
    if (values.empty()) entries_.erase(node);
  }

  NodeMap<K, Values<V>> entries_;
};

}  // namespace weft::engine
