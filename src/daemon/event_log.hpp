// Logs what derivation has decided and no event shows: problems that come and go, and gateways that move.
#pragma once

#include <set>

#include "base/hash.hpp"
#include "io/throttle.hpp"
#include "net/derivation.hpp"
#include "views/alerts.hpp"

namespace weft::daemon {

class EventLog {
 public:
  /// It looks once a second, so it adds nothing to a write, and what passes sooner is not logged.
  EventLog(io::Loop& loop, const net::Derivation& derivation);

 private:
  void look();
  void compare_problems();
  void compare_gateways();
  std::string label(const net::Subject& subject) const { return label_of(derivation_->state, subject); }

  const net::Derivation* derivation_;
  io::Timer timer_;
  io::ThrottledLog log_;
  uint64_t units_seen_ = 0;
  std::set<views::Problem> problems_;
  /// By router.
  HashMap<Uuid, HostId> gateways_;
};

}  // namespace weft::daemon
