// Stores what Weft itself observed or chose. Unlike intent, it is already in force, so a failure to store it
// must not undo it: the records are kept and tried again.
#pragma once

#include <map>

#include "store/store.hpp"

namespace weft::daemon {

class Journal {
 public:
  /// `on_recovery` is called when the store takes what it had refused.
  Journal(io::Loop& loop, store::Store& store, std::function<void()> on_recovery)
      : store_(&store), on_recovery_(std::move(on_recovery)), timer_(loop) {}

  /// Replaces any unsaved record of the same key. It is stored soon, with the others of this turn.
  void add(model::Record record);
  /// Calls back once the store has taken or refused all that was added.
  void when_tried(std::function<void()> done) { waiting_.push_back(std::move(done)); }
  /// With those on their way to the store.
  std::vector<model::Record> unsaved() const;
  /// Whether the store has refused an allocation that peers would hear of.
  bool lacks_advertised_allocation() const;
  /// Gives up on all that is unsaved.
  void discard();

 private:
  using Records = std::map<std::pair<model::Kind, std::string>, model::Record>;

  void schedule(Duration delay);
  void commit();

  store::Store* store_;
  std::function<void()> on_recovery_;
  io::Timer timer_;
  Records unsaved_;
  Records sent_;
  std::vector<std::function<void()>> waiting_;
  bool committing_ = false;
  bool failing_ = false;
};

}  // namespace weft::daemon
