#include "engine/engine.hpp"

#include <algorithm>
#include <bit>
#include <stdexcept>

namespace weft::engine {

Stage& Engine::add(std::unique_ptr<Stage> stage) {
  stage->rank_ = stages_.size();
  return *stages_.emplace_back(std::move(stage));
}

void Engine::check_access(Access::Tables Access::* use, size_t table) const {
  const Access* access = running_ != nullptr ? stages_[running_->rank]->access_ : nullptr;
  if (access != nullptr && !(access->*use).test(table))
    throw std::logic_error("the rules for " + access->group + " use a table that they do not declare");
}

bool Engine::run(size_t budget, Rank end) {
  for (Rank rank = 0; rank < std::min(end, stages_.size()); ++rank) {
    auto& dirty = stages_[rank]->dirty_;
    while (!dirty.empty()) {
      if (budget-- == 0) return false;
      Unit* unit = dirty.back();
      dirty.pop_back();
      run_unit(*unit);
    }
    constexpr size_t kept_capacity = 1024;
    if (dirty.capacity() > kept_capacity) dirty.shrink_to_fit();
  }
  return true;
}

void Engine::note_change(Topic topic) {
  const auto found = readers_.find(topic | 1);
  if (found == readers_.end()) return;
  for (const Read* read = found->second; read != nullptr; read = read->next) mark(*read->unit);
}

void Engine::mark(Unit& unit) {
  // Taking back the rows of a rule that has thrown must not throw again.
  if (running_ != nullptr && unit.rank <= running_->rank) {
    if (failures_.contains(running_)) return;
    throw std::logic_error("a rule reads a table that it or a later rule writes");
  }
  if (unit.dirty) return;
  unit.dirty = true;
  stages_[unit.rank]->dirty_.push_back(&unit);
}

void Engine::hold(Row& row) {
  if (running_ == nullptr) throw std::logic_error("only a rule can emit a row");
  ++row.holders;
  rows_.push_back(&row);
}

void Engine::run_unit(Unit& unit) {
  ++units_run_;
  unit.dirty = false;
  running_ = &unit;
  if (!failures_.empty()) failures_.erase(&unit);
  try {
    stages_[unit.rank]->derive(unit);
  } catch (const std::exception& fault) {
    // Later rules rely on a unit's rows coming together, so it gets none. It keeps its reads, to be tried
    // again.
    failures_[&unit] = fault.what();
    let_go(std::exchange(rows_, {}));
    keep_outcome(unit);
    throw;
  }
  keep_outcome(unit);
}

void Engine::let_go(std::span<Row* const> rows) {
  for (Row* row : rows) {
    if (--row->holders == 0) row->owner->abandon(*row);
  }
}

void Engine::keep_outcome(Unit& unit) {
  std::ranges::sort(topics_);
  topics_.erase(std::ranges::unique(topics_).begin(), topics_.end());

  const std::span<Read> old_reads = unit.reads();
  const std::span<Row*> old_rows = unit.rows();
  const size_t old_size = unit.block_size();
  const size_t size = (topics_.size() * sizeof(Read)) + std::span(rows_).size_bytes();
  void* const old_block = std::exchange(unit.block, size > 0 ? allocate(size) : nullptr);
  unit.read_count = static_cast<uint32_t>(topics_.size());
  unit.row_count = static_cast<uint32_t>(rows_.size());
  for (size_t i = 0; i < topics_.size(); ++i) link(unit.reads()[i] = {.unit = &unit}, topics_[i]);
  std::ranges::copy(rows_, unit.rows().begin());

  for (const Read& read : old_reads) unlink(read);
  // The new rows are already held, so a row that was emitted again is never seen to go.
  let_go(old_rows);
  if (old_block != nullptr) release(old_block, old_size);
  rows_.clear();
  topics_.clear();
  running_ = nullptr;
  // A unit that read and emitted nothing need not be kept: a change to its key makes it anew.
  if (size == 0 && !failures_.contains(&unit)) stages_[unit.rank]->forget(unit);
}

void Engine::link(Read& read, Topic topic) {
  read.topic_or_previous = topic;
  read.next = std::exchange(readers_[topic], &read);
  if (read.next != nullptr) read.next->topic_or_previous = std::bit_cast<uint64_t>(&read);
}

void Engine::unlink(const Read& read) {
  if (read.next != nullptr) read.next->topic_or_previous = read.topic_or_previous;
  if (!read.is_first()) {
    std::bit_cast<Read*>(read.topic_or_previous)->next = read.next;
  } else if (read.next != nullptr) {
    readers_[read.topic_or_previous] = read.next;
  } else {
    readers_.erase(read.topic_or_previous);
  }
}

}  // namespace weft::engine
