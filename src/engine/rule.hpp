// Declares rules.
#pragma once

#include "engine/node_map.hpp"
#include "engine/table.hpp"

namespace weft::engine {

/// A stage with a unit for each key that has an effect, or has just changed.
template <class K>
class KeyedStage : public Stage {
 public:
  using Filter = bool (*)(const K& key);

  KeyedStage(const AnyTable& table, Filter filter) {
    table.add_watcher([this, &table, filter](const void* key, Topic topic) {
      if (filter != nullptr && !filter(*static_cast<const K*>(key))) return;
      NodeIndex::Node* unit =
          units_.find({topic, key, [](const NodeIndex::Node& node, const void* other) {
                         return key_of(static_cast<const Unit&>(node)) == *static_cast<const K*>(other);
                       }});
      if (unit == nullptr) {
        unit = new Keyed{{topic, rank()}, *static_cast<const K*>(key)};
        units_.insert(unit);
      }
      table.engine().mark(static_cast<Unit&>(*unit));
    });
  }
  ~KeyedStage() override {
    for (NodeIndex::Node* unit : units_) delete static_cast<Keyed*>(unit);
  }

  void forget(Unit& unit) override {
    units_.erase(&unit);
    delete static_cast<Keyed*>(&unit);
  }

 protected:
  static const K& key_of(const Unit& unit) { return static_cast<const Keyed&>(unit).key; }

 private:
  struct Keyed : Unit {
    K key;
  };

  NodeIndex units_;
};

template <class T, class Body>
class Rule : public KeyedStage<typename T::Key> {
 public:
  Rule(const T& table, Body body, bool (*filter)(const typename T::Key&))
      : KeyedStage<typename T::Key>(table, filter), table_(&table), body_(std::move(body)) {}

  void derive(const Unit& unit) override {
    const auto* value = table_->peek(this->key_of(unit));
    if (value != nullptr) body_(this->key_of(unit), *value);
  }

 private:
  const T* table_;
  Body body_;
};

/// Keeps `body(key, value)` derived for each entry of `table`, which must still be empty. Rules rank in the
/// order in which they are declared. A key that `filter` refuses costs nothing.
template <class T, class Body>
void for_each_in(const T& table, Body body, bool (*filter)(const typename T::Key&) = nullptr) {
  table.engine().add(std::unique_ptr<Stage>(new Rule<T, Body>(table, std::move(body), filter)));
}

}  // namespace weft::engine
