#include "wire/bgp/nlri.hpp"

namespace weft::bgp {
namespace {

constexpr size_t rd_size = 8;
constexpr size_t esi_size = 10;
constexpr size_t label_size = 3;
constexpr unsigned label_and_rd_bits = 8 * (label_size + rd_size);
constexpr uint8_t mac_bits = 48;
constexpr unsigned label_shift = 4;
constexpr uint32_t bottom_of_stack = 1;
/// RFC 8277 section 2.4.
constexpr uint32_t withdrawn_label_field = 0x800000;

enum class EvpnType : uint8_t { segment = 1, mac = 2, multicast = 3, prefix = 5 };

bool read_prefix(ByteReader& reader, IpFamily family, unsigned length, Prefix& prefix) {
  if (length > address_bits(family)) return false;
  prefix = Prefix(IpAddress(family, reader.take((length + 7) / 8)), length);
  return reader.ok();
}

/// There is exactly one label, whatever its bottom-of-stack bit says (RFC 8277 sections 2.2 and 2.4).
bool read_vpn(ByteReader& reader, IpFamily family, Route& route) {
  const unsigned bits = reader.u8();
  route.labels.first = reader.u24() >> label_shift;
  route.key.rd = {reader.array<rd_size>()};
  return bits >= label_and_rd_bits && read_prefix(reader, family, bits - label_and_rd_bits, route.key.prefix);
}

bool read_unicast(ByteReader& reader, Route& route) {
  route.key.type = RouteType::unicast;
  return read_prefix(reader, IpFamily::v6, reader.u8(), route.key.prefix);
}

bool read_host(ByteReader& reader, unsigned bits, Prefix& prefix) {
  if (bits != address_bits(IpFamily::v4) && bits != address_bits(IpFamily::v6)) return false;
  return read_prefix(reader, bits == address_bits(IpFamily::v4) ? IpFamily::v4 : IpFamily::v6, bits, prefix);
}

/// RFC 7432 section 7.1.
bool read_evpn_segment(ByteReader& reader, Route& route, OverlayIndex& overlay) {
  route.key.type = RouteType::evpn_segment;
  overlay.esi = {reader.array<esi_size>()};
  route.key.prefix = Prefix(IpAddress(IpFamily::v6, overlay.esi.bytes), 8 * esi_size);
  route.key.ethernet_tag = reader.array<4>();
  route.labels.first = reader.u24();
  return true;
}

/// RFC 7432 section 7.2. With VXLAN a label field is a whole VNI (RFC 8365 section 5.1.3).
bool read_evpn_mac(ByteReader& reader, Route& route, OverlayIndex& overlay) {
  route.key.type = RouteType::evpn_mac;
  overlay.esi = {reader.array<esi_size>()};
  route.key.ethernet_tag = reader.array<4>();
  if (reader.u8() != mac_bits) return false;
  route.key.mac = {reader.array<6>()};
  const unsigned bits = reader.u8();
  if (bits != 0 && !read_host(reader, bits, route.key.prefix)) return false;
  route.labels.first = reader.u24();
  if (!reader.empty()) route.labels.second = reader.u24();
  return true;
}

/// RFC 7432 section 7.3.
bool read_evpn_multicast(ByteReader& reader, Route& route) {
  route.key.type = RouteType::evpn_multicast;
  route.key.ethernet_tag = reader.array<4>();
  return read_host(reader, reader.u8(), route.key.prefix);
}

/// RFC 9136 section 3.1. Only the route's length tells its family.
bool read_evpn_prefix(ByteReader& reader, Route& route, OverlayIndex& overlay) {
  route.key.type = RouteType::evpn_prefix;
  overlay.esi = {reader.array<esi_size>()};
  route.key.ethernet_tag = reader.array<4>();
  const unsigned length = reader.u8();
  const IpFamily family = reader.remaining() == 4 + 4 + label_size ? IpFamily::v4 : IpFamily::v6;
  const size_t address_size = address_bits(family) / 8;
  route.key.prefix = Prefix(IpAddress(family, reader.take(address_size)), length);
  const IpAddress gateway(family, reader.take(address_size));
  if (!gateway.is_unspecified()) overlay.gateway = gateway;
  route.labels.first = reader.u24();
  return length <= address_bits(family);
}

bool decode_evpn(ByteReader reader, std::vector<Route>& routes, std::vector<OverlayIndex>* overlays) {
  while (!reader.empty()) {
    const EvpnType type{reader.u8()};
    ByteReader body(reader.take(reader.u8()));
    Route route{.key = {.rd = {body.array<rd_size>()}}};
    bool valid = false;
    OverlayIndex overlay;
    switch (type) {
      case EvpnType::segment: valid = read_evpn_segment(body, route, overlay); break;
      case EvpnType::mac: valid = read_evpn_mac(body, route, overlay); break;
      case EvpnType::multicast: valid = read_evpn_multicast(body, route); break;
      case EvpnType::prefix: valid = read_evpn_prefix(body, route, overlay); break;
      default: continue;  // RFC 7606 section 5.4.
    }
    if (!valid || !body.ok() || !body.empty()) return false;
    routes.push_back(route);
    if (overlays != nullptr) overlays->push_back(overlay);
  }
  return reader.ok();
}

void write_vpn(Bytes& out, const RouteKey& key, uint32_t label_field) {
  ByteWriter(out)
      .u8(label_and_rd_bits + key.prefix.length())
      .u24(label_field)
      .bytes(key.rd.bytes)
      .bytes(key.prefix.significant_bytes());
}

void write_evpn(Bytes& out, EvpnType type, const RouteKey& key, Labels labels) {
  ByteWriter writer(out);
  writer.u8(std::to_underlying(type)).u8(0);
  const size_t start = out.size();
  writer.bytes(key.rd.bytes).zeros(type == EvpnType::multicast ? 0 : esi_size).bytes(key.ethernet_tag);
  if (type == EvpnType::mac) writer.u8(mac_bits).bytes(key.mac.bytes);
  writer.u8(key.prefix.length());
  if (type == EvpnType::prefix) {
    const ByteView address = key.prefix.address().bytes();
    writer.bytes(address).zeros(address.size());
  } else {
    writer.bytes(key.prefix.significant_bytes());
  }
  if (type != EvpnType::multicast) writer.u24(labels.first);
  if (type == EvpnType::mac && labels.second != 0) writer.u24(labels.second);
  out[start - 1] = static_cast<uint8_t>(out.size() - start);
}

size_t next_hop_rd_size(Family family) {
  return family == Family::vpnv4 || family == Family::vpnv6 ? rd_size : 0;
}

}  // namespace

bool decode_nlri(Family family, ByteView field, std::vector<Route>& routes,
                 std::vector<OverlayIndex>* overlays) {
  ByteReader reader(field);
  constexpr size_t usual_least_size = 15;
  routes.reserve(routes.size() + (field.size() / usual_least_size));
  if (family == Family::evpn) return decode_evpn(reader, routes, overlays);
  const IpFamily ip = family == Family::vpnv4 ? IpFamily::v4 : IpFamily::v6;
  while (!reader.empty()) {
    Route& route = routes.emplace_back();
    if (!(family == Family::ipv6_unicast ? read_unicast(reader, route) : read_vpn(reader, ip, route)))
      return false;
  }
  return true;
}

void encode_nlri(Bytes& out, const Route& route, bool withdrawn) {
  const RouteKey& key = route.key;
  const Labels labels = withdrawn ? Labels{} : route.labels;
  switch (key.type) {
    case RouteType::vpn:
      write_vpn(out, key, withdrawn ? withdrawn_label_field : labels.first << label_shift | bottom_of_stack);
      break;
    case RouteType::unicast:
      ByteWriter(out).u8(key.prefix.length()).bytes(key.prefix.significant_bytes());
      break;
    case RouteType::evpn_mac: write_evpn(out, EvpnType::mac, key, labels); break;
    case RouteType::evpn_multicast: write_evpn(out, EvpnType::multicast, key, labels); break;
    case RouteType::evpn_prefix: write_evpn(out, EvpnType::prefix, key, labels); break;
    case RouteType::evpn_segment:
      ByteWriter(out)
          .u8(std::to_underlying(EvpnType::segment))
          .u8(rd_size + esi_size + 4 + label_size)
          .bytes(key.rd.bytes)
          .bytes(key.prefix.significant_bytes())
          .bytes(key.ethernet_tag)
          .u24(labels.first);
      break;
    // RFC 4684 section 4.
    case RouteType::membership: ByteWriter(out).u8(96).bytes(key.ethernet_tag).bytes(key.rd.bytes); break;
  }
}

std::optional<IpAddress> decode_next_hop(Family family, ByteView field) {
  const size_t rd = next_hop_rd_size(family);
  if (field.size() == rd + 4 && (family == Family::vpnv4 || family == Family::evpn)) {
    return IpAddress(IpFamily::v4, field.subspan(rd));
  }
  // A global address, and perhaps a link-local one (RFC 2545 section 3, RFC 4659 section 3.2.1).
  const bool both = field.size() == 2 * (rd + 16);
  if (!both && field.size() != rd + 16) return std::nullopt;
  const IpAddress global(IpFamily::v6, field.subspan(rd));
  if (const auto mapped = global.to_v4()) return IpAddress(*mapped);
  return both && global.is_unspecified() ? IpAddress(IpFamily::v6, field.last(16)) : global;
}

Bytes encode_next_hop(Family family, const IpAddress& next_hop) {
  Bytes field;
  ByteWriter writer(field);
  writer.zeros(next_hop_rd_size(family));
  // RFC 4659 section 3.2.1.2.
  if (next_hop.is_v4() && (family == Family::vpnv6 || family == Family::ipv6_unicast)) {
    writer.zeros(10).u16(0xffff);
  }
  writer.bytes(next_hop.bytes());
  return field;
}

}  // namespace weft::bgp
