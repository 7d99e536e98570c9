#include "engine/allocation.hpp"

#include <algorithm>

namespace weft::engine {
namespace {

// Where a pool stores its place in the circle. No rule's key starts with '#'.
constexpr std::string_view cursor_key = "#next";

}  // namespace

void Allocations::restore(const std::string& key, uint64_t value) {
  assign(key, value);
  unheld_.insert(key);
}

void Allocations::collect() {
  for (const std::string& key : std::exchange(unheld_, {})) {
    const auto found = choices_.find(key);
    if (found->second.holders > 0) continue;
    drop_user(found->second.value);
    choices_.erase(found);
    changed_.insert(key);
  }
}

std::vector<Allocations::Change> Allocations::take_changes() {
  std::vector<Change> changes;
  for (const std::string& key : std::exchange(changed_, {})) changes.push_back({key, current(key)});
  return changes;
}

std::optional<uint64_t> Allocations::current(const std::string& key) const {
  const auto found = choices_.find(key);
  return found == choices_.end() ? std::nullopt : std::optional(found->second.value);
}

void Allocations::choose(const std::string& key, uint64_t value) {
  if (current(key) != value) changed_.insert(key);
  engine_->hold(assign(key, value));
}

size_t Allocations::users_of(uint64_t value) const {
  const auto found = users_.find(value);
  return found == users_.end() ? 0 : found->second;
}

Allocations::Choice& Allocations::assign(const std::string& key, uint64_t value) {
  const auto [entry, added] = choices_.try_emplace(key);
  Choice& choice = entry->second;
  ++users_[value];
  if (!added) drop_user(choice.value);
  choice.owner = this;
  choice.key = &entry->first;
  choice.value = value;
  return choice;
}

void Allocations::drop_user(uint64_t value) {
  if (--users_[value] == 0) users_.erase(value);
}

void Allocations::abandon(Row& row) { unheld_.insert(*static_cast<Choice&>(row).key); }

Pool::Pool(Engine& engine, uint64_t first, uint64_t last)
    : Allocations(engine),
      first_(first),
      last_(last),
      next_(first),
      stored_next_(first),
      vacancy_(engine.new_table_seed()) {}

std::optional<uint64_t> Pool::number_for(const std::string& key) {
  std::optional<uint64_t> number = current(key);
  if (!number && size() > last_ - first_) {
    engine().note_read(vacancy_);
    return std::nullopt;
  }
  while (!number) {
    if (users_of(next_) == 0) number = next_;
    next_ = next_ >= last_ ? first_ : next_ + 1;
  }
  choose(key, *number);
  return number;
}

void Pool::restore(const std::string& key, uint64_t value) {
  if (key == cursor_key) {
    next_ = stored_next_ = std::clamp(value, first_, last_);
  } else {
    Allocations::restore(key, value);
  }
}

void Pool::collect() {
  const size_t before = size();
  Allocations::collect();
  if (size() < before) engine().note_change(vacancy_);
}

std::vector<Allocations::Change> Pool::take_changes() {
  auto changes = Allocations::take_changes();
  if (std::exchange(stored_next_, next_) != next_) changes.push_back({std::string(cursor_key), next_});
  return changes;
}

std::optional<uint64_t> Election::elect(const std::string& role, std::span<const Candidate> candidates) {
  if (candidates.empty()) return std::nullopt;
  const std::optional<uint64_t> holder = current(role);
  const auto winner = std::ranges::min_element(candidates, {}, [&](const Candidate& candidate) {
    return std::tuple(candidate.tier, candidate.id != holder, candidate.last_resort, users_of(candidate.id),
                      candidate.id);
  });
  choose(role, winner->id);
  return winner->id;
}

}  // namespace weft::engine
