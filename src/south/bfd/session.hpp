// One BFD session in asynchronous mode (RFC 5880 section 6). It holds no socket and reads no clock.
#pragma once

#include "base/time.hpp"
#include "net/l3vpn/schema.hpp"
#include "wire/packet/bfd.hpp"

namespace weft::south {

/// A session that was up has gone down, and not because someone turned it off.
struct BfdFailure {
  /// When the peer last showed that the path worked.
  Time last_good;
  /// As packet::Bfd::independent.
  bool independent = false;
};

class BfdSession {
 public:
  using State = packet::Bfd::State;

  BfdSession(uint32_t discriminator, const model::BfdTerms& terms)
      : discriminator_(discriminator), terms_(terms), agreed_(terms) {}

  void configure(const model::BfdTerms& terms);
  std::optional<BfdFailure> receive(const packet::Bfd& packet, Time now);
  std::optional<BfdFailure> check(Time now);
  /// The next packet that is due, if any.
  std::optional<packet::Bfd> transmit(Time now);
  /// Ends the session, in a way that the peer does not take for a failure (RFC 5882 section 3.2).
  packet::Bfd farewell() const;
  /// When check() or transmit() next has work.
  Time deadline() const;

  State state() const { return state_; }
  uint32_t discriminator() const { return discriminator_; }
  const model::BfdTerms& terms() const { return terms_; }

 private:
  packet::Bfd current() const;
  std::optional<BfdFailure> enter(State state, packet::Bfd::Diagnostic why = {});
  Time next_periodic() const;
  Time expiry() const;

  uint32_t discriminator_;
  model::BfdTerms terms_;
  /// What the peer is known to have heard. It differs from terms_ only during a poll sequence.
  model::BfdTerms agreed_;
  State state_ = State::down;
  packet::Bfd::Diagnostic diagnostic_{};
  std::optional<packet::Bfd> heard_;
  Time heard_at_;
  BfdFailure last_good_;
  std::optional<Time> sent_at_;
  bool polling_ = false;
  bool owes_final_ = false;
  bool has_news_ = true;
};

constexpr std::string_view name_of(packet::Bfd::State state) {
  constexpr std::array<std::string_view, 4> names{"AdminDown", "Down", "Init", "Up"};
  return names[static_cast<size_t>(state)];
}

}  // namespace weft::south
