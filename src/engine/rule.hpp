// Declares rules.
#pragma once

#include <boost/unordered_map.hpp>

#include "engine/table.hpp"

namespace weft::engine {

template <class K>
class Rule : public Stage {
 public:
  Rule(const Table<K>& table, std::function<bool(const K&)> body) : body_(std::move(body)) {
    table.watch([this, &engine = table.engine()](const K& key) {
      auto& [stored_key, unit] = *units_.try_emplace(key).first;
      unit.stage = this;
      unit.key = &stored_key;
      engine.mark(unit);
    });
  }

  bool derive(const Unit& unit) override { return body_(key_of(unit)); }
  void forget(const Unit& unit) override { units_.erase(units_.find(key_of(unit))); }

 private:
  static const K& key_of(const Unit& unit) { return *static_cast<const K*>(unit.key); }

  std::function<bool(const K&)> body_;
  boost::unordered_map<K, Unit, Hash> units_;
};

/// Keeps `body(key, value)` derived for each entry of `table`, which must still be empty. Rules rank in the
/// order in which they are declared.
template <class T, class Body>
void for_each_in(const T& table, Body body) {
  using K = typename T::Key;
  table.engine().add(std::make_unique<Rule<K>>(table, [&table, body](const K& key) {
    const auto* value = table.peek(key);
    if (value != nullptr) body(key, *value);
    return value != nullptr;
  }));
}

}  // namespace weft::engine
