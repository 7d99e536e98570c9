// Declares rules.
#pragma once

#include <stdexcept>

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

  Rule(const T& table, bool (*filter)(const typename T::Key&))
      : KeyedStage<typename T::Key>(table, filter), table_(&table) {}

  void add(Body body) { bodies_.push_back(std::move(body)); }
  void derive(const Unit& unit) override {
    const auto* value = table_->peek(this->key_of(unit));
    if (value == nullptr) return;
    for (const Body& body : bodies_) body(this->key_of(unit), *value);
  }

 private:
  const T* table_;
  std::vector<Body> bodies_;
};

/// Keeps `body(key, value)` derived for each entry of `table`, which must still be empty. Rules rank in the
/// order in which they are declared. A key that `filter` refuses costs nothing.
template <class T>
void for_each_in(const T& table, typename Rule<T>::Body body,
                 bool (*filter)(const typename T::Key&) = nullptr) {
  auto rule = std::make_unique<Rule<T>>(table, filter);
  rule->add(std::move(body));
  table.latest_rule = rule.get();
  table.engine().add(std::move(rule));
}

/// The same, but as a part of the latest rule over `table`: at its rank, with its filter, and in its units.
/// Over a table with a key for each port, that saves about a hundredth of Weft's memory.
template <class T>
void also_for_each_in(const T& table, typename Rule<T>::Body body) {
  if (table.latest_rule == nullptr) throw std::logic_error("there is no rule to be a part of");
  static_cast<Rule<T>*>(table.latest_rule)->add(std::move(body));
}

}  // namespace weft::engine
