// Fills the histograms of /metrics.
#pragma once

#include "api/activity.hpp"
#include "store/store.hpp"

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
  TimedStore(store::Store& store, api::Activity& activity) : store_(&store), activity_(&activity) {}

  Result<> load(const Visit& visit) override { return store_->load(visit); }
  void commit(std::vector<model::Record> records, OnCommit done) override {
    store_->commit(std::move(records),
                   [this, start = io::Loop::now(), then = std::move(done)](Result<> stored) {
                     if (stored) {
                       observe_since(activity_->commits, start);
                     } else {
                       ++activity_->failed_commits;
                     }
                     then(std::move(stored));
                   });
  }

 private:
  store::Store* store_;
  api::Activity* activity_;
};

}  // namespace weft::daemon
