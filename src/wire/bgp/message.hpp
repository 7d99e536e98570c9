// BGP's framing, and every message but UPDATE (RFC 4271 section 4). Encoders append whole messages.
#pragma once

#include "wire/bgp/family.hpp"

namespace weft::bgp {

constexpr size_t header_size = 19;
constexpr size_t largest_message = 4096;
/// Stands in for a 4-byte AS where only two bytes fit (RFC 6793).
constexpr uint16_t as_trans = 23456;
constexpr uint16_t longest_restart_time = 4095;

enum class MessageType : uint8_t { open = 1, update, notification, keepalive, route_refresh };

/// A NOTIFICATION's code in the high byte, and its subcode in the low one.
enum class Reason : uint16_t {
  not_synchronized = 0x0101,
  bad_message_length = 0x0102,
  bad_message_type = 0x0103,
  malformed_open = 0x0200,
  unsupported_version = 0x0201,
  bad_peer_as = 0x0202,
  bad_identifier = 0x0203,
  unsupported_parameter = 0x0204,
  unacceptable_hold_time = 0x0206,
  unsupported_capability = 0x0207,
  malformed_attribute_list = 0x0301,
  unrecognized_well_known = 0x0302,
  optional_attribute_error = 0x0309,
  hold_timer_expired = 0x0400,
  unexpected_in_open_sent = 0x0501,
  unexpected_in_open_confirm = 0x0502,
  unexpected_in_established = 0x0503,
  too_many_prefixes = 0x0601,
  shutdown = 0x0602,
  deconfigured = 0x0603,
  administrative_reset = 0x0604,
  connection_rejected = 0x0605,
  configuration_change = 0x0606,
  collision = 0x0607,
  bfd_down = 0x060a,
  send_hold_timer_expired = 0x0800,
};

struct Notification {
  Reason reason{};
  Bytes data;
  /// What was wrong, for our own operator. It is not sent.
  std::string detail;

  std::string to_string() const;
};

/// An error is the NOTIFICATION that must end the session.
template <class T>
using Decoded = std::expected<T, Notification>;

inline std::unexpected<Notification> refuse(Reason reason, std::string detail = {}, Bytes data = {}) {
  return std::unexpected(Notification{reason, std::move(data), std::move(detail)});
}

struct Message {
  MessageType type{};
  ByteView body;

  size_t size() const { return header_size + body.size(); }
};

/// The message that starts `input`, or nothing while it is incomplete.
Decoded<std::optional<Message>> next_message(ByteView input);

/// RFC 4724 section 3.
struct GracefulRestart {
  bool restarting = false;
  uint16_t restart_time = 0;
  FamilySet families;
  /// The families whose Forwarding State bit is set.
  FamilySet forwarding;
  bool operator==(const GracefulRestart&) const = default;
};

struct Open {
  uint32_t as = 0;
  uint16_t hold_time = 0;
  Ipv4 identifier;
  FamilySet families;
  bool four_byte_as = false;
  bool route_refresh = false;
  /// Takes VPNv4 routes with IPv6 next hops (RFC 8950).
  bool extended_next_hop = false;
  std::optional<GracefulRestart> graceful_restart;
  bool operator==(const Open&) const = default;
};

/// Unknown capabilities and families are left out.
Decoded<Open> decode_open(ByteView body);
Notification decode_notification(ByteView body);
/// Nothing for a request that is to be ignored.
std::optional<Family> decode_route_refresh(ByteView body);

void encode_open(Bytes& out, const Open& open);
void encode_keepalive(Bytes& out);
void encode_route_refresh(Bytes& out, Family family);
void encode_notification(Bytes& out, const Notification& notification);
/// As in an OPEN, and in the NOTIFICATION that says a peer lacks them.
Bytes multiprotocol_capabilities(FamilySet families);

/// Returns where the message starts, for end_message() to fill in its length.
size_t begin_message(Bytes& out, MessageType type);
void end_message(Bytes& out, size_t start);

}  // namespace weft::bgp
