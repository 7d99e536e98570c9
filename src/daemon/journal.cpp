#include "daemon/journal.hpp"

#include "base/log.hpp"

namespace weft::daemon {

void Journal::add(model::Record record) {
  auto key = std::pair(record.kind, record.key);
  unsaved_.insert_or_assign(std::move(key), std::move(record));
  schedule({});
}

void Journal::schedule(Duration delay) {
  if (!committing_) timer_.after(delay, [this] { commit(); });
}

std::vector<model::Record> Journal::unsaved() const {
  std::vector<model::Record> records;
  for (const Records* part : {&sent_, &unsaved_}) {
    for (const auto& [key, record] : *part) records.push_back(record);
  }
  return records;
}

bool Journal::lacks_advertised_allocation() const {
  const auto is_advertised = [](const Records::value_type& entry) {
    const model::Record& record = entry.second;
    return record.kind == model::Kind::allocation && record.text &&
           (record.key.starts_with("label ") || record.key.starts_with("rd-number "));
  };
  return failing_ &&
         (std::ranges::any_of(unsaved_, is_advertised) || std::ranges::any_of(sent_, is_advertised));
}

void Journal::discard() {
  failing_ = false;
  unsaved_.clear();
  sent_.clear();
}

void Journal::commit() {
  if (unsaved_.empty()) {
    for (const auto& done : std::exchange(waiting_, {})) done();
    return;
  }
  committing_ = true;
  sent_ = std::exchange(unsaved_, {});
  store_->commit(unsaved(), [this, waiting = std::exchange(waiting_, {})](const Result<>& stored) {
    committing_ = false;
    Records sent = std::exchange(sent_, {});
    const bool failed = !stored && !sent.empty();
    const bool was_failing = std::exchange(failing_, failed);
    if (failed && !was_failing)
      log::error("cannot store observations, and will retry: {}", stored.error().message);
    if (was_failing && !failed) on_recovery_();
    if (!unsaved_.empty() || !waiting_.empty()) {
      schedule({});
    } else if (failed) {
      schedule(std::chrono::seconds(5));
    }
    if (failed) unsaved_.merge(sent);
    for (const auto& done : waiting) done();
  });
}

}  // namespace weft::daemon
