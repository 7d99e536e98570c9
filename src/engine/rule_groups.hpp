// Puts rules in order. Each group of rules declares the relations that it reads and writes, and runs after
// all other groups that write what it reads. Any group may read an Input and write an Output.
#pragma once

#include <deque>

#include "engine/rule.hpp"

namespace weft::engine {

/// Its rules run in the order in which they are added. It need not declare reading what it alone writes.
struct RuleGroup {
  template <class T>
  void for_each_in(const T& table, const typename Rule<T>::Body& body,
                   typename Rule<T>::Filter filter = nullptr) {
    access.reads.set(table.number());
    rules.emplace_back(
        [&table, body, filter]() -> Stage& { return engine::for_each_in(table, body, filter); });
  }

  Access access;
  /// Each gives a rule to the engine.
  std::vector<std::function<Stage&()>> rules;
};

/// It must last as long as the engine runs.
class RuleGroups : Pinned {
 public:
  RuleGroup& add(std::string name) { return groups_.emplace_back(Access{std::move(name)}); }
  /// Gives all rules to the engine, or throws if groups need each other in a cycle. The rules that `urgent`
  /// depends on come first, and the rank after them is returned.
  Rank start(const AnyTable& urgent);

 private:
  void start(const RuleGroup& group);
  void start_writers(const Access::Tables& tables, const RuleGroup* reader);

  std::deque<RuleGroup> groups_;
  HashSet<const RuleGroup*> started_;
  /// Each of these waits for the next.
  std::vector<const RuleGroup*> waiting_;
};

}  // namespace weft::engine
