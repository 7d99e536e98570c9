// Declares rules.
#pragma once

#include "engine/node_map.hpp"
#include "engine/table.hpp"

namespace weft::engine {

/// A stage with a unit for each key that its table has, or has just lost.
template <class K>
class KeyedStage : public Stage {
 public:
  using Filter = bool (*)(const K& key);

  KeyedStage(const AnyTable& table, Filter filter) {
    table.add_watcher([this, &table, filter](const void* key, Topic topic) {
      if (filter != nullptr && !filter(*static_cast<const K*>(key))) return;
      Node& node = units_.find_or_add(*static_cast<const K*>(key), topic);
      node.entry.second.stage = this;
      node.entry.second.node = &node;
      table.engine().mark(node.entry.second);
    });
  }

  void forget(Unit& unit) override { units_.erase(*static_cast<Node*>(unit.node)); }

 protected:
  static const K& key_of(const Unit& unit) { return static_cast<const Node*>(unit.node)->entry.first; }

 private:
  using Node = typename NodeMap<K, Unit>::Node;
  NodeMap<K, Unit> units_;
};

template <class T, class Body>
class Rule : public KeyedStage<typename T::Key> {
 public:
  Rule(const T& table, Body body, bool (*filter)(const typename T::Key&))
      : KeyedStage<typename T::Key>(table, filter), table_(&table), body_(body) {}

  bool derive(const Unit& unit) override {
    const auto* value = table_->peek(this->key_of(unit));
    if (value != nullptr) body_(this->key_of(unit), *value);
    return value != nullptr;
  }

 private:
  const T* table_;
  Body body_;
};

/// Keeps `body(key, value)` derived for each entry of `table`, which must still be empty. Rules rank in the
/// order in which they are declared. A key that `filter` refuses costs nothing.
template <class T, class Body>
void for_each_in(const T& table, Body body, bool (*filter)(const typename T::Key&) = nullptr) {
  table.engine().add(std::unique_ptr<Stage>(new Rule<T, Body>(table, body, filter)));
}

}  // namespace weft::engine
