// Short ways to write BGP routes and messages in tests.
#pragma once

#include "wire/bgp/update.hpp"

namespace weft::bgp::test {

inline IpAddress ip(std::string_view text) { return IpAddress::parse(text).value(); }
inline Ipv4 ipv4(std::string_view text) { return Ipv4::parse(text).value(); }
inline Rt target(std::string_view text) { return Rt::parse(text).value(); }

inline RouteKey key(std::string_view prefix, RouteType type = RouteType::vpn,
                    std::string_view rd = "65000:1") {
  return {.type = type,
          .rd = type == RouteType::unicast ? Rd{} : Rd::parse(rd).value(),
          .prefix = Prefix::parse(prefix).value()};
}

/// A different VPNv4 host route for each number.
inline RouteKey numbered_key(uint32_t number) {
  return {.prefix = Prefix::host(IpAddress(Ipv4::from_number(0x0a000000 + number)))};
}

inline Forwarding via(std::string_view next_hop) {
  return {.next_hop = ip(next_hop), .targets = {target("65000:1")}};
}

/// Ignores spaces.
inline Bytes hex(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == '\n'; });
  Bytes bytes;
  for (size_t i = 0; i < text.size(); i += 2)
    bytes.push_back(parse_number<uint8_t>(text.substr(i, 2), 16).value());
  return bytes;
}

inline Bytes framed(MessageType type, const Bytes& body) {
  Bytes out;
  const size_t start = begin_message(out, type);
  ByteWriter(out).bytes(body);
  end_message(out, start);
  return out;
}

/// The body of an UPDATE with these attributes.
inline Bytes update_body(const std::string& attributes) {
  const Bytes bytes = hex(attributes);
  Bytes body;
  ByteWriter(body).u16(0).u16(static_cast<uint16_t>(bytes.size())).bytes(bytes);
  return body;
}

inline std::vector<Message> messages_in(ByteView bytes) {
  std::vector<Message> messages;
  while (!bytes.empty())
    bytes = bytes.subspan(messages.emplace_back(next_message(bytes).value().value()).size());
  return messages;
}

/// MP_REACH_NLRI for 10.1.0.0/24 in 65000:1, with label 100 and next hop 192.0.2.1.
inline const std::string one_route =
    "800e20 000180 0c 0000000000000000 c0000201 00 70 000641 0000fde800000001 0a0100";
/// With an IGP origin and an empty AS path.
inline const std::string one_valid_route = one_route + "400101 00 400200";

}  // namespace weft::bgp::test
