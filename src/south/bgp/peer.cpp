// A neighbour's connections and timers. What becomes of its routes is in peer_routes.cpp.
#include "south/bgp/peer.hpp"

#include "base/log.hpp"

namespace weft::south {

using bgp::Reason;

namespace {

constexpr std::chrono::milliseconds first_retry{250};
constexpr unsigned most_doublings = 4;
constexpr std::chrono::seconds dial_timeout{5};
/// A session that ends sooner does not clear the back-off.
constexpr std::chrono::seconds stable_uptime{10};
/// From a peer without graceful restart, this long without an UPDATE counts as End-of-RIB.
constexpr std::chrono::seconds quiet_time{3};
constexpr size_t keys_per_batch = 4096;

/// What a running session cannot change.
auto session_identity(const model::BgpRouter& router, const model::BgpNeighbor& neighbor) {
  return std::tuple(router.as, router.router_id, neighbor.as, neighbor.port, neighbor.md5_password,
                    neighbor.multihop, neighbor.source, neighbor.offered());
}

/// On IPv6, any number but zero will do (RFC 6286).
Ipv4 identifier_from(const IpAddress& local) {
  return local.to_v4().value_or(Ipv4::from_number(static_cast<uint32_t>(hash_of(local)) | 1));
}

}  // namespace

BgpPeer::BgpPeer(BgpContext& context, const IpAddress& address, const model::BgpRouter& router,
                 model::BgpNeighbor neighbor, Time now)
    : context_(context),
      address_(address),
      router_(router),
      neighbor_(std::move(neighbor)),
      next_dial_(now) {}

void BgpPeer::configure(const model::BgpRouter& router, const model::BgpNeighbor& neighbor, Time now) {
  const bool new_identity = session_identity(router, neighbor) != session_identity(router_, neighbor_);
  const bool new_hold_time = router.hold_time != router_.hold_time;
  const bool new_limit = neighbor.prefix_limit != neighbor_.prefix_limit;
  const bool new_imports = !imports_alike(neighbor, neighbor_);
  router_ = router;
  neighbor_ = neighbor;
  if (new_hold_time && !new_identity && up_ && up_->session->theirs().graceful_restart) {
    // Only a new OPEN can change the hold time, but both sides can keep their routes meanwhile.
    while (!sessions_.empty()) end(sessions_.front(), true, now);
  } else if (new_identity || new_hold_time || (new_limit && idle_)) {
    reset(Reason::configuration_change, now);
  }
  for (BgpSession& session : sessions_) session.set_keepalive(router_.keepalive);
  if (new_imports) judge_again(now);
  update_export_policy();
  if (up_) within_prefix_limit(now);
}

void BgpPeer::update_export_policy() {
  if (up_) up_->outbox.set_policy(ExportPolicy::of(neighbor_, context_.med_offset));
}

/// RFC 5882 section 4.3.
void BgpPeer::bfd_failed(const BfdFailure& failure, Time now) {
  // If a session has ended since then and another is up, the peer has restarted, and its BFD with it.
  if (up_ && last_down_ < failure.last_good) end_with(*up_->session, {.reason = Reason::bfd_down}, now);
  // A restart silences BFD too, unless the peer says otherwise.
  if (up_ || !failure.independent) return;
  for (const bgp::Family family : bgp::all_families) context_.rib.condemn_stale(address_, family);
}

void BgpPeer::reset(Reason reason, Time now) {
  while (!sessions_.empty()) {
    sessions_.front().notify({.reason = reason});
    end(sessions_.front(), false, now);
  }
  for (const bgp::Family family : bgp::all_families) context_.rib.condemn_all(address_, family);
  dial_ends_.reset();
  idle_ = false;
  failures_ = 0;
  back_off(now);
}

void BgpPeer::advertisements_changed(std::span<const bgp::RouteKey> keys) {
  if (up_) up_->outbox.changed(keys);
}

bgp::Open BgpPeer::our_open(const IpAddress& local) const {
  const bgp::FamilySet families = neighbor_.offered();
  const int64_t hold_time = router_.hold_time.count();
  const int64_t restart_time = std::min<int64_t>(router_.stale_time.count(), bgp::longest_restart_time);
  return {
      .as = router_.as,
      .hold_time = static_cast<uint16_t>(hold_time == 0 ? 0 : std::clamp<int64_t>(hold_time, 3, UINT16_MAX)),
      .identifier = router_.router_id.value_or(identifier_from(local)),
      .families = families,
      .four_byte_as = true,
      .route_refresh = true,
      // Tunnels are IPv4, so a peer that can name an IPv4 next hop is not invited to name another.
      .extended_next_hop = !local.is_v4() && families.contains(bgp::Family::vpnv4),
      .graceful_restart =
          bgp::GracefulRestart{.restarting = context_.restarting && times_established_ == 0,
                               .restart_time = static_cast<uint16_t>(restart_time),
                               .families = families,
                               .forwarding = router_.announce_forwarding ? families : bgp::FamilySet{}}};
}

void BgpPeer::connected(std::unique_ptr<io::Stream> stream, bool dialled, Time now) {
  if (dialled) dial_ends_.reset();
  if (idle_) return;
  // A peer that connects again has given up its earlier attempt.
  sessions_.remove_if([&](const BgpSession& session) {
    return session.dialled() == dialled && session.state() != BgpState::established;
  });
  const bgp::Open open = our_open(stream->local().address);
  if (!router_.router_id) context_.own_identifiers.insert(open.identifier);
  sessions_.emplace_back(std::move(stream), BgpSession::Terms{open, neighbor_.as, dialled}, now)
      .set_keepalive(router_.keepalive);
}

void BgpPeer::dial_failed(const Error& why, Time now) {
  dial_ends_.reset();
  if (sessions_.empty()) report(why.message);
  back_off(now);
}

size_t BgpPeer::input(const io::Stream& stream, ByteView bytes, Time now) {
  BgpSession* session = session_on(stream);
  if (session == nullptr) return bytes.size();
  for (size_t consumed = 0;;) {
    const auto message = bgp::next_message(bytes.subspan(consumed));
    if (message && !*message) return consumed;
    const auto event = message ? session->receive(**message, now) : std::unexpected(message.error());
    if (!event) end_with(*session, event.error(), now);
    if (!event || !handle(*session, *event, now)) return bytes.size();
    consumed += (*message)->size();
  }
}

bool BgpPeer::handle(BgpSession& session, const BgpSession::Event& event, Time now) {
  if (const auto* update = std::get_if<bgp::Update>(&event)) {
    apply(*update, now);
    return within_prefix_limit(now);
  }
  if (const auto* notified = std::get_if<BgpSession::Notified>(&event)) {
    if (notified->notification.reason != Reason::collision) {
      report_about(session, fmt::format("received {}", notified->notification));
    }
    end(session, false, now);
    return false;
  }
  if (std::holds_alternative<BgpSession::Opened>(event)) return opened(session, now);
  if (std::holds_alternative<BgpSession::Established>(event)) established(session, now);
  if (const auto* refresh = std::get_if<BgpSession::Refresh>(&event)) up_->outbox.refresh(refresh->family);
  return true;
}

/// RFC 4271 section 6.8, with the AS deciding between equal identifiers (RFC 6286 section 2.3).
bool BgpPeer::opened(BgpSession& session, Time now) {
  const auto other = std::ranges::find(sessions_, BgpState::open_confirm, &BgpSession::state);
  const bool we_dial = std::pair(session.ours().identifier, session.ours().as) >
                       std::pair(session.theirs().identifier, session.theirs().as);
  // With graceful restart a new connection means that the old one died unseen (RFC 4724 section 4.2).
  const bool redundant = up_ && !up_->session->theirs().graceful_restart;
  if (redundant || (other != sessions_.end() && session.dialled() != we_dial)) {
    end_with(session, {.reason = Reason::collision}, now);
    return false;
  }
  if (other != sessions_.end()) end_with(*other, {.reason = Reason::collision}, now);
  session.confirm(now);
  return true;
}

void BgpPeer::closed(const io::Stream& stream, const Error& why, Time now) {
  BgpSession* session = session_on(stream);
  if (session == nullptr) return;
  report_about(*session, fmt::format("connection lost in {}: {}", name_of(session->state()), why.message));
  end(*session, true, now);
}

void BgpPeer::tick(Time now) {
  for (auto next = sessions_.begin(); next != sessions_.end();) {
    BgpSession& session = *next++;
    if (const auto alive = session.tick(now); !alive) end_with(session, alive.error(), now);
  }
  if (now >= stale_ends_) {
    stale_ends_ = Time::max();
    for (const bgp::Family family : bgp::all_families) context_.rib.condemn_stale(address_, family);
  }
  if (now >= quiet_deadline()) synchronized_ = true;
  if (now >= dial_deadline()) {
    if (dialling()) {
      dial_failed({fmt::format("no answer from {}", Endpoint{address_, neighbor_.port})}, now);
    } else {
      idle_ = false;
      dial_ends_ = now + dial_timeout;
    }
  }
  if (can_send()) {
    Bytes updates;
    if (const Result<> sent = up_->outbox.drain(updates, keys_per_batch); !sent) report(sent.error().message);
    up_->session->send(updates, now);
  }
}

Time BgpPeer::deadline() const {
  if (can_send()) return Time::min();
  Time earliest = std::min({stale_ends_, quiet_deadline(), dial_deadline()});
  for (const BgpSession& session : sessions_) earliest = std::min(earliest, session.deadline());
  return earliest;
}

Time BgpPeer::dial_deadline() const {
  return dial_ends_.value_or(sessions_.empty() ? next_dial_ : Time::max());
}

Time BgpPeer::quiet_deadline() const {
  if (synchronized_ || !up_ || up_->session->theirs().graceful_restart) return Time::max();
  return up_->last_update + quiet_time;
}

void BgpPeer::end_with(BgpSession& session, const bgp::Notification& notification, Time now) {
  if (notification.reason != Reason::collision) report_about(session, fmt::format("sent {}", notification));
  session.notify(notification);
  end(session, false, now);
}

void BgpPeer::end(BgpSession& session, bool graceful, Time now) {
  if (up_ && up_->session == &session) {
    if (now - up_->since >= stable_uptime) failures_ = 0;
    keep_stale(session, graceful, now);
    log::warning("BGP neighbour {} is down; {} of its routes are kept for a restart", address_,
                 received().stale);
    up_.reset();
    last_down_ = now;
    dropped_ = {};
    forgot_dropped_ = false;
  }
  sessions_.remove_if([&](const BgpSession& other) { return &other == &session; });
  if (sessions_.empty()) back_off(now);
}

void BgpPeer::back_off(Time now) {
  const Duration delay = first_retry * (1U << std::min(failures_++, most_doublings));
  // Up to a quarter less, so that two speakers do not collide for ever (RFC 4271 section 10).
  const auto jitter = static_cast<int>(hash_of(now.time_since_epoch().count(), hash_of(address_)) % 256);
  next_dial_ = now + delay - delay * jitter / 1024;
}

void BgpPeer::report(std::string error) {
  if (error != last_logged_) log::warning("BGP neighbour {}: {}", address_, error);
  last_logged_ = error;
  last_error_ = std::move(error);
}

/// The loss of a spare connection is no error.
void BgpPeer::report_about(const BgpSession& session, std::string error) {
  if (sessions_.size() == 1 || session.state() == BgpState::established) report(std::move(error));
}

BgpSession* BgpPeer::session_on(const io::Stream& stream) {
  const auto found = std::ranges::find_if(
      sessions_, [&](const BgpSession& session) { return &session.stream() == &stream; });
  return found == sessions_.end() ? nullptr : &*found;
}

BgpState BgpPeer::state() const {
  if (idle_) return BgpState::idle;
  BgpState furthest = dialling() ? BgpState::connect : BgpState::active;
  for (const BgpSession& session : sessions_) furthest = std::max(furthest, session.state());
  return furthest;
}

NeighborStatus BgpPeer::status(Time now) const {
  const auto [fresh, stale] = received();
  NeighborStatus status{.address = address_,
                        .as = neighbor_.as,
                        .state = state(),
                        .received = fresh + stale,
                        .stale = stale,
                        .times_established = times_established_,
                        .malformed_updates = malformed_updates_,
                        .dropped = dropped_.size(),
                        .last_error = last_error_};
  if (!up_) return status;
  const BgpSession& session = *up_->session;
  status.router_id = session.theirs().identifier;
  status.families = session.dialect().families.list();
  status.uptime = std::chrono::floor<std::chrono::seconds>(now - up_->since);
  status.hold_time = session.hold_time();
  status.graceful_restart = session.theirs().graceful_restart.has_value();
  status.pending = up_->outbox.pending();
  return status;
}

}  // namespace weft::south
