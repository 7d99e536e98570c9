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

template <class T>
class Rule : public KeyedStage<typename T::Key> {
 public:
  using Entry = decltype(*std::declval<const T&>().peek(std::declval<typename T::Key>()));
  using Body = std::function<void(const typename T::Key&, Entry)>;
  using Filter = typename KeyedStage<typename T::Key>::Filter;

  Rule(const T& table, Body body, Filter filter)
      : KeyedStage<typename T::Key>(table, filter), table_(&table), body_(std::move(body)) {}

  void derive(const Unit& unit) override {
    if (const auto* entry = table_->peek(this->key_of(unit))) body_(this->key_of(unit), *entry);
  }

 private:
  const T* table_;
  Body body_;
};

/// Keeps `body(key, entry)` derived for each entry of `table`, which must still be empty. Rules rank in the
/// order in which they are declared. A key that `filter` refuses costs nothing.
template <class T>
Stage& for_each_in(const T& table, typename Rule<T>::Body body, typename Rule<T>::Filter filter = nullptr) {
  return table.engine().add(std::make_unique<Rule<T>>(table, std::move(body), filter));
}

}  // namespace weft::engine
