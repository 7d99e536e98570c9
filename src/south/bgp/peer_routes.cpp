// What becomes of a neighbour's routes: which enter the RIB, and how long they outlive a session.
#include "base/log.hpp"
#include "south/bgp/peer.hpp"

namespace weft::south {
namespace {

constexpr std::chrono::seconds prefix_limit_pause{60};
/// Beyond these a peer's malformed UPDATEs are only counted, so that it cannot fill the log.
constexpr uint64_t most_malformed_logged = 100;

model::PathAttributes path_attributes(const bgp::Attributes& attributes, const BgpSession& session,
                                      const IpAddress& peer) {
  return {.forwarding = attributes.forwarding,
          .rank = {.local_pref = attributes.local_pref,
                   .med = attributes.med,
                   .as_path_length = attributes.as_path_length,
                   .origin = attributes.origin,
                   .internal = session.dialect().internal},
          .tie_break = {
              .originator = attributes.originator.value_or(session.theirs().identifier),
              .cluster_length = static_cast<uint8_t>(std::min<size_t>(attributes.cluster_length, UINT8_MAX)),
              .peer = peer}};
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
                    .outbox = {context_.advertisements, session.dialect()},
                    .since = now,
                    .last_update = now,
                    .awaiting_end_of_rib = families};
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
  for (const bgp::Route& route : update.withdrawn) rib.withdraw(address_, route.key);
  if (is_usable(update)) {
    rib.announce(path_attributes(update.attributes, *up_->session, address_), update.announced);
  } else {
    // It still replaces what the peer said before.
    for (const bgp::Route& route : update.announced) rib.withdraw(address_, route.key);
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

bool BgpPeer::is_usable(const bgp::Update& update) const {
  if (update.announced.empty() || !update.fault.empty()) return false;
  const bgp::Attributes& attributes = update.attributes;
  // Loops: RFC 4271 section 9.1.2 and RFC 4456 section 8.
  if (std::ranges::count(attributes.crossed, router_.as) != 0) return false;
  if (const auto& originator = attributes.originator) {
    if (router_.router_id ? originator == router_.router_id : context_.own_identifiers.contains(*originator))
      return false;
  }
  return !attributes.excludes_vxlan || update.announced.front().key.family() != bgp::Family::evpn;
}

bool BgpPeer::within_prefix_limit(Time now) {
  if (!neighbor_.prefix_limit || received().fresh <= *neighbor_.prefix_limit) return true;
  const bgp::Notification cease{.reason = bgp::Reason::too_many_prefixes,
                                .detail = fmt::format("more than {} routes", *neighbor_.prefix_limit)};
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
