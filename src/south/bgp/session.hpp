// One BGP connection, from OpenSent to its end (RFC 4271 section 8). It reads no clock.
#pragma once

#include <variant>

#include "io/stream.hpp"
#include "south/bgp/status.hpp"
#include "wire/bgp/update.hpp"

namespace weft::south {

class BgpSession {
 public:
  struct Terms {
    bgp::Open open;
    uint32_t peer_as = 0;
    /// Whether Weft made the connection.
    bool dialled = false;
  };

  struct Nothing {};
  /// The peer's OPEN is acceptable. The caller settles any collision, and then calls confirm().
  struct Opened {};
  struct Established {};
  struct Refresh {
    bgp::Family family;
  };
  struct Notified {
    bgp::Notification notification;
  };
  using Event = std::variant<Nothing, Opened, Established, bgp::Update, Refresh, Notified>;

  /// Sends the OPEN.
  BgpSession(std::unique_ptr<io::Stream> stream, const Terms& terms, Time now);

  bgp::Decoded<Event> receive(const bgp::Message& message, Time now);
  void confirm(Time now);
  /// Sends a KEEPALIVE if one is due. Fails when a hold timer has expired.
  bgp::Decoded<void> tick(Time now);
  /// Weft was held up and read nothing for `stall`, so that time does not count against the peer.
  void extend_hold_timer(Duration stall, Time now) { last_heard_ = std::min(last_heard_ + stall, now); }
  Time deadline() const;
  void send(ByteView messages, Time now);
  /// Sends the NOTIFICATION and closes. A session that is destroyed without one closes silently.
  void notify(const bgp::Notification& notification);
  /// An upper bound: keepalives go at least three times per hold time.
  void set_keepalive(std::chrono::seconds interval) { keepalive_ = interval; }

  const io::Stream& stream() const { return *stream_; }
  BgpState state() const { return state_; }
  bool dialled() const { return terms_.dialled; }
  const bgp::Open& ours() const { return terms_.open; }
  // These are known from Opened on.
  const bgp::Open& theirs() const { return theirs_; }
  const bgp::Dialect& dialect() const { return dialect_; }
  std::chrono::seconds hold_time() const { return hold_time_; }

 private:
  bgp::Decoded<Event> receive_open(ByteView body);
  Time hold_deadline() const;
  Time send_hold_deadline() const;
  Time keepalive_deadline() const;

  std::unique_ptr<io::Stream> stream_;
  Terms terms_;
  BgpState state_ = BgpState::open_sent;
  bgp::Open theirs_;
  bgp::Dialect dialect_;
  std::chrono::seconds hold_time_;
  std::chrono::seconds keepalive_{};
  Time last_heard_;
  Time last_sent_;
  /// When the stream's queue last stopped being empty.
  Time queued_since_;
};

}  // namespace weft::south
