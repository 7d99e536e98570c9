#include "daemon/role.hpp"

#include "base/log.hpp"
#include "model/snapshot.hpp"

namespace weft::daemon {

Role::Role(const Parts& parts) : parts_(parts), cluster_(dynamic_cast<store::SharedStore*>(&parts.store)) {
  or_throw(parts_.store.load([this](const model::Record& record) { return apply(record); }));
  follow();
}

void Role::start(const store::Member& self, Hooks hooks) {
  hooks_ = std::move(hooks);
  if (cluster_ == nullptr) return lead();
  cluster_->join(self, {.on_changes = [this](const auto& records) { apply_all(records); },
                        .on_snapshot =
                            [this](std::vector<model::Record> records) {
                              hooks_.on_replaced();
                              ahead_ = false;
                              apply_all(model::changes_between(
                                  model::all_records(parts_.state, parts_.documents), std::move(records)));
                            },
                        .on_membership = [this] { on_membership(); }});
}

std::optional<uint64_t> Role::term() const {
  return cluster_ == nullptr || cluster_->leads() ? leading_ : std::nullopt;
}

south::Leadership Role::leadership() const {
  return {
      .shared = cluster_ != nullptr,
      .term = [this] { return term(); },
      .is_renewed_since = [this](Time since) { return cluster_ == nullptr || cluster_->renewed() > since; },
      .is_unelected = [this] { return cluster_ != nullptr && cluster_->membership().read_only; }};
}

bool Role::is_complete() const {
  if (leading_) return term().has_value();
  // Groups follow each member's own routes, and matter only to switches.
  return !ahead_ && std::ranges::none_of(parts_.state.allocations(), [this](const auto& named) {
    return named.second != &parts_.state.group_ids && named.second->is_waiting();
  });
}

void Role::on_membership() {
  const store::Membership& now = cluster_->membership();
  if (now.leading && !ahead_) {
    log::info("leading the cluster, in term {}{}", now.term,
              now.read_only ? ", though etcd is too full to write" : "");
    lead();
  } else if (!now.leading && ahead_) {
    if (leading_) log::warning("no longer leading the cluster");
    follow();
  }
  hooks_.on_membership();
}

void Role::lead() {
  ++turn_;
  leading_ = cluster_ != nullptr ? cluster_->membership().term : 0;
  ahead_ = true;
  for (const auto& [name, allocations] : parts_.state.allocations()) allocations->follow(false);
  hooks_.on_lead();
}

void Role::follow() {
  ++turn_;
  leading_.reset();
  for (const auto& [name, allocations] : parts_.state.allocations()) {
    allocations->take_changes();
    allocations->follow(true);
  }
  parts_.journal.discard();
  parts_.settler.changed();
}

void Role::restore(std::vector<model::Record> records, const store::Store::OnCommit& done) {
  // The store is changed by difference from the state, so the two must first agree.
  for (model::Record& record : model::take_allocation_records(parts_.state))
    parts_.journal.add(std::move(record));
  const std::vector<model::Record> unsaved = parts_.journal.unsaved();
  const auto changes = std::make_shared<const std::vector<model::Record>>(
      model::changes_between(model::all_records(parts_.state, parts_.documents), std::move(records)));
  std::vector<model::Record> batch = unsaved;
  batch.insert(batch.end(), changes->begin(), changes->end());
  follow();
  parts_.store.commit(std::move(batch), [this, unsaved, changes, done, turn = turn_](const Result<>& stored) {
    // Otherwise it was deposed meanwhile, and a snapshot will tell.
    if (turn == turn_) {
      if (stored) {
        log::info("restored a backup, which changed {} records", changes->size());
        hooks_.on_replaced();
        apply_all(*changes);
      } else {
        for (const model::Record& record : unsaved) parts_.journal.add(record);
      }
      lead();
    }
    done(stored);
  });
}

Result<> Role::apply(const model::Record& record) {
  parts_.documents.apply(record);
  return model::apply(parts_.state, record);
}

void Role::apply_all(std::span<const model::Record> records) {
  // A member that skipped a record would later lead with a wrong state.
  for (const model::Record& record : records) or_throw(apply(record));
  parts_.settler.changed();
}

}  // namespace weft::daemon
