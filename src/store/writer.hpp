// The one path by which intent changes.
//
// Operations that queue up during a commit form the next one. Each is tried on the real State, so that the
// next sees it, and all are undone in the same turn of the loop; they are applied for good only once they are
// durable. A watcher of an intent table must therefore only note the key, and act in a later turn.
#pragma once

#include <deque>

#include "model/change.hpp"
#include "model/conflict.hpp"
#include "model/documents.hpp"
#include "store/store.hpp"

namespace weft::store {

/// Settles the rules of membership and lists the conflicts that they find.
using ListConflicts = std::function<std::vector<model::Conflict>()>;

/// What an operation reads and writes. Reads include all that is staged.
class Transaction {
 public:
  const model::State& state();
  const model::Documents& documents() const { return *documents_; }

  /// An entry that exists keeps the author that made it. A change that changes nothing is dropped.
  void stage(model::Change change);
  /// The conflicts that there are with all that is staged.
  std::vector<model::Conflict> conflicts();
  /// Runs `step`, and takes back what it staged if it fails.
  Result<> all_or_nothing(const std::function<Result<>()>& step);
  /// The same, and a conflict that was not there before is a failure.
  Result<> avoiding_conflicts(const std::function<Result<>()>& step);

 private:
  friend class Writer;

  struct Staged {
    model::Change change;
    /// The new document while it is not applied, and the old one while it is.
    std::optional<model::Document> document;
  };

  Transaction(model::State& state, model::Documents& documents, ListConflicts conflicts);
  void toggle_document(Staged& staged);
  void undo_from(size_t first);
  void drop_from(size_t first);
  /// Undoes everything, and gives what must be stored before apply().
  std::vector<model::Record> suspend();
  void apply();

  model::State* state_;
  model::Documents* documents_;
  ListConflicts conflicts_;
  std::vector<Staged> staged_;
  /// How many of staged_ the State has. It gets them only when it is read, so a plain write wakes no rule
  /// early.
  size_t in_state_ = 0;
};

class Writer {
 public:
  struct Hooks {
    ListConflicts conflicts;
    /// The State has changed for good. Called before the acknowledgements.
    std::function<void()> on_applied;
    /// False while the State may differ from the store, as on a member that does not lead.
    std::function<bool()> may_write = [] { return true; };
    /// Optional. Gives a record that is stored and applied together with each commit.
    std::function<model::Record()> revision;
  };
  /// False refuses: what it staged is dropped.
  using Operation = std::function<bool(Transaction&)>;
  /// An error means that the store failed or the queue is full. Unless it is outcome_unknown, nothing
  /// changed.
  using Done = std::function<void(Result<>)>;

  /// Must call `release` when it is done, even if its turn is an error.
  using Task = std::function<void(const Result<>& turn, const std::function<void()>& release)>;

  static constexpr size_t most_queued = 4096;

  /// `store` must not call back after the writer is gone.
  Writer(model::State& state, model::Documents& documents, Store& store, Hooks hooks);

  /// Either function may run inside this call, so it must not be made from inside a rule or a watcher.
  void submit(Operation operation, Done done);
  /// Runs `task` between commits, and holds later writes back until it is done.
  void alone(Task task);

 private:
  struct Queued {
    Operation operation;
    Done done;
  };

  Result<> check_turn() const;
  void drain();
  void run_task();
  void run_operations();
  void commit();
  void finish(const Result<>& stored);

  Store* store_;
  Hooks hooks_;
  Transaction transaction_;
  std::deque<Queued> queue_;
  std::deque<Task> tasks_;
  std::vector<Done> waiting_;
  bool busy_ = false;
};

}  // namespace weft::store
