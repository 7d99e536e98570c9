// Who decides. While this process leads, the store follows its state; otherwise its state follows the store.
#pragma once

#include "daemon/settler.hpp"
#include "model/documents.hpp"
#include "south/leadership.hpp"
#include "store/shared.hpp"

namespace weft::daemon {

class Role {
 public:
  struct Parts {
    model::State& state;
    model::Documents& documents;
    store::Store& store;
    Journal& journal;
    Settler& settler;
  };
  struct Hooks {
    std::function<void()> on_lead;
    /// The state is no longer the one that this process led with.
    std::function<void()> on_replaced;
    std::function<void()> on_membership;
  };

  /// Loads the store. Throws std::runtime_error if it cannot.
  explicit Role(const Parts& parts);
  /// With a store of its own it leads at once.
  void start(const store::Member& self, Hooks hooks);

  /// Null with a store of its own.
  const store::SharedStore* cluster() const { return cluster_; }
  /// Nothing unless it may write, to the store and to switches.
  std::optional<uint64_t> term() const;
  south::Leadership leadership() const;
  /// Whether the settled outputs are those of a stored state, with all its allocations.
  bool is_complete() const;

  /// Replaces all that is stored. No write of intent may be under way.
  void restore(std::vector<model::Record> records, const store::Store::OnCommit& done);

 private:
  void on_membership();
  void lead();
  void follow();
  Result<> apply(const model::Record& record);
  void apply_all(std::span<const model::Record> records);

  Parts parts_;
  store::SharedStore* cluster_;
  Hooks hooks_;
  /// The term in which it took charge.
  std::optional<uint64_t> leading_;
  /// It has led, and may hold what was never stored.
  bool ahead_ = false;
  /// Counts the changes of role.
  uint64_t turn_ = 0;
};

}  // namespace weft::daemon
