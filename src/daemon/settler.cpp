#include "daemon/settler.hpp"
#include "base/log.hpp"

namespace weft::daemon {
namespace {

// A few milliseconds of work.
constexpr size_t units_per_turn = 4000;

}  // namespace

Settler::Settler(io::Loop& loop, model::State& state, Journal& journal, Task publish)
    : loop_(&loop), state_(&state), journal_(&journal), publish_(std::move(publish)) {}

Settler::Version Settler::changed() {
  if (!unsettled_since_) unsettled_since_ = io::Loop::now();
  schedule();
  return ++version_;
}

void Settler::when_settled(Task task) {
  if (state_->engine.run(0)) {
    task();
  } else {
    awaiting_settled_.push_back(std::move(task));
    changed();
  }
}

void Settler::when_published(Task task) {
  if (is_published(version_)) {
    task();
  } else {
    awaiting_published_.emplace_back(version_, std::move(task));
  }
}

void Settler::release_groups() {
  keep_groups_ = false;
  changed();
}

void Settler::schedule() {
  if (std::exchange(scheduled_, true)) return;
  loop_->post([this] {
    scheduled_ = false;
    if (!storing_) step();
  });
}

bool Settler::derive_some() {
  try {
    return state_->engine.run(units_per_turn);
  } catch (const std::exception& fault) {
    log::error("a rule failed, so one object has no effect: {}", fault.what());
    return false;
  }
}

void Settler::step() {
  const bool settled = derive_some();
  if (settled) {
    for (const auto& [name, allocations] : state_->allocations()) {
      if (allocations != &state_->group_ids || !keep_groups_) allocations->collect();
    }
  }
  // A freed number may be just what another rule was waiting for.
  if (!settled || !state_->engine.run(0)) {
    schedule();
    return;
  }
  const Version version = version_;
  oldest_change_ = unsettled_since_ ? *std::exchange(unsettled_since_, std::nullopt) : io::Loop::now();
  for (model::Record& record : model::take_allocation_records(*state_)) {
    storing_ |= record.text.has_value();
    journal_->add(std::move(record));
  }
  // A label that a peer has heard must still be the same after a crash. If storing fails, switches are served
  // all the same, and the journal tells whether peers can be.
  if (storing_) {
    journal_->when_tried([this, version] { finish(version); });
  } else {
    finish(version);
  }
  for (const Task& task : std::exchange(awaiting_settled_, {})) when_settled(task);
}

void Settler::finish(Version version) {
  storing_ = false;
  published_ = version;
  publish_();
  while (!awaiting_published_.empty() && is_published(awaiting_published_.front().first)) {
    const Task task = std::move(awaiting_published_.front().second);
    awaiting_published_.pop_front();
    task();
  }
  if (!is_published(version_)) schedule();
}

}  // namespace weft::daemon
