// What becomes of a neighbour's routes: which enter the RIB, and how long they outlive a session.
#include "base/log.hpp"
#include "south/bgp/peer.hpp"

namespace weft::south {
namespace {

constexpr std::chrono::seconds prefix_limit_pause{60};
/// Beyond these a peer's malformed UPDATEs are only counted, so that it cannot fill the log.
constexpr uint64_t most_malformed_logged = 100;
constexpr size_t most_dropped_kept = 100'000;

model::PathAttributes path_attributes(const bgp::Attributes& attributes, const BgpSession& session,
                                      const IpAddress& peer) {
  return {.forwarding = attributes.forwarding,
          .rank = {.med = attributes.med,
                   .as_path_length = attributes.as_path_length,
                   .origin = attributes.origin,
                   .internal = session.dialect().internal},
          .tie_break = {.originator = attributes.originator.value_or(session.theirs().identifier),
                        .cluster_length =
                            static_cast<uint8_t>(std::min<size_t>(attributes.cluster_length, UINT8_MAX)),
                        .peer = peer},
          // RFC 8326 section 4.1.
          .offered_local_pref = attributes.graceful_shutdown ? 0 : attributes.local_pref,
          .own_as_count = static_cast<uint8_t>(
              std::min<int64_t>(std::ranges::count(attributes.crossed, session.ours().as), UINT8_MAX))};
}

bgp::GracefulRestart restart_terms(const BgpSession& session) {
  return session.theirs().graceful_restart.value_or(bgp::GracefulRestart{});
}

}  // namespace

void BgpPeer::established(BgpSession& session, Time now) {
  // The old session goes only now, so that the losing connection of a collision cannot end it.
  if (up_) end(*up_->session, true, now);
  while (sessions_.size() > 1) {
    BgpSession& spare = &sessions_.front() == &session ? sessions_.back() : sessions_.front();
    end_with(spare, {.reason = bgp::Reason::collision}, now);
  }
  dial_ends_.reset();
  ++times_established_;
  last_logged_.clear();

  const bgp::FamilySet families = session.dialect().families;
  std::string names;
  for (const bgp::Family family : families.list())
    names.append(names.empty() ? "" : ", ").append(name_of(family));
  log::info("BGP neighbour {} is established, with {}", address_, names.empty() ? "no family" : names);
  up_ = Established{.session = &session,
                    .outbox = {context_.advertisements, session.dialect(),
                               ExportPolicy::of(neighbor_, context_.med_offset)},
                    .since = now,
                    .last_update = now,
                    .awaiting_end_of_rib = families};
  up_->awaiting_end_of_rib.erase(bgp::Family::rt_constraint);
  // Stale routes stay only where the peer went on forwarding (RFC 4724 section 4.2).
  const bgp::FamilySet preserved = families & restart_terms(session).forwarding;
  for (const bgp::Family family : bgp::all_families) {
    if (!preserved.contains(family)) context_.rib.condemn_stale(address_, family);
  }
  stale_ends_ = now + router_.stale_time;
}

void BgpPeer::keep_stale(const BgpSession& session, bool graceful, Time now) {
  const bgp::GracefulRestart restart = restart_terms(session);
  for (const bgp::Family family : bgp::all_families) {
    if (graceful && restart.families.contains(family)) {
      context_.rib.mark_stale(address_, family);
    } else {
      context_.rib.condemn_all(address_, family);
    }
  }
  stale_ends_ = now + std::min(std::chrono::seconds(restart.restart_time), router_.stale_time);
}

void BgpPeer::apply(const bgp::Update& update, Time now) {
  model::Rib& rib = context_.rib;
  up_->last_update = now;
  for (const bgp::Route& route : update.withdrawn) {
    rib.withdraw(address_, route.key);
    dropped_.erase(route.key);
  }
  model::PathAttributes attributes = path_attributes(update.attributes, *up_->session, address_);
  const std::span routes = update.announced;
  if (update.overlays.empty()) admit(attributes, routes, why_unusable(update), update.fault);
  for (size_t first = 0, end = 0; first < update.overlays.size(); first = end) {
    while (end < update.overlays.size() && update.overlays[end] == update.overlays[first]) ++end;
    attributes.forwarding.overlay = update.overlays[first];
    admit(attributes, routes.subspan(first, end - first), why_unusable(update), update.fault);
  }
  if (!update.fault.empty() && ++malformed_updates_ <= most_malformed_logged) {
    report(fmt::format("treated an UPDATE as a withdrawal: {}", update.fault));
  }
  if (update.end_of_rib) {
    rib.condemn_stale(address_, *update.end_of_rib);
    up_->awaiting_end_of_rib.erase(*update.end_of_rib);
    if (up_->awaiting_end_of_rib.empty()) synchronized_ = true;
  }
}

std::optional<Drop> BgpPeer::why_unusable(const bgp::Update& update) const {
  if (!update.fault.empty()) return Drop::malformed;
  // RFC 4456 section 8.
  const auto& originator = update.attributes.originator;
  if (originator &&
      (router_.router_id ? originator == router_.router_id : context_.own_identifiers.contains(*originator)))
    return Drop::reflected;
  return std::nullopt;
}

void BgpPeer::admit(model::PathAttributes attributes, std::span<const bgp::Route> routes,
                    std::optional<Drop> all, const std::string& fault) {
  attributes.rank.local_pref = imported_local_pref(neighbor_, attributes);
  std::shared_ptr<const DroppedRoute::Shared> shared;
  size_t first_accepted = 0;
  for (size_t at = 0; at < routes.size(); ++at) {
    const auto& [key, labels] = routes[at];
    if (!dropped_.empty()) dropped_.erase(key);
    const std::optional<Drop> why = all ? all : why_dropped(neighbor_, key, attributes);
    if (!why) continue;
    context_.rib.announce(attributes, routes.subspan(first_accepted, at - first_accepted));
    first_accepted = at + 1;
    // It still replaces what the peer said before.
    context_.rib.withdraw(address_, key);
    if (!shared) shared = std::make_shared<DroppedRoute::Shared>(DroppedRoute::Shared{attributes, fault});
    if (dropped_.size() < most_dropped_kept) {
      dropped_[key] = {*why, labels, shared};
    } else {
      forgot_dropped_ = true;
    }
  }
  context_.rib.announce(attributes, routes.subspan(first_accepted));
}

void BgpPeer::judge_again(Time now) {
  std::vector<bgp::RouteKey> stale;
  std::vector<std::pair<bgp::Route, std::shared_ptr<const DroppedRoute::Shared>>> again;
  for (const auto& [key, route] : dropped_) {
    if (route.why == Drop::as_loop || route.why == Drop::filtered)
      again.emplace_back(bgp::Route{key, route.labels}, route.shared);
  }
  HashMap<const model::PathAttributes*, std::shared_ptr<const DroppedRoute::Shared>> copies;
  context_.rib.for_each_path_from(address_, [&](const bgp::RouteKey& key, const model::Path& path) {
    const model::PathAttributes& attributes = path.attributes();
    const bool dropped = why_dropped(neighbor_, key, attributes).has_value();
    if (path.stale) {
      // Announcing it again would make it fresh.
      if (dropped) stale.push_back(key);
    } else if (dropped || attributes.rank.local_pref != imported_local_pref(neighbor_, attributes)) {
      auto& copy = copies[&attributes];
      if (!copy) copy = std::make_shared<DroppedRoute::Shared>(DroppedRoute::Shared{attributes});
      again.emplace_back(bgp::Route{key, path.labels}, copy);
    }
  });
  for (const bgp::RouteKey& key : stale) context_.rib.withdraw(address_, key);
  const bool forgot = std::exchange(forgot_dropped_, false);
  for (const auto& [route, shared] : again) admit(shared->attributes, {&route, 1});
  if (!forgot || !up_ || !up_->session->theirs().route_refresh) return;
  Bytes requests;
  for (const bgp::Family family : up_->session->dialect().families.list())
    bgp::encode_route_refresh(requests, family);
  up_->session->send(requests, now);
}

bool BgpPeer::within_prefix_limit(Time now) {
  const uint32_t limit = neighbor_.prefix_limit.value_or(model::default_prefix_limit);
  if (received().fresh <= limit) return true;
  const bgp::Notification cease{.reason = bgp::Reason::too_many_prefixes,
                                .detail = fmt::format("more than {} routes", limit)};
  report(fmt::format("sent {}", cease));
  reset(cease.reason, now);
  idle_ = true;
  next_dial_ = now + prefix_limit_pause;
  return false;
}

model::Rib::Count BgpPeer::received() const {
  model::Rib::Count total;
  for (const bgp::Family family : bgp::all_families) {
    const auto [fresh, stale] = context_.rib.count(address_, family);
    total.fresh += fresh;
    total.stale += stale;
  }
  return total;
}

}  // namespace weft::south
