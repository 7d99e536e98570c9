#include "south/bgp/session.hpp"

namespace weft::south {

using bgp::MessageType;
using bgp::Reason;
using bgp::refuse;

namespace {

/// Shorter than the four minutes that RFC 4271 suggests, because Weft does not dial while it waits.
constexpr std::chrono::seconds open_wait{30};
/// RFC 9687 section 6.
constexpr std::chrono::seconds least_send_hold_time{480};

Bytes keepalive_message() {
  Bytes message;
  bgp::encode_keepalive(message);
  return message;
}

}  // namespace

BgpSession::BgpSession(std::unique_ptr<io::Stream> stream, const Terms& terms, Time now)
    : stream_(std::move(stream)), terms_(terms), hold_time_(open_wait), last_heard_(now) {
  Bytes message;
  bgp::encode_open(message, terms_.open);
  send(message, now);
}

bgp::Decoded<BgpSession::Event> BgpSession::receive(const bgp::Message& message, Time now) {
  last_heard_ = now;
  if (message.type == MessageType::notification) return Notified{bgp::decode_notification(message.body)};
  const auto unexpected = [&](Reason reason) {
    return refuse(reason, {}, {std::to_underlying(message.type)});
  };
  if (state_ == BgpState::open_sent) {
    if (message.type != MessageType::open) return unexpected(Reason::unexpected_in_open_sent);
    return receive_open(message.body);
  }
  if (state_ == BgpState::open_confirm) {
    if (message.type != MessageType::keepalive) return unexpected(Reason::unexpected_in_open_confirm);
    state_ = BgpState::established;
    return Established{};
  }
  if (message.type == MessageType::open) return unexpected(Reason::unexpected_in_established);
  if (message.type == MessageType::update) {
    auto update = bgp::decode_update(message.body, dialect_);
    if (!update) return std::unexpected(std::move(update.error()));
    return std::move(*update);
  }
  if (message.type == MessageType::route_refresh) {
    const auto family = bgp::decode_route_refresh(message.body);
    if (family && dialect_.families.contains(*family)) return Refresh{*family};
  }
  return Nothing{};
}

bgp::Decoded<BgpSession::Event> BgpSession::receive_open(ByteView body) {
  auto open = bgp::decode_open(body);
  if (!open) return std::unexpected(std::move(open.error()));
  theirs_ = *open;
  dialect_ = {.local_as = ours().as,
              .internal = terms_.peer_as == ours().as,
              .four_byte_as = theirs_.four_byte_as,
              .extended_next_hop = theirs_.extended_next_hop,
              .families = ours().families & theirs_.families,
              .local_address = stream_->local().address};
  if (theirs_.as != terms_.peer_as) {
    return refuse(Reason::bad_peer_as, fmt::format("it is in AS {}, not {}", theirs_.as, terms_.peer_as));
  }
  // RFC 6286 section 2.2.
  if (dialect_.internal && theirs_.identifier == ours().identifier) {
    return refuse(Reason::bad_identifier, fmt::format("{} is our own", theirs_.identifier));
  }
  if (dialect_.families.empty() || dialect_.families == bgp::FamilySet{bgp::Family::rt_constraint}) {
    return refuse(Reason::unsupported_capability, "no address family in common",
                  bgp::multiprotocol_capabilities(ours().families));
  }
  hold_time_ = std::chrono::seconds(std::min(ours().hold_time, theirs_.hold_time));
  return Opened{};
}

void BgpSession::confirm(Time now) {
  state_ = BgpState::open_confirm;
  send(keepalive_message(), now);
  if (hold_time_.count() > 0) stream_->keep_alive_with(keepalive_message());
}

bgp::Decoded<void> BgpSession::tick(Time now) {
  if (now >= hold_deadline()) return refuse(Reason::hold_timer_expired);
  if (now >= send_hold_deadline()) return refuse(Reason::send_hold_timer_expired, "the peer does not read");
  if (now >= keepalive_deadline()) send(keepalive_message(), now);
  return {};
}

Time BgpSession::deadline() const {
  return std::min({hold_deadline(), send_hold_deadline(), keepalive_deadline()});
}

void BgpSession::send(ByteView messages, Time now) {
  if (messages.empty()) return;
  if (stream_->queued() == 0) queued_since_ = now;
  last_sent_ = now;
  stream_->send(messages);
}

void BgpSession::notify(const bgp::Notification& notification) {
  Bytes message;
  bgp::encode_notification(message, notification);
  stream_->send(message);
  stream_->finish();
}

Time BgpSession::hold_deadline() const {
  return hold_time_.count() == 0 ? Time::max() : last_heard_ + hold_time_;
}

Time BgpSession::send_hold_deadline() const {
  if (stream_->queued() == 0) return Time::max();
  return queued_since_ + std::max(least_send_hold_time, 2 * hold_time_);
}

Time BgpSession::keepalive_deadline() const {
  if (state_ == BgpState::open_sent || hold_time_.count() == 0) return Time::max();
  const std::chrono::seconds longest = hold_time_ / 3;
  return last_sent_ + (keepalive_.count() > 0 ? std::min(keepalive_, longest) : longest);
}

}  // namespace weft::south
