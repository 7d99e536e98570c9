// The State's tables of input. Each enrols itself when it is made, so a copy of a State cannot miss one.
#pragma once

#include "engine/input.hpp"

namespace weft::model {

/// Each puts one entry in a table.
using Insertions = std::vector<std::function<void()>>;

struct Roster : engine::Engine {
  struct Entry {
    engine::AnyTable* table;
    /// Keeps the entries of `from`, to be put in `to` later. Both have the type of `table`.
    void (*copy)(const engine::AnyTable& from, engine::AnyTable& to, Insertions& later);
  };
  std::vector<Entry> inputs;
};

template <class K, class V>
class Input : public engine::Input<K, V> {
 public:
  explicit Input(Roster& roster) : engine::Input<K, V>(roster) { roster.inputs.push_back({this, copy}); }

 private:
  static void copy(const engine::AnyTable& from, engine::AnyTable& to, Insertions& later) {
    for (const auto& entry : static_cast<const Input&>(from)) {
      later.emplace_back([&twin = static_cast<Input&>(to), key = entry.first,
                          value = entry.second]() mutable { twin.set(key, std::move(value)); });
    }
  }
};

}  // namespace weft::model
