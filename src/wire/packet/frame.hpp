// Ethernet, ARP, IP and UDP. Parsers give views into their input, and nothing for a malformed packet.
#pragma once

#include <optional>

#include "base/address.hpp"
#include "wire/packet/numbers.hpp"

namespace weft::packet {

constexpr size_t ethernet_header_size = 14;
constexpr size_t udp_header_size = 8;
constexpr size_t tcp_header_size = 20;
constexpr size_t ip_header_size(IpFamily family) { return family == IpFamily::v4 ? 20 : 40; }
/// The size of packet that every node accepts (RFC 791, RFC 8200 section 5).
constexpr size_t safe_packet_size(IpFamily family) { return family == IpFamily::v4 ? 576 : 1280; }

struct Ethernet {
  Mac destination;
  Mac source;
  EtherType type{};
  ByteView payload;
};

struct Arp {
  bool reply = false;
  Mac sender_mac;
  IpAddress sender;
  Mac target_mac;
  IpAddress target;
  bool operator==(const Arp&) const = default;
};

struct Ip {
  IpAddress source;
  IpAddress destination;
  uint8_t hop_limit = 0;
  /// The one after any extension headers.
  Protocol protocol{};
  bool dont_fragment = false;
  bool more_fragments = false;
  /// In bytes.
  uint16_t fragment_offset = 0;
  /// The frame ended before the packet did, as when a switch sends only its start.
  bool truncated = false;
  /// With its headers, without the link's padding.
  ByteView packet;
  ByteView payload;

  IpFamily family() const { return source.family(); }
  bool is_whole() const { return !truncated && !more_fragments && fragment_offset == 0; }
};

struct Udp {
  uint16_t source_port = 0;
  uint16_t destination_port = 0;
  ByteView payload;
};

/// The Ethernet and IP headers of a packet to build.
struct Envelope {
  Mac source_mac;
  Mac destination_mac;
  IpAddress source;
  IpAddress destination;
  uint8_t hop_limit = 64;

  /// That of the answer to a packet.
  static Envelope back(const Ethernet& ethernet, const Ip& ip) {
    return {ethernet.destination, ethernet.source, ip.destination, ip.source};
  }
};

std::optional<Ethernet> parse_ethernet(ByteView frame);
std::optional<Arp> parse_arp(const Ethernet& ethernet);
std::optional<Ip> parse_ip(const Ethernet& ethernet);
/// Ignores the checksum, which a guest that offloads it has not yet filled in.
std::optional<Udp> parse_udp(const Ip& ip);

Bytes build_arp(Mac destination, const Arp& arp);
/// A reverse ARP request (RFC 903), which says nothing but where its MAC is.
Bytes build_rarp(Mac sender);
/// Fills in the checksum of `payload`, which must hold zero there.
Bytes build_ip(const Envelope& envelope, Protocol protocol, ByteView payload);
Bytes build_udp(const Envelope& envelope, const Udp& udp);
/// `segment` has a whole header, whose checksum is made anew.
Bytes build_tcp(const Envelope& envelope, ByteView segment);
/// Frames whose IPv4 packets fit `mtu` (RFC 791 section 3.2). None if the packet may not or cannot be split.
std::vector<Bytes> fragment(const Ethernet& ethernet, const Ip& ip, size_t mtu);

/// With the pseudo-header where the protocol has one. Zero for a payload whose checksum is right.
uint16_t transport_checksum(const IpAddress& source, const IpAddress& destination, Protocol protocol,
                            ByteView payload);
/// Of an IPv6 group (RFC 2464 section 7).
Mac multicast_mac(const IpAddress& group);
IpAddress limited_broadcast();

}  // namespace weft::packet
