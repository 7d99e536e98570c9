#include "engine/allocation.hpp"

#include <algorithm>

namespace weft::engine {
namespace {

// Where a pool stores its place in the circle. No rule's key starts with '#'.
constexpr std::string_view cursor_key = "#next";

}  // namespace

Allocations::Allocations(Engine& engine) : engine_(&engine), topic_(engine.new_table_seed()) {}

void Allocations::restore(const std::string& key, std::optional<uint64_t> value) {
  if (current(key) == value) return;
  assign(key, value);
  unheld_.insert(key);
  engine_->note_change(hash_of(key, topic_));
}

void Allocations::follow(bool following) {
  if (std::exchange(following_, following) == following) return;
  engine_->note_change(topic_);
  for (const auto& [key, choice] : choices_) {
    if (choice.holders == 0) unheld_.insert(key);
  }
}

void Allocations::collect() {
  for (const std::string& key : std::exchange(unheld_, {})) {
    const auto found = choices_.find(key);
    const Choice& choice = found->second;
    if (choice.holders > 0 || (following_ && choice.value)) continue;
    if (choice.value) changed_.insert(key);
    assign(key, std::nullopt);
    choices_.erase(found);
  }
}

std::vector<Allocations::Change> Allocations::take_changes() {
  std::vector<Change> changes;
  for (const std::string& key : std::exchange(changed_, {})) changes.push_back({key, current(key)});
  return changes;
}

std::vector<Allocations::Change> Allocations::all() const {
  std::vector<Change> all;
  for (const auto& [key, choice] : choices_) {
    if (choice.value) all.push_back({key, choice.value});
  }
  return all;
}

std::optional<uint64_t> Allocations::ask(const std::string& key) {
  engine_->note_read(following_ ? hash_of(key, topic_) : topic_);
  return current(key);
}

void Allocations::depend_on_role() { engine_->note_read(topic_); }

void Allocations::wait() { engine_->hold(wanted_); }

std::optional<uint64_t> Allocations::current(const std::string& key) const {
  const auto found = choices_.find(key);
  return found == choices_.end() ? std::nullopt : found->second.value;
}

void Allocations::choose(const std::string& key, uint64_t value) {
  if (current(key) != value) changed_.insert(key);
  engine_->hold(assign(key, value));
}

size_t Allocations::users_of(uint64_t value) const {
  const auto found = users_.find(value);
  return found == users_.end() ? 0 : found->second;
}

Allocations::Choice& Allocations::assign(const std::string& key, std::optional<uint64_t> value) {
  const auto entry = choices_.try_emplace(key).first;
  Choice& choice = entry->second;
  if (value) ++users_[*value];
  if (choice.value && --users_[*choice.value] == 0) users_.erase(*choice.value);
  choice.owner = this;
  choice.key = &entry->first;
  choice.value = value;
  return choice;
}

void Allocations::abandon(Row& row) {
  if (&row != &wanted_) unheld_.insert(*static_cast<Choice&>(row).key);
}

Pool::Pool(Engine& engine, uint64_t first, uint64_t last)
    : Allocations(engine),
      first_(first),
      last_(last),
      next_(first),
      stored_next_(first),
      vacancy_(engine.new_table_seed()) {}

std::optional<uint64_t> Pool::number_for(const std::string& key, uint64_t reserve) {
  std::optional<uint64_t> number = ask(key);
  if (!number && (is_used_up(reserve) || is_following())) {
    depend_on_role();
    engine().note_read(vacancy_);
    if (!is_used_up(reserve)) wait();
    return std::nullopt;
  }
  while (!number) {
    if (users_of(next_) == 0) number = next_;
    next_ = next_ >= last_ ? first_ : next_ + 1;
  }
  choose(key, *number);
  return number;
}

void Pool::inherit(const std::string& key, const std::string& former) {
  const std::optional<uint64_t> number = ask(former);
  if (number && !is_following() && !ask(key)) choose(key, *number);
}

void Pool::restore(const std::string& key, std::optional<uint64_t> value) {
  if (key == cursor_key) {
    next_ = stored_next_ = std::clamp(value.value_or(first_), first_, last_);
    return;
  }
  const size_t before = values_in_use();
  Allocations::restore(key, value);
  if (values_in_use() != before) engine().note_change(vacancy_);
}

void Pool::collect() {
  const size_t before = values_in_use();
  Allocations::collect();
  if (values_in_use() < before) engine().note_change(vacancy_);
}

std::vector<Allocations::Change> Pool::take_changes() {
  auto changes = Allocations::take_changes();
  if (std::exchange(stored_next_, next_) != next_) changes.push_back({std::string(cursor_key), next_});
  return changes;
}

std::vector<Allocations::Change> Pool::all() const {
  auto all = Allocations::all();
  if (next_ != first_) all.push_back({std::string(cursor_key), next_});
  return all;
}

uint64_t Ledger::keep(const std::string& key,
                      const std::function<uint64_t(std::optional<uint64_t>)>& revise) {
  const std::optional<uint64_t> present = ask(key);
  const uint64_t revised = revise(present);
  if (is_following()) depend_on_role();
  if (is_following() && revised != present) {
    wait();
  } else {
    choose(key, revised);
  }
  return revised;
}

std::optional<uint64_t> Election::elect(const std::string& role, std::span<const Candidate> candidates) {
  if (candidates.empty()) return std::nullopt;
  const std::optional<uint64_t> holder = ask(role);
  if (is_following()) {
    depend_on_role();
    if (holder && std::ranges::count(candidates, *holder, &Candidate::id) > 0) {
      choose(role, *holder);
      return holder;
    }
    // A stand-in, so that rules can rely on a winner.
    wait();
    return candidates.front().id;
  }
  const auto winner = std::ranges::min_element(candidates, {}, [&](const Candidate& candidate) {
    return std::tuple(candidate.tier, candidate.id != holder, candidate.last_resort, users_of(candidate.id),
                      candidate.id);
  });
  choose(role, winner->id);
  return winner->id;
}

}  // namespace weft::engine
