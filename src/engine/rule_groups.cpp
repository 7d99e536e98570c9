#include "engine/rule_groups.hpp"

#include <algorithm>
#include <stdexcept>

namespace weft::engine {

Rank RuleGroups::start(const AnyTable& urgent) {
  for (RuleGroup& group : groups_) {
    Access::Tables own = group.access.writes;
    for (const RuleGroup& other : groups_) {
      if (&other != &group) own &= ~other.access.writes;
    }
    group.access.reads |= own;
  }
  start_writers(Access::Tables().set(urgent.number()), nullptr);
  const Rank after_urgent = urgent.engine().next_rank();
  for (const RuleGroup& group : groups_) start(group);
  return after_urgent;
}

void RuleGroups::start_writers(const Access::Tables& tables, const RuleGroup* reader) {
  for (const RuleGroup& group : groups_) {
    if (&group != reader && (group.access.writes & tables).any()) start(group);
  }
}

void RuleGroups::start(const RuleGroup& group) {
  if (started_.contains(&group)) return;
  if (auto first = std::ranges::find(waiting_, &group); first != waiting_.end()) {
    std::string cycle = "rules need each other in a cycle: ";
    for (; first != waiting_.end(); ++first) cycle += (*first)->access.group + ", ";
    throw std::logic_error(cycle + group.access.group);
  }
  waiting_.push_back(&group);
  start_writers(group.access.reads, &group);
  waiting_.pop_back();
  started_.insert(&group);
  for (const auto& add_rule : group.rules) add_rule().limit_to(group.access);
}

}  // namespace weft::engine
