// Fills the histograms of /metrics.
#pragma once

#include "store/store.hpp"
#include "views/activity.hpp"

namespace weft::daemon {

inline void observe_since(prometheus::Histogram& histogram, Time start) {
  histogram.Observe(std::chrono::duration<double>(io::Loop::now() - start).count());
}

/// Stops when it is destroyed. Shared among switches, it times the slowest without a look at the others.
class Stopwatch {
 public:
  Stopwatch(prometheus::Histogram& histogram, Time start) : histogram_(&histogram), start_(start) {}
  ~Stopwatch() {
    if (histogram_ != nullptr) observe_since(*histogram_, start_);
  }
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;

  void cancel() { histogram_ = nullptr; }

 private:
  prometheus::Histogram* histogram_;
  Time start_;
};

class TimedStore : public store::Store {
 public:
  TimedStore(store::Store& store, views::Activity& activity) : store_(&store), activity_(&activity) {}

  Result<> load(const Visit& visit) override { return store_->load(visit); }
  void commit(std::vector<model::Record> records, OnCommit done) override {
    store_->commit(std::move(records),
                   [this, start = io::Loop::now(), then = std::move(done)](Result<> stored) {
                     last_failure_ = stored ? "" : stored.error().message;
                     if (stored) {
                       observe_since(activity_->commits, start);
                     } else {
                       ++activity_->failed_commits;
                     }
                     then(std::move(stored));
                   });
  }

  bool has_old_records() const override { return store_->has_old_records(); }
  std::string problem() const override {
    const std::string known = store_->problem();
    return known.empty() ? last_failure_ : known;
  }
  bool is_failing() const { return !last_failure_.empty(); }

 private:
  store::Store* store_;
  std::string last_failure_;
  views::Activity* activity_;
};

}  // namespace weft::daemon
