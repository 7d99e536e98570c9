// Joins the BGP speaker to the state and to the derived advertisements.
#pragma once

#include <set>
#include "daemon/settler.hpp"
#include "net/outputs.hpp"
#include "south/bgp/speaker.hpp"

namespace weft::daemon {

class Peering {
 public:
  struct Options {
    Endpoint listen;
    /// Other members have sessions with the same neighbours.
    bool shared = false;
    std::function<void()> on_converged;
  };

  Peering(io::Loop& loop, model::State& state, net::Outputs& outputs, Settler& settler, Options options);

  south::Speaker& speaker() { return *speaker_; }
  /// Call only while the outputs are settled and complete. While `frozen`, peers hear of no change.
  void publish(bool frozen);
  /// Peers keep the routes of a member that has died or hangs, and those grow old. So each time a member
  /// leaves, the others lower their MED below its. It takes effect at the next publish().
  void set_epoch(uint64_t epoch);

 private:
  void publish_advertisements();
  void follow_drained_hosts();
  void configure();
  const bgp::Advertisement* find(const bgp::RouteKey& key);
  const bgp::Advertisement* as_sent(const bgp::Advertisement* advertisement);

  model::State* state_;
  net::Outputs* outputs_;
  bool shared_;
  std::unique_ptr<south::Speaker> speaker_;
  bool configuration_changed_ = true;
  uint32_t med_offset_ = 0;
  /// The tunnel addresses of drained hosts, whose routes ask peers to prefer any other (RFC 8326).
  std::set<IpAddress> drained_;
  bgp::Advertisement membership_;
  bgp::Advertisement altered_;
};

}  // namespace weft::daemon
