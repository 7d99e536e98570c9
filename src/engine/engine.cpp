#include "engine/engine.hpp"

#include <algorithm>
#include <stdexcept>

namespace weft::engine {

void Engine::add(std::unique_ptr<Stage> stage) {
  stage->rank_ = stages_.size();
  stages_.push_back(std::move(stage));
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
  }
  return true;
}

void Engine::note_change(Topic topic) {
  const auto found = readers_.find(topic);
  if (found == readers_.end()) return;
  for (const Read* read = found->second; read != nullptr; read = read->next) mark(*read->unit);
}

void Engine::mark(Unit& unit) {
  if (running_ != nullptr && unit.stage->rank_ <= running_->stage->rank_) {
    throw std::logic_error("a rule reads a table that it or a later rule writes");
  }
  if (unit.dirty) return;
  unit.dirty = true;
  unit.stage->dirty_.push_back(&unit);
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
  const bool exists = unit.stage->derive(unit);
  replace_reads(unit);
  // The new rows are already held, so a row that was emitted again is never seen to go.
  for (Row* row : unit.rows) {
    if (--row->holders == 0) row->owner->abandon(*row);
  }
  unit.rows.assign(rows_.begin(), rows_.end());
  rows_.clear();
  topics_.clear();
  running_ = nullptr;
  if (!exists) unit.stage->forget(unit);
}

void Engine::replace_reads(Unit& unit) {
  std::ranges::sort(topics_);
  topics_.erase(std::ranges::unique(topics_).begin(), topics_.end());
  if (std::ranges::equal(topics_, unit.reads, {}, {}, &Read::topic)) return;

  for (const Read& read : unit.reads) {
    if (read.next != nullptr) read.next->previous = read.previous;
    if (read.previous != nullptr) {
      read.previous->next = read.next;
    } else if (read.next != nullptr) {
      readers_[read.topic] = read.next;
    } else {
      readers_.erase(read.topic);
    }
  }
  unit.reads.resize(topics_.size());
  for (size_t i = 0; i < topics_.size(); ++i) {
    Read*& first = readers_[topics_[i]];
    unit.reads[i] = {.topic = topics_[i], .unit = &unit, .next = first};
    if (first != nullptr) first->previous = &unit.reads[i];
    first = &unit.reads[i];
  }
}

}  // namespace weft::engine
