// Stores what Weft itself observed or chose. Unlike intent, it is already in force, so a failure to store it
// must not undo it: the records are kept and tried again.
#pragma once

#include <map>

#include "store/store.hpp"

namespace weft::daemon {

class Journal {
 public:
  Journal(io::Loop& loop, store::Store& store) : store_(&store), timer_(loop) {}

  /// Replaces any unsaved record of the same key. It is stored soon, with the others of this turn.
  void add(model::Record record);
  /// Calls back once the store has taken or refused all that was added.
  void when_tried(std::function<void()> done) { waiting_.push_back(std::move(done)); }
  /// With those on their way to the store.
  std::vector<model::Record> unsaved() const;
  /// Gives up on all that is unsaved.
  void discard();

 private:
  using Records = std::map<std::pair<model::Kind, std::string>, model::Record>;

  void schedule(Duration delay);
  void commit();

  store::Store* store_;
  io::Timer timer_;
  Records unsaved_;
  Records sent_;
  std::vector<std::function<void()>> waiting_;
  bool committing_ = false;
  bool failing_ = false;
};

}  // namespace weft::daemon
