// One configured neighbour: when to dial, which connection to keep, and what becomes of its routes.
// It opens no socket and reads no clock. Its owner reports events, and then follows dialling() and
// deadline().
#pragma once

#include <list>
#include <set>

#include "model/rib.hpp"
#include "net/l3vpn/schema.hpp"
#include "south/bfd/session.hpp"
#include "south/bgp/outbox.hpp"
#include "south/bgp/session.hpp"

namespace weft::south {

/// What all neighbours share.
struct BgpContext {
  model::Rib& rib;
  Advertisements advertisements;
  /// True from the start of the process until it has converged.
  bool restarting = true;
  /// Without a router id each session has its own, and a reflected route may carry any of them.
  std::set<Ipv4> own_identifiers;
  uint32_t med_offset = 0;
};

class BgpPeer {
 public:
  BgpPeer(BgpContext& context, const IpAddress& address, const model::BgpRouter& router,
          model::BgpNeighbor neighbor, Time now);

  void configure(const model::BgpRouter& router, const model::BgpNeighbor& neighbor, Time now);
  /// Ends every connection with a Cease and drops the neighbour's routes. It will dial again.
  void reset(bgp::Reason reason, Time now);
  void advertisements_changed(std::span<const bgp::RouteKey> keys);
  void update_export_policy();
  void bfd_failed(const BfdFailure& failure, Time now);

  /// It may destroy the stream during this or any later call.
  void connected(std::unique_ptr<io::Stream> stream, bool dialled, Time now);
  void dial_failed(const Error& why, Time now);
  /// Returns how many bytes it consumed.
  size_t input(const io::Stream& stream, ByteView bytes, Time now);
  void closed(const io::Stream& stream, const Error& why, Time now);
  /// Runs the timers that are due, and sends one batch of UPDATEs if the stream has drained.
  void tick(Time now);
  /// As BgpSession::extend_hold_timer().
  void extend_hold_timer(Duration stall, Time now) {
    for (BgpSession& session : sessions_) session.extend_hold_timer(stall, now);
  }

  /// Whether a connection attempt should be under way.
  bool dialling() const { return dial_ends_.has_value(); }
  /// When tick() next has work. It may be in the past.
  Time deadline() const;
  /// Whether the neighbour has ever finished sending its table.
  bool synchronized() const { return synchronized_; }
  const model::BgpNeighbor& neighbor() const { return neighbor_; }
  const HashMap<bgp::RouteKey, DroppedRoute>& dropped() const { return dropped_; }
  /// All but `advertised`.
  NeighborStatus status(Time now) const;

 private:
  /// What exists only while a session is established.
  struct Established {
    BgpSession* session;
    BgpOutbox outbox;
    Time since;
    Time last_update;
    bgp::FamilySet awaiting_end_of_rib;
  };

  bgp::Open our_open(const IpAddress& local) const;
  BgpState state() const;
  BgpSession* session_on(const io::Stream& stream);
  bool can_send() const { return up_ && !up_->outbox.empty() && up_->session->stream().queued() == 0; }
  Time dial_deadline() const;
  Time quiet_deadline() const;

  // These return false when they have ended the session.
  bool handle(BgpSession& session, const BgpSession::Event& event, Time now);
  bool opened(BgpSession& session, Time now);
  bool within_prefix_limit(Time now);

  void established(BgpSession& session, Time now);
  void apply(const bgp::Update& update, Time now);
  std::optional<Drop> why_unusable(const bgp::Update& update) const;
  void admit(model::PathAttributes attributes, std::span<const bgp::Route> routes,
             std::optional<Drop> all = {}, const std::string& fault = {});
  void judge_again(Time now);
  void end_with(BgpSession& session, const bgp::Notification& notification, Time now);
  /// Only an end without a NOTIFICATION is `graceful` (RFC 4724 section 4).
  void end(BgpSession& session, bool graceful, Time now);
  void keep_stale(const BgpSession& session, bool graceful, Time now);
  void back_off(Time now);
  void report(std::string error);
  void report_about(const BgpSession& session, std::string error);
  model::Rib::Count received() const;

  BgpContext& context_;
  IpAddress address_;
  model::BgpRouter router_;
  model::BgpNeighbor neighbor_;

  /// At most one is established, and at most one more is opening in each direction.
  std::list<BgpSession> sessions_;
  std::optional<Established> up_;
  Time last_down_;
  Time next_dial_;
  std::optional<Time> dial_ends_;
  unsigned failures_ = 0;
  /// Refuses connections until next_dial_.
  bool idle_ = false;
  Time stale_ends_ = Time::max();
  bool synchronized_ = false;
  /// Kept for `weft why` and for a change of policy, up to a limit.
  HashMap<bgp::RouteKey, DroppedRoute> dropped_;
  bool forgot_dropped_ = false;

  uint64_t times_established_ = 0;
  uint64_t malformed_updates_ = 0;
  std::string last_error_;
  std::string last_logged_;
};

}  // namespace weft::south
