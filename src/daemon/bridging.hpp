// Joins hardware gateways to the state, and freezes the MACs that EVPN finds to be duplicates.
#pragma once

#include "daemon/hold.hpp"
#include "daemon/role.hpp"
#include "net/derivation.hpp"
#include "south/vtep/vteps.hpp"
#include "views/activity.hpp"

namespace weft::daemon {

class Bridging {
 public:
  /// The state already holds what was stored.
  static std::unique_ptr<Bridging> open(io::Loop& loop, net::Derivation& derivation, Journal& journal,
                                        Settler& settler, const Role& role, Hold& hold,
                                        south::OvsdbServer& server, views::Activity& activity);
  virtual ~Bridging() = default;

  /// Call on beginning to lead, before the devices report again.
  virtual void take_over() = 0;
  virtual void publish(Time now) = 0;
  /// Until this is called, devices keep their rows that lead out of the site.
  virtual void peers_heard() = 0;
  virtual south::Vteps& vteps() = 0;
  virtual Result<> forget_vtep(const std::string& name) = 0;
  virtual void clear_duplicates() = 0;
};

}  // namespace weft::daemon
