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

void Journal::commit() {
  committing_ = true;
  std::vector<model::Record> records;
  for (const auto& [key, record] : unsaved_) records.push_back(record);
  store_->commit(std::move(records), [this, sent = std::exchange(unsaved_, {}),
                                      waiting = std::exchange(waiting_, {})](const Result<>& stored) mutable {
    committing_ = false;
    if (!stored && !failing_)
      log::error("cannot store observations, and will retry: {}", stored.error().message);
    failing_ = !stored;
    if (!unsaved_.empty()) {
      schedule({});
    } else if (failing_) {
      schedule(std::chrono::seconds(5));
    }
    if (failing_) unsaved_.merge(sent);
    for (const auto& done : waiting) done();
  });
}

}  // namespace weft::daemon
