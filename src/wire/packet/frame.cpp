#include "wire/packet/frame.hpp"

#include <utility>

namespace weft::packet {
namespace {

constexpr uint16_t dont_fragment_flag = 0x4000;
constexpr uint16_t more_fragments_flag = 0x2000;
/// Ethernet and IPv4, and the sizes of their addresses (RFC 826).
constexpr std::array<uint8_t, 6> arp_preamble{0, 1, 8, 0, 6, 4};
constexpr size_t tcp_checksum_offset = 16;
constexpr size_t arp_size = 28;
constexpr uint8_t arp_request = 1, arp_reply = 2, rarp_request = 3;

/// RFC 1071.
uint16_t checksum(ByteView data, uint64_t sum = 0) {
  for (size_t i = 0; i < data.size(); ++i) sum += i % 2 == 0 ? data[i] << 8 : data[i];
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  return static_cast<uint16_t>(~sum);
}

Bytes start_frame(Mac destination, Mac source, EtherType type, size_t payload_size) {
  Bytes frame;
  frame.reserve(ethernet_header_size + payload_size);
  ByteWriter(frame).bytes(destination.bytes).bytes(source.bytes).u16(std::to_underlying(type));
  return frame;
}

Bytes arp_frame(Mac destination, EtherType type, uint16_t operation, const Arp& arp) {
  Bytes frame = start_frame(destination, arp.sender_mac, type, arp_size);
  ByteWriter out(frame);
  out.bytes(arp_preamble).u16(operation).bytes(arp.sender_mac.bytes).bytes(arp.sender.bytes());
  out.bytes(arp.target_mac.bytes).bytes(arp.target.bytes());
  return frame;
}

/// `frame` ends with its IPv4 header.
void seal_ipv4_header(Bytes& frame) {
  ByteWriter(frame).patch_u16(ethernet_header_size + 10,
                              checksum(ByteView(frame).subspan(ethernet_header_size)));
}

void set_extent(Ip& ip, ByteView data, size_t header_size, size_t total_size) {
  ip.truncated = total_size > data.size();
  ip.packet = data.first(std::min(total_size, data.size()));
  ip.payload = ip.packet.subspan(header_size);
}

std::optional<Ip> parse_ipv4(ByteView data) {
  ByteReader in(data);
  Ip ip;
  const uint8_t first = in.u8();
  const size_t header_size = size_t{first & 0x0fU} * 4;
  in.skip(1);
  const size_t total_size = in.u16();
  in.skip(2);
  const uint16_t fragmentation = in.u16();
  ip.dont_fragment = (fragmentation & dont_fragment_flag) != 0;
  ip.more_fragments = (fragmentation & more_fragments_flag) != 0;
  ip.fragment_offset = static_cast<uint16_t>(fragmentation << 3);
  ip.hop_limit = in.u8();
  ip.protocol = Protocol{in.u8()};
  in.skip(2);
  ip.source = {IpFamily::v4, in.take(4)};
  ip.destination = {IpFamily::v4, in.take(4)};
  if (first >> 4 != 4 || header_size < ip_header_size(IpFamily::v4) || header_size > data.size() ||
      header_size > total_size || checksum(data.first(header_size)) != 0) {
    return std::nullopt;
  }
  set_extent(ip, data, header_size, total_size);
  return ip;
}

/// RFC 8200 section 4.
bool skip_extension_headers(Ip& ip) {
  enum : uint8_t { hop_by_hop = 0, routing = 43, fragment_header = 44, authentication = 51, options = 60 };
  ByteReader in(ip.payload);
  while (in.ok() && ip.fragment_offset == 0) {
    const uint8_t kind = std::to_underlying(ip.protocol);
    if (kind == hop_by_hop || kind == routing || kind == options || kind == authentication) {
      ip.protocol = Protocol{in.u8()};
      in.skip(size_t{in.u8()} * (kind == authentication ? 4 : 8) + 6);
    } else if (kind == fragment_header) {
      ip.protocol = Protocol{in.u8()};
      in.skip(1);
      const uint16_t fragmentation = in.u16();
      ip.fragment_offset = fragmentation & 0xfff8;
      ip.more_fragments = ip.more_fragments || (fragmentation & 1) != 0;
      in.skip(4);
    } else {
      break;
    }
  }
  ip.payload = in.rest();
  return in.ok();
}

std::optional<Ip> parse_ipv6(ByteView data) {
  constexpr size_t header_size = ip_header_size(IpFamily::v6);
  ByteReader in(data);
  Ip ip{.dont_fragment = true};
  const uint32_t version = in.u32() >> 28;
  const size_t payload_size = in.u16();
  ip.protocol = Protocol{in.u8()};
  ip.hop_limit = in.u8();
  ip.source = {IpFamily::v6, in.take(16)};
  ip.destination = {IpFamily::v6, in.take(16)};
  if (!in.ok() || version != 6) return std::nullopt;
  set_extent(ip, data, header_size, header_size + payload_size);
  if (!skip_extension_headers(ip)) return std::nullopt;
  return ip;
}

/// The options that every fragment repeats, padded to whole words.
Bytes copied_options(ByteView options) {
  enum : uint8_t { end = 0, no_operation = 1, copied_flag = 0x80 };
  Bytes copied;
  for (ByteReader in(options); !in.empty();) {
    const uint8_t kind = in.u8();
    if (kind == no_operation) continue;
    const uint8_t size = in.u8();
    if (kind == end || size < 2) break;
    const ByteView value = in.take(size - 2);
    if (in.ok() && (kind & copied_flag) != 0) ByteWriter(copied).u8(kind).u8(size).bytes(value);
  }
  copied.resize((copied.size() + 3) / 4 * 4);
  return copied;
}

}  // namespace

std::optional<Ethernet> parse_ethernet(ByteView frame) {
  ByteReader in(frame);
  const Ethernet ethernet{{in.array<6>()}, {in.array<6>()}, EtherType{in.u16()}, in.rest()};
  if (!in.ok()) return std::nullopt;
  return ethernet;
}

std::optional<Arp> parse_arp(const Ethernet& ethernet) {
  ByteReader in(ethernet.payload);
  if (ethernet.type != EtherType::arp || in.array<6>() != arp_preamble) return std::nullopt;
  const uint16_t operation = in.u16();
  const Arp arp{operation == arp_reply,
                {in.array<6>()},
                {IpFamily::v4, in.take(4)},
                {in.array<6>()},
                {IpFamily::v4, in.take(4)}};
  if (!in.ok() || (operation != arp_request && operation != arp_reply)) return std::nullopt;
  return arp;
}

std::optional<Ip> parse_ip(const Ethernet& ethernet) {
  if (ethernet.type == EtherType::ipv4) return parse_ipv4(ethernet.payload);
  if (ethernet.type == EtherType::ipv6) return parse_ipv6(ethernet.payload);
  return std::nullopt;
}

std::optional<Udp> parse_udp(const Ip& ip) {
  ByteReader in(ip.payload);
  Udp udp{in.u16(), in.u16()};
  const size_t size = in.u16();
  if (ip.protocol != Protocol::udp || !ip.is_whole() || size < udp_header_size) return std::nullopt;
  in.skip(2);
  udp.payload = in.take(size - udp_header_size);
  if (!in.ok()) return std::nullopt;
  return udp;
}

Bytes build_arp(Mac destination, const Arp& arp) {
  return arp_frame(destination, EtherType::arp, arp.reply ? arp_reply : arp_request, arp);
}

Bytes build_rarp(Mac sender) {
  const IpAddress unknown(Ipv4{});
  return arp_frame(Mac::broadcast(), EtherType::rarp, rarp_request,
                   {false, sender, unknown, sender, unknown});
}

Bytes build_ip(const Envelope& envelope, Protocol protocol, ByteView payload) {
  const bool v4 = envelope.source.is_v4();
  const size_t size = ip_header_size(envelope.source.family()) + payload.size();
  Bytes frame = start_frame(envelope.destination_mac, envelope.source_mac,
                            ether_type_of(envelope.source.family()), size);
  ByteWriter out(frame);
  if (v4) {
    // With DF the identification may be constant (RFC 6864 section 4.1).
    out.u16(0x4500).number(size, 2).u16(0).u16(dont_fragment_flag);
    out.u8(envelope.hop_limit).u8(std::to_underlying(protocol)).u16(0);
  } else {
    out.u32(0x60000000).number(payload.size(), 2).u8(std::to_underlying(protocol)).u8(envelope.hop_limit);
  }
  out.bytes(envelope.source.bytes()).bytes(envelope.destination.bytes());
  if (v4) seal_ipv4_header(frame);

  const size_t start = out.size();
  const uint16_t sum = transport_checksum(envelope.source, envelope.destination, protocol, payload);
  out.bytes(payload);
  if (protocol == Protocol::udp) {
    out.patch_u16(start + 6, sum == 0 ? 0xffff : sum);  // Zero would mean "none" (RFC 768).
  } else {
    out.patch_u16(start + (protocol == Protocol::tcp ? tcp_checksum_offset : 2), sum);
  }
  return frame;
}

Bytes build_udp(const Envelope& envelope, const Udp& udp) {
  Bytes datagram;
  ByteWriter out(datagram);
  out.u16(udp.source_port).u16(udp.destination_port).number(udp_header_size + udp.payload.size(), 2).u16(0);
  out.bytes(udp.payload);
  return build_ip(envelope, Protocol::udp, datagram);
}

Bytes build_tcp(const Envelope& envelope, ByteView segment) {
  Bytes unsealed(segment.begin(), segment.end());
  ByteWriter(unsealed).patch_u16(tcp_checksum_offset, 0);
  return build_ip(envelope, Protocol::tcp, unsealed);
}

std::vector<Bytes> fragment(const Ethernet& ethernet, const Ip& ip, size_t mtu) {
  constexpr size_t fixed_size = ip_header_size(IpFamily::v4);
  constexpr size_t smallest_mtu = 68;
  if (ip.dont_fragment || ip.truncated || mtu < smallest_mtu) return {};
  if (ip.fragment_offset + ip.packet.size() > UINT16_MAX) return {};

  const ByteView all_options =
      ip.packet.subspan(fixed_size, ip.packet.size() - ip.payload.size() - fixed_size);
  const Bytes later_options = copied_options(all_options);
  std::vector<Bytes> frames;
  for (size_t offset = 0; offset < ip.payload.size();) {
    const ByteView options = offset == 0 ? all_options : later_options;
    const size_t header_size = fixed_size + options.size();
    const bool last = header_size + ip.payload.size() - offset <= mtu;
    const size_t size = last ? ip.payload.size() - offset : (mtu - header_size) / 8 * 8;
    const uint16_t flags = !last || ip.more_fragments ? more_fragments_flag : 0;

    Bytes frame = start_frame(ethernet.destination, ethernet.source, EtherType::ipv4, header_size + size);
    ByteWriter out(frame);
    out.number(0x40 | header_size / 4, 1).u8(ip.packet[1]).number(header_size + size, 2);
    out.bytes(ip.packet.subspan(4, 2)).number(flags | (ip.fragment_offset + offset) / 8, 2);
    out.bytes(ip.packet.subspan(8, 2)).u16(0).bytes(ip.packet.subspan(12, 8)).bytes(options);
    seal_ipv4_header(frame);
    out.bytes(ip.payload.subspan(offset, size));
    frames.push_back(std::move(frame));
    offset += size;
  }
  return frames;
}

uint16_t transport_checksum(const IpAddress& source, const IpAddress& destination, Protocol protocol,
                            ByteView payload) {
  if (protocol == Protocol::icmp) return checksum(payload);
  const auto sum_of = [](const IpAddress& address) { return uint64_t{checksum(address.bytes()) ^ 0xffffU}; };
  return checksum(payload,
                  sum_of(source) + sum_of(destination) + std::to_underlying(protocol) + payload.size());
}

Mac multicast_mac(const IpAddress& group) {
  const ByteView tail = group.bytes().last(4);
  return {{0x33, 0x33, tail[0], tail[1], tail[2], tail[3]}};
}

IpAddress limited_broadcast() { return IpAddress(Ipv4::from_number(UINT32_MAX)); }

}  // namespace weft::packet
