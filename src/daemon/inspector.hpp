// Has every switch compared with what it should hold, a few at a time.
#pragma once

#include <list>

#include "south/switch/switches.hpp"
#include "south/vtep/vteps.hpp"
#include "views/backend.hpp"

namespace weft::daemon {

class Inspector {
 public:
  using Done = std::function<void(const views::Comparison&)>;

  Inspector(io::Loop& loop, const model::State& state, south::Switches& switches, south::Vteps& vteps)
      : loop_(&loop), state_(&state), switches_(&switches), vteps_(&vteps) {}

  /// Calls back, never at once, when all that is connected is compared and repaired, or after the time-out.
  void compare(Duration timeout, Done done);

 private:
  struct Round {
    Round(io::Loop& loop, Done callback) : done(std::move(callback)), deadline(loop), poll(loop) {}

    Done done;
    io::Timer deadline;
    io::Timer poll;
    std::vector<HostId> waiting;
    std::map<HostId, south::Switches::Wait> running;
    views::Comparison outcome;
  };
  using Rounds = std::list<Round>;

  void advance(Rounds::iterator round);
  void finish(Rounds::iterator round);

  io::Loop* loop_;
  const model::State* state_;
  south::Switches* switches_;
  south::Vteps* vteps_;
  Rounds rounds_;
};

}  // namespace weft::daemon
