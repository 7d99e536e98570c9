// Writes UPDATEs for routes that start in Weft.
#include "wire/bgp/attribute.hpp"
#include "wire/bgp/nlri.hpp"
#include "wire/bgp/update.hpp"

namespace weft::bgp {
namespace {

constexpr uint8_t igp_origin = 0;
/// The header, two lengths, and the flags, type and length of the attribute that holds the routes.
constexpr size_t update_overhead = header_size + 4 + 4;

/// The caller writes the `size` bytes of the value.
ByteWriter start_attribute(Bytes& out, AttributeType type, size_t size) {
  const bool extended = size > UINT8_MAX;
  const uint8_t flags = category_of(type) | (extended ? extended_length_flag : 0);
  return ByteWriter(out).u8(flags).u8(std::to_underlying(type)).number(size, extended ? 2 : 1);
}

void write_path_of_one(Bytes& out, AttributeType type, uint32_t as, size_t width) {
  start_attribute(out, type, 2 + width).u8(std::to_underlying(Segment::sequence)).u8(1).number(as, width);
}

Bytes extended_communities(Family family, const Forwarding& forwarding) {
  Bytes value;
  ByteWriter writer(value);
  const auto start = [&](ExtendedCommunity type) -> ByteWriter& {
    return writer.u16(std::to_underlying(type));
  };
  for (const Rt& target : forwarding.targets) writer.bytes(target.bytes);
  const auto allow = [&](Tunnel type) {
    start(ExtendedCommunity::encapsulation).zeros(4).u16(std::to_underlying(type));
  };
  if (family == Family::evpn) allow(Tunnel::vxlan);
  if (forwarding.encapsulations.gre) allow(Tunnel::gre);
  if (forwarding.encapsulations.mpls_over_udp) allow(Tunnel::mpls_in_udp);
  if (const auto& mobility = forwarding.mobility) {
    start(ExtendedCommunity::mac_mobility)
        .u8(mobility->sticky ? sticky_flag : 0)
        .u8(0)
        .u32(mobility->sequence);
  }
  if (forwarding.router_mac) start(ExtendedCommunity::router_mac).bytes(forwarding.router_mac->bytes);
  return value;
}

void write_communities(Bytes& out, AttributeType type, std::span<const Community> communities) {
  Bytes value;
  for (const auto& [as, number, parameter] : communities) {
    if (parameter && type == AttributeType::large_communities)
      ByteWriter(value).u32(as).u32(number).u32(*parameter);
    if (!parameter && type == AttributeType::communities) ByteWriter(value).number(as, 2).number(number, 2);
  }
  if (!value.empty()) start_attribute(out, type, value.size()).bytes(value);
}

/// All but the one that holds the routes.
Bytes other_attributes(const Dialect& dialect, Family family, const Forwarding& forwarding) {
  Bytes out;
  start_attribute(out, AttributeType::origin, 1).u8(igp_origin);
  // RFC 6793 section 4.2.2.
  const bool as_hidden = !dialect.internal && !dialect.four_byte_as && dialect.local_as > UINT16_MAX;
  if (dialect.internal) {
    start_attribute(out, AttributeType::as_path, 0);
  } else {
    write_path_of_one(out, AttributeType::as_path, as_hidden ? as_trans : dialect.local_as,
                      dialect.four_byte_as ? 4 : 2);
  }
  if (forwarding.med != 0) start_attribute(out, AttributeType::med, 4).u32(forwarding.med);
  if (dialect.internal) start_attribute(out, AttributeType::local_pref, 4).u32(forwarding.local_pref);
  write_communities(out, AttributeType::communities, forwarding.communities);
  if (const Bytes communities = extended_communities(family, forwarding); !communities.empty()) {
    start_attribute(out, AttributeType::extended_communities, communities.size()).bytes(communities);
  }
  if (as_hidden) write_path_of_one(out, AttributeType::as4_path, dialect.local_as, 4);
  if (const auto& pmsi = forwarding.pmsi) {
    ByteWriter value = start_attribute(out, AttributeType::pmsi_tunnel, 9);
    value.u8(0).u8(ingress_replication).u24(pmsi->vni.value).bytes(pmsi->endpoint.bytes);
  }
  write_communities(out, AttributeType::large_communities, forwarding.communities);
  return out;
}

Bytes family_field(Family family) {
  const auto [afi, safi] = afi_safi_of(family);
  Bytes field;
  ByteWriter(field).u16(afi).u8(safi);
  return field;
}

/// Writes one UPDATE, with its routes first (RFC 7606 section 5.1), and returns those that did not fit.
std::span<const Route> write_update(Bytes& out, AttributeType type, ByteView lead,
                                    std::span<const Route> routes, ByteView others) {
  const size_t start = begin_message(out, MessageType::update);
  ByteWriter writer(out);
  const size_t attributes = writer.u16(0).u16(0).size();
  const size_t value =
      writer.u8(optional_flag | extended_length_flag).u8(std::to_underlying(type)).u16(0).size();
  writer.bytes(lead);
  for (; !routes.empty(); routes = routes.subspan(1)) {
    const size_t before = out.size();
    encode_nlri(out, routes.front(), type == AttributeType::mp_unreach);
    if (out.size() - start + others.size() > largest_message) {
      out.resize(before);
      break;
    }
  }
  writer.patch_u16(value - 2, out.size() - value);
  writer.bytes(others);
  writer.patch_u16(attributes - 2, out.size() - attributes);
  end_message(out, start);
  return routes;
}

}  // namespace

Result<> encode_announcements(Bytes& out, const Dialect& dialect, const Forwarding& forwarding,
                              std::span<const Route> routes) {
  if (routes.empty()) return {};
  const Family family = routes.front().key.family();
  if (family == Family::vpnv4 && !forwarding.next_hop.is_v4() && !dialect.extended_next_hop) {
    return fail("the peer takes no IPv6 next hop for VPNv4");
  }
  const Bytes next_hop =
      encode_next_hop(family, family == Family::rt_constraint ? dialect.local_address : forwarding.next_hop);
  Bytes lead = family_field(family);
  ByteWriter(lead).u8(static_cast<uint8_t>(next_hop.size())).bytes(next_hop).u8(0);
  const Bytes others = other_attributes(dialect, family, forwarding);
  if (update_overhead + lead.size() + largest_nlri + others.size() > largest_message) {
    return fail("{} route targets do not fit in an UPDATE", forwarding.targets.size());
  }
  while (!routes.empty()) routes = write_update(out, AttributeType::mp_reach, lead, routes, others);
  return {};
}

void encode_withdrawals(Bytes& out, std::span<const Route> routes) {
  while (!routes.empty()) {
    routes =
        write_update(out, AttributeType::mp_unreach, family_field(routes.front().key.family()), routes, {});
  }
}

void encode_end_of_rib(Bytes& out, Family family) {
  // RFC 4724 section 2.
  Bytes attribute;
  start_attribute(attribute, AttributeType::mp_unreach, 3).bytes(family_field(family));
  const size_t start = begin_message(out, MessageType::update);
  ByteWriter(out).u16(0).u16(static_cast<uint16_t>(attribute.size())).bytes(attribute);
  end_message(out, start);
}

}  // namespace weft::bgp
