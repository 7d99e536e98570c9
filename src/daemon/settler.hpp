// Drives the engine: derives in slices that leave room for I/O, stores new allocations, and then publishes.
#pragma once

#include <deque>

#include "daemon/journal.hpp"
#include "model/state.hpp"

namespace weft::daemon {

class Settler {
 public:
  using Task = std::function<void()>;
  /// Counts the calls to changed().
  using Version = uint64_t;

  Settler(io::Loop& loop, model::State& state, Journal& journal, Task publish);

  /// Call after each change to the state.
  Version changed();
  bool is_published(Version version) const { return version <= published_; }
  /// During a publication: when the first of its changes was made.
  Time oldest_change() const { return oldest_change_; }
  /// Runs `task` when the derived tables agree with the state.
  void when_settled(Task task);
  /// Runs `task` when all changes so far have been published.
  void when_published(Task task);
  /// Until this is called, switches may hold groups from before a restart, so their numbers stay taken.
  void release_groups();

 private:
  void schedule();
  bool derive_some();
  void step();
  void finish(Version version);

  io::Loop* loop_;
  model::State* state_;
  Journal* journal_;
  Task publish_;
  std::vector<Task> awaiting_settled_;
  std::deque<std::pair<Version, Task>> awaiting_published_;
  Version version_ = 0;
  Version published_ = 0;
  std::optional<Time> unsettled_since_;
  Time oldest_change_;
  bool scheduled_ = false;
  bool storing_ = false;
  bool keep_groups_ = true;
};

}  // namespace weft::daemon
