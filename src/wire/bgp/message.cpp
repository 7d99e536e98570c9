#include "wire/bgp/message.hpp"

namespace weft::bgp {
namespace {

constexpr size_t marker_size = 16;
constexpr uint8_t protocol_version = 4;
constexpr uint8_t capabilities_parameter = 2;
constexpr uint8_t extended_parameters = 255;
constexpr uint16_t restart_state_bit = 0x8000;
constexpr uint8_t forwarding_state_bit = 0x80;
constexpr uint16_t ipv6_afi = 2;

enum class Capability : uint8_t {
  multiprotocol = 1,
  route_refresh = 2,
  extended_next_hop = 5,
  graceful_restart = 64,
  four_byte_as = 65,
};

bool length_suits(MessageType type, size_t body) {
  switch (type) {
    case MessageType::open: return body >= 10;
    case MessageType::update:
    case MessageType::route_refresh: return body >= 4;
    case MessageType::notification: return body >= 2;
    case MessageType::keepalive: return body == 0;
  }
  return false;
}

std::string_view code_name(unsigned code) {
  constexpr std::array<std::string_view, 9> names{
      "unknown error", "message header error", "OPEN error",
      "UPDATE error",  "hold timer expired",   "state machine error",
      "cease",         "ROUTE-REFRESH error",  "send hold timer expired"};
  return names[code < names.size() ? code : 0];
}

std::string_view reason_name(Reason reason) {
  switch (reason) {
    case Reason::not_synchronized: return "connection not synchronized";
    case Reason::bad_message_length: return "bad message length";
    case Reason::bad_message_type: return "bad message type";
    case Reason::unsupported_version: return "unsupported version";
    case Reason::bad_peer_as: return "bad peer AS";
    case Reason::bad_identifier: return "bad BGP identifier";
    case Reason::unsupported_parameter: return "unsupported optional parameter";
    case Reason::unacceptable_hold_time: return "unacceptable hold time";
    case Reason::unsupported_capability: return "unsupported capability";
    case Reason::malformed_attribute_list: return "malformed attribute list";
    case Reason::unrecognized_well_known: return "unrecognized well-known attribute";
    case Reason::optional_attribute_error: return "optional attribute error";
    case Reason::too_many_prefixes: return "prefix limit reached";
    case Reason::shutdown: return "administrative shutdown";
    case Reason::deconfigured: return "peer de-configured";
    case Reason::administrative_reset: return "administrative reset";
    case Reason::connection_rejected: return "connection rejected";
    case Reason::configuration_change: return "configuration change";
    case Reason::collision: return "connection collision";
    case Reason::bfd_down: return "BFD is down";
    default: return code_name(std::to_underlying(reason) >> 8);
  }
}

/// AFI, a reserved byte, SAFI.
std::optional<Family> read_padded_family(ByteReader& reader) {
  const uint16_t afi = reader.u16();
  reader.skip(1);
  return family_of({afi, reader.u8()});
}

GracefulRestart read_graceful_restart(ByteReader& value) {
  const uint16_t head = value.u16();
  GracefulRestart restart{.restarting = (head & restart_state_bit) != 0,
                          .restart_time = static_cast<uint16_t>(head & longest_restart_time)};
  while (!value.empty()) {
    const auto family = family_of({value.u16(), value.u8()});
    const bool forwarding = (value.u8() & forwarding_state_bit) != 0;
    if (family) restart.families.insert(*family);
    if (family && forwarding) restart.forwarding.insert(*family);
  }
  return restart;
}

bool read_capability(Capability code, ByteReader value, Open& open) {
  switch (code) {
    case Capability::multiprotocol:
      if (const auto family = read_padded_family(value)) open.families.insert(*family);
      break;
    case Capability::route_refresh: open.route_refresh = true; break;
    case Capability::extended_next_hop:
      while (!value.empty()) {
        const auto family = read_padded_family(value);
        if (value.u16() == ipv6_afi && family == Family::vpnv4) open.extended_next_hop = true;
      }
      break;
    case Capability::graceful_restart: open.graceful_restart = read_graceful_restart(value); break;
    case Capability::four_byte_as:
      open.four_byte_as = true;
      open.as = value.u32();
      break;
  }
  return value.ok();
}

/// The caller writes the `size` bytes of the value.
ByteWriter start_capability(Bytes& out, Capability code, size_t size) {
  return ByteWriter(out).u8(std::to_underlying(code)).number(size, 1);
}

void write_graceful_restart(Bytes& out, const GracefulRestart& restart) {
  const std::vector<Family> families = restart.families.list();
  ByteWriter writer = start_capability(out, Capability::graceful_restart, 2 + 4 * families.size());
  writer.u16((restart.restarting ? restart_state_bit : 0) | restart.restart_time);
  for (const Family family : families) {
    const auto [afi, safi] = afi_safi_of(family);
    writer.u16(afi).u8(safi).u8(restart.forwarding.contains(family) ? forwarding_state_bit : 0);
  }
}

}  // namespace

std::string Notification::to_string() const {
  const unsigned number = std::to_underlying(reason);
  std::string text = fmt::format("{} ({}/{})", reason_name(reason), number >> 8, number & 0xff);
  if (!detail.empty()) text += ": " + detail;
  return text;
}

Decoded<std::optional<Message>> next_message(ByteView input) {
  if (input.size() < header_size) return std::nullopt;
  ByteReader reader(input);
  if (reader.u64() != UINT64_MAX || reader.u64() != UINT64_MAX) return refuse(Reason::not_synchronized);
  const size_t length = reader.u16();
  const MessageType type{reader.u8()};
  if (type < MessageType::open || type > MessageType::route_refresh) {
    return refuse(Reason::bad_message_type, {}, {std::to_underlying(type)});
  }
  if (length < header_size || length > largest_message || !length_suits(type, length - header_size)) {
    return refuse(Reason::bad_message_length, fmt::format("{} bytes", length),
                  {input[marker_size], input[marker_size + 1]});
  }
  if (input.size() < length) return std::nullopt;
  return Message{type, reader.take(length - header_size)};
}

Decoded<Open> decode_open(ByteView body) {
  ByteReader reader(body);
  if (reader.u8() != protocol_version) return refuse(Reason::unsupported_version, {}, {0, protocol_version});
  Open open{.as = reader.u16(), .hold_time = reader.u16(), .identifier = {reader.array<4>()}};
  size_t length = reader.u8();
  // RFC 9072 section 2.
  const bool extended = length != 0 && ByteReader(reader).u8() == extended_parameters;
  if (extended) {
    reader.skip(1);
    length = reader.u16();
  }
  if (length != reader.remaining()) return refuse(Reason::malformed_open, "wrong length of parameters");
  while (!reader.empty()) {
    if (reader.u8() != capabilities_parameter) return refuse(Reason::unsupported_parameter);
    ByteReader capabilities(reader.take(extended ? reader.u16() : reader.u8()));
    while (!capabilities.empty()) {
      const uint8_t code = capabilities.u8();
      const ByteReader value(capabilities.take(capabilities.u8()));
      if (!capabilities.ok() || !read_capability(Capability{code}, value, open)) {
        return refuse(Reason::malformed_open, fmt::format("capability {} is cut short", code));
      }
    }
  }
  if (!reader.ok()) return refuse(Reason::malformed_open, "a parameter is cut short");
  if (open.hold_time == 1 || open.hold_time == 2) return refuse(Reason::unacceptable_hold_time);
  if (open.identifier == Ipv4{}) return refuse(Reason::bad_identifier, "it is zero");
  return open;
}

Notification decode_notification(ByteView body) {
  ByteReader reader(body);
  Notification notification{.reason = Reason{reader.u16()}};
  const ByteView data = ByteReader(reader).rest();
  notification.data.assign(data.begin(), data.end());
  // The other operator's message (RFC 9003).
  if (notification.reason == Reason::shutdown || notification.reason == Reason::administrative_reset) {
    const ByteView text = reader.take(reader.u8());
    if (!text.empty()) notification.detail = quote(std::string(text.begin(), text.end()));
  }
  return notification;
}

std::optional<Family> decode_route_refresh(ByteView body) {
  ByteReader reader(body);
  const uint16_t afi = reader.u16();
  // Other subtypes mark the ends of a refresh, and ask for nothing (RFC 7313 section 3.2).
  if (reader.u8() != 0) return std::nullopt;
  return family_of({afi, reader.u8()});
}

Bytes multiprotocol_capabilities(FamilySet families) {
  Bytes out;
  for (const Family family : families.list()) {
    const auto [afi, safi] = afi_safi_of(family);
    start_capability(out, Capability::multiprotocol, 4).u16(afi).u16(safi);
  }
  return out;
}

void encode_open(Bytes& out, const Open& open) {
  Bytes capabilities = multiprotocol_capabilities(open.families);
  if (open.route_refresh) start_capability(capabilities, Capability::route_refresh, 0);
  if (open.extended_next_hop) {
    const auto [afi, safi] = afi_safi_of(Family::vpnv4);
    start_capability(capabilities, Capability::extended_next_hop, 6).u16(afi).u16(safi).u16(ipv6_afi);
  }
  if (open.graceful_restart) write_graceful_restart(capabilities, *open.graceful_restart);
  if (open.four_byte_as) start_capability(capabilities, Capability::four_byte_as, 4).u32(open.as);

  const size_t start = begin_message(out, MessageType::open);
  const auto size = static_cast<uint8_t>(capabilities.size());
  ByteWriter writer(out);
  writer.u8(protocol_version).u16(open.as > UINT16_MAX ? as_trans : static_cast<uint16_t>(open.as));
  writer.u16(open.hold_time).bytes(open.identifier.bytes);
  writer.u8(size + 2).u8(capabilities_parameter).u8(size).bytes(capabilities);
  end_message(out, start);
}

void encode_keepalive(Bytes& out) { end_message(out, begin_message(out, MessageType::keepalive)); }

void encode_route_refresh(Bytes& out, Family family) {
  const size_t start = begin_message(out, MessageType::route_refresh);
  const auto [afi, safi] = afi_safi_of(family);
  ByteWriter(out).u16(afi).u16(safi);
  end_message(out, start);
}

void encode_notification(Bytes& out, const Notification& notification) {
  const size_t start = begin_message(out, MessageType::notification);
  ByteWriter(out).u16(std::to_underlying(notification.reason)).bytes(notification.data);
  end_message(out, start);
}

size_t begin_message(Bytes& out, MessageType type) {
  const size_t start = out.size();
  out.resize(start + marker_size, 0xff);
  ByteWriter(out).u16(0).u8(std::to_underlying(type));
  return start;
}

void end_message(Bytes& out, size_t start) {
  ByteWriter(out).patch_u16(start + marker_size, out.size() - start);
}

}  // namespace weft::bgp
