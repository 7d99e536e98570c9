#include "south/bfd/session.hpp"

#include "base/hash.hpp"

namespace weft::south {
namespace {

using Diagnostic = packet::Bfd::Diagnostic;

/// RFC 5880 section 6.8.3.
constexpr std::chrono::milliseconds interval_while_down{1000};

}  // namespace

void BfdSession::configure(const model::BfdTerms& terms) {
  if (std::exchange(terms_, terms) == terms) return;
  has_news_ = true;
  polling_ = state_ == State::up;
  if (!polling_) agreed_ = terms;
}

/// RFC 5880 section 6.8.6.
std::optional<BfdFailure> BfdSession::receive(const packet::Bfd& packet, Time now) {
  heard_ = packet;
  heard_at_ = now;
  owes_final_ |= packet.poll;
  if (packet.final && std::exchange(polling_, false)) agreed_ = terms_;
  if (packet.state >= State::init) last_good_ = {now, packet.independent};

  if (packet.state == State::admin_down) {
    if (state_ != State::down) enter(State::down, Diagnostic::neighbor_down);
    return std::nullopt;
  }
  if (state_ == State::up)
    return packet.state == State::down ? enter(State::down, Diagnostic::neighbor_down) : std::nullopt;
  if (state_ == State::down && packet.state == State::down) return enter(State::init);
  const bool agrees = packet.state == State::init || (state_ == State::init && packet.state == State::up);
  return agrees ? enter(State::up) : std::nullopt;
}

std::optional<BfdFailure> BfdSession::check(Time now) {
  if (now < expiry()) return std::nullopt;
  heard_.reset();
  return state_ != State::down ? enter(State::down, Diagnostic::expired) : std::nullopt;
}

std::optional<BfdFailure> BfdSession::enter(State state, Diagnostic why) {
  const bool failed = std::exchange(state_, state) == State::up;
  diagnostic_ = why;
  has_news_ = true;
  // Coming up changes the interval, which the peer must confirm.
  polling_ = state == State::up;
  agreed_ = terms_;
  return failed ? std::optional(last_good_) : std::nullopt;
}

packet::Bfd BfdSession::current() const {
  return {.state = state_,
          .diagnostic = diagnostic_,
          .multiplier = terms_.multiplier,
          .my_discriminator = discriminator_,
          .your_discriminator = heard_ ? heard_->my_discriminator : 0,
          .min_tx = state_ == State::up ? terms_.min_tx : std::max(terms_.min_tx, interval_while_down),
          .min_rx = terms_.min_rx};
}

packet::Bfd BfdSession::farewell() const {
  packet::Bfd packet = current();
  packet.state = State::admin_down;
  packet.diagnostic = Diagnostic::admin_down;
  return packet;
}

std::optional<packet::Bfd> BfdSession::transmit(Time now) {
  if (!sent_at_) {
    // After a quick restart the peer's session is still up, and a plain Down would end a graceful restart.
    sent_at_ = now;
    return farewell();
  }
  packet::Bfd packet = current();
  packet.final = std::exchange(owes_final_, false);
  if (packet.final) return packet;
  if (!std::exchange(has_news_, false) && now < next_periodic()) return std::nullopt;
  sent_at_ = now;
  packet.poll = polling_;
  return packet;
}

/// RFC 5880 section 6.8.7.
Time BfdSession::next_periodic() const {
  if (heard_ && (heard_->min_rx.count() == 0 ||
                 (heard_->demand && heard_->state == State::up && state_ == State::up && !polling_)))
    return Time::max();
  Duration interval = state_ == State::up ? std::min(terms_.min_tx, agreed_.min_tx) : current().min_tx;
  if (heard_) interval = std::max<Duration>(interval, heard_->min_rx);
  const Time sent = sent_at_.value_or(Time());
  const auto percent = static_cast<int>(75 + (hash_of(sent.time_since_epoch().count(), discriminator_) % 16));
  return sent + interval * percent / 100;
}

/// RFC 5880 section 6.8.4.
Time BfdSession::expiry() const {
  if (!heard_) return Time::max();
  return heard_at_ + heard_->multiplier * std::max<Duration>({terms_.min_rx, agreed_.min_rx, heard_->min_tx});
}

Time BfdSession::deadline() const {
  return has_news_ || owes_final_ ? Time::min() : std::min(next_periodic(), expiry());
}

}  // namespace weft::south
