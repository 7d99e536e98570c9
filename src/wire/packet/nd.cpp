#include "wire/packet/nd.hpp"

#include <utility>

namespace weft::packet {
namespace {

enum class NdOption : uint8_t { source_mac = 1, target_mac = 2, prefix = 3, mtu = 5, dns_servers = 25 };

constexpr uint8_t on_link_hop_limit = 255;
constexpr uint8_t advertised_hop_limit = 64;
constexpr uint8_t managed_flag = 0x80, other_flag = 0x40, on_link_flag = 0x80, autonomous_flag = 0x40;
// Together these fill at most 1280 bytes.
constexpr size_t prefixes_per_advertisement = 28;
constexpr size_t most_dns_servers = 16;

NdOption mac_option_of(NdType type) {
  return type == NdType::neighbor_advertisement ? NdOption::target_mac : NdOption::source_mac;
}

/// `units` counts eight bytes each, with this header.
ByteWriter& start_option(ByteWriter& out, NdOption option, size_t units) {
  return out.u8(std::to_underlying(option)).number(units, 1);
}

bool read_nd_options(ByteReader& in, Nd& message) {
  while (!in.empty()) {
    const NdOption option{in.u8()};
    const size_t units = in.u8();
    if (units == 0) return false;
    ByteReader value(in.take(units * 8 - 2));
    if (option == mac_option_of(message.type) && units == 1) message.mac = Mac{value.array<6>()};
  }
  return in.ok();
}

}  // namespace

std::optional<Nd> parse_nd(const Ip& ip) {
  if (ip.source.is_v4() || ip.protocol != Protocol::icmpv6 || ip.hop_limit != on_link_hop_limit ||
      !ip.is_whole() || ip.source.is_multicast()) {
    return std::nullopt;
  }
  ByteReader in(ip.payload);
  Nd message{.type = NdType{in.u8()}};
  const uint8_t code = in.u8();
  in.skip(2);
  const uint32_t flags = in.u32();
  switch (message.type) {
    case NdType::router_solicitation: break;
    case NdType::neighbor_solicitation:
      message.target = {IpFamily::v6, in.take(16)};
      if (ip.source.is_unspecified() && ip.destination != solicited_node(message.target)) return std::nullopt;
      break;
    case NdType::neighbor_advertisement:
      message.target = {IpFamily::v6, in.take(16)};
      message.router = (flags & router_flag) != 0;
      message.solicited = (flags & solicited_flag) != 0;
      message.overrides = (flags & override_flag) != 0;
      if (message.solicited && ip.destination.is_multicast()) return std::nullopt;
      break;
    default: return std::nullopt;
  }
  if (code != 0 || !read_nd_options(in, message) || message.target.is_multicast() ||
      (ip.source.is_unspecified() && message.mac) ||
      transport_checksum(ip.source, ip.destination, ip.protocol, ip.payload) != 0) {
    return std::nullopt;
  }
  return message;
}

Bytes build_nd(Envelope envelope, const Nd& message) {
  Bytes body;
  ByteWriter out(body);
  out.u8(std::to_underlying(message.type)).zeros(3);
  out.u32((message.router ? router_flag : 0) | (message.solicited ? solicited_flag : 0) |
          (message.overrides ? override_flag : 0));
  if (message.type != NdType::router_solicitation) out.bytes(message.target.bytes());
  if (message.mac) start_option(out, mac_option_of(message.type), 1).bytes(message.mac->bytes);
  envelope.hop_limit = on_link_hop_limit;
  return build_ip(envelope, Protocol::icmpv6, body);
}

std::vector<Bytes> build_router_advertisement(Envelope envelope, const RouterAdvertisement& advertisement) {
  envelope.hop_limit = on_link_hop_limit;
  Bytes body;
  ByteWriter out(body);
  out.u8(std::to_underlying(NdType::router_advertisement)).zeros(3).u8(advertised_hop_limit);
  out.u8((advertisement.managed ? managed_flag : 0) | (advertisement.other_configuration ? other_flag : 0));
  out.u16(advertisement.lifetime_s).u32(advertisement.reachable_ms).u32(0);
  start_option(out, NdOption::source_mac, 1).bytes(envelope.source_mac.bytes);
  if (advertisement.mtu != 0) start_option(out, NdOption::mtu, 1).u16(0).u32(advertisement.mtu);
  if (const size_t count = std::min(advertisement.dns_servers.size(), most_dns_servers); count > 0) {
    start_option(out, NdOption::dns_servers, 1 + 2 * count).u16(0).u32(advertisement.lifetime_s);
    for (const IpAddress& server : std::span(advertisement.dns_servers).first(count))
      out.bytes(server.bytes());
  }

  const size_t common_size = body.size();
  std::vector<Bytes> frames;
  std::span left(advertisement.prefixes);
  while (frames.empty() || !left.empty()) {
    const size_t count = std::min(left.size(), prefixes_per_advertisement);
    body.resize(common_size);
    for (const AdvertisedPrefix& entry : left.first(count)) {
      start_option(out, NdOption::prefix, 4).u8(entry.prefix.length());
      out.u8(on_link_flag | (entry.autonomous ? autonomous_flag : 0));
      out.u32(entry.valid_s).u32(entry.preferred_s).u32(0).bytes(entry.prefix.address().bytes());
    }
    frames.push_back(build_ip(envelope, Protocol::icmpv6, body));
    left = left.subspan(count);
  }
  return frames;
}

IpAddress all_nodes() {
  constexpr std::array<uint8_t, 16> bytes{0xff, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1};
  return {IpFamily::v6, bytes};
}

IpAddress solicited_node(const IpAddress& address) {
  const ByteView tail = address.bytes().last(3);
  const std::array<uint8_t, 16> bytes{0xff, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0xff, tail[0], tail[1], tail[2]};
  return {IpFamily::v6, bytes};
}

}  // namespace weft::packet
