// Reads UPDATEs. RFC 7606 gives each error one of three costs: the attribute, the routes or the session.
#include <bitset>

#include "wire/bgp/attribute.hpp"
#include "wire/bgp/nlri.hpp"
#include "wire/bgp/tunnels.hpp"
#include "wire/bgp/update.hpp"

namespace weft::bgp {
namespace {

constexpr uint8_t highest_origin = 2;

/// Appends the path's ASes and returns its length, or nothing if it is malformed (RFC 7606 section 7.2).
std::optional<uint16_t> read_as_path(ByteReader value, bool four_byte, bool internal,
                                     std::vector<uint32_t>& ases) {
  uint16_t length = 0;
  while (!value.empty()) {
    const Segment segment{value.u8()};
    const uint8_t count = value.u8();
    // Only a member of our own AS can be in a confederation with us (RFC 5065 section 5).
    const Segment last = internal ? Segment::confederation_set : Segment::sequence;
    if (count == 0 || segment < Segment::set || segment > last) return std::nullopt;
    for (unsigned i = 0; i < count; ++i) {
      // AS 0 is not allowed (RFC 7607), and is also what reading past the end gives.
      if (ases.emplace_back(four_byte ? value.u32() : value.u16()) == 0) return std::nullopt;
    }
    if (segment == Segment::sequence) length += count;
    if (segment == Segment::set) ++length;
  }
  return length;
}

bool is_list_of(size_t item_size, const ByteReader& value) {
  return !value.empty() && value.remaining() % item_size == 0;
}

class UpdateDecoder {
 public:
  explicit UpdateDecoder(const Dialect& dialect) : dialect_(dialect) {}

  Decoded<Update> decode(ByteView body) && {
    ByteReader reader(body);
    // Weft never negotiates IPv4 unicast, whose routes lie before and after the attributes.
    reader.skip(reader.u16());
    const ByteReader attributes(reader.take(reader.u16()));
    if (!reader.ok()) return refuse(Reason::malformed_attribute_list, "a length exceeds the message");
    if (auto read = read_attributes(attributes); !read) return std::unexpected(std::move(read.error()));

    // With no routes in sight, a fault may have hidden them (RFC 7606 section 5.2).
    if (!update_.fault.empty() && !saw(AttributeType::mp_reach) && reader.empty()) {
      return refuse(Reason::malformed_attribute_list, update_.fault);
    }
    if (seen_.count() != 1) update_.end_of_rib.reset();
    if (!update_.announced.empty()) check_announcement();
    return std::move(update_);
  }

 private:
  bool saw(AttributeType type) const { return seen_[std::to_underlying(type)]; }
  void fault(std::string why) {
    if (update_.fault.empty()) update_.fault = std::move(why);
  }

  Decoded<void> read_attributes(ByteReader reader) {
    while (!reader.empty()) {
      const ByteView start = ByteReader(reader).rest();
      const uint8_t flags = reader.u8();
      const uint8_t code = reader.u8();
      const ByteReader value(reader.take((flags & extended_length_flag) != 0 ? reader.u16() : reader.u8()));
      const AttributeType type{code};
      const bool holds_routes = type == AttributeType::mp_reach || type == AttributeType::mp_unreach;
      if (!reader.ok() || seen_[code]) {
        if (holds_routes) return refuse(Reason::malformed_attribute_list, "routes are repeated or cut short");
        // Of repeated attributes the first counts (RFC 7606 section 3g).
        if (!reader.ok()) fault(fmt::format("attribute {} is cut short", code));
        continue;
      }
      seen_.set(code);
      const auto whole = [&] {
        return Bytes(start.begin(), start.end() - std::ssize(ByteReader(reader).rest()));
      };
      if (holds_routes && !read_routes(type, value)) {
        return refuse(Reason::optional_attribute_error, "malformed routes or next hop", whole());
      }
      const bool flags_suit = (flags & (optional_flag | transitive_flag)) == category_of(type);
      if (is_discarded(type) || (type == AttributeType::as4_path && !flags_suit)) continue;
      const std::optional<bool> valid = holds_routes ? true : read_attribute(type, value);
      if (!valid && (flags & optional_flag) == 0) {
        return refuse(Reason::unrecognized_well_known, fmt::format("type {}", code), whole());
      }
      if (valid && (!*valid || !flags_suit)) {
        fault(fmt::format("attribute {} is malformed", code));
      }
    }
    return {};
  }

  bool is_discarded(AttributeType type) const {
    switch (type) {
      case AttributeType::next_hop:  // RFC 4760 section 3.
      case AttributeType::atomic_aggregate:
      case AttributeType::aggregator: return true;
      case AttributeType::local_pref:
      case AttributeType::originator_id:
      case AttributeType::cluster_list: return !dialect_.internal;
      case AttributeType::as4_path: return dialect_.four_byte_as;  // RFC 6793 section 4.1.
      default: return false;
    }
  }

  /// Whether it is well formed, or nothing if its type is unknown.
  std::optional<bool> read_attribute(AttributeType type, ByteReader value) {
    Attributes& attributes = update_.attributes;
    switch (type) {
      case AttributeType::origin:
        attributes.origin = value.u8();
        if (attributes.origin > highest_origin) return false;
        break;
      case AttributeType::as_path: {
        const auto length = read_as_path(value, dialect_.four_byte_as, dialect_.internal, attributes.crossed);
        attributes.as_path_length = length.value_or(0);
        return length.has_value();
      }
      case AttributeType::as4_path: as4_path_ = value.rest(); break;
      case AttributeType::med: attributes.med = value.u32(); break;
      case AttributeType::local_pref: attributes.local_pref = value.u32(); break;
      case AttributeType::originator_id: attributes.originator = Ipv4{value.array<4>()}; break;
      case AttributeType::cluster_list:
        attributes.cluster_length = value.remaining() / 4;
        return is_list_of(4, value);
      case AttributeType::communities:
        for (ByteReader each = value; !each.empty();)
          attributes.graceful_shutdown |= Community{each.u16(), each.u16()} == graceful_shutdown;
        return is_list_of(4, value);
      case AttributeType::tunnel_encapsulation: tunnels_ = value.rest(); break;
      case AttributeType::large_communities: return is_list_of(12, value);
      case AttributeType::extended_communities: read_extended_communities(value); return is_list_of(8, value);
      case AttributeType::pmsi_tunnel: return read_pmsi(value);
      default: return std::nullopt;
    }
    return value.ok() && value.empty();
  }

  bool read_routes(AttributeType type, ByteReader value) {
    const auto family = family_of({value.u16(), value.u8()});
    if (!family || !dialect_.families.contains(*family)) return value.ok();
    if (type == AttributeType::mp_unreach && value.empty()) update_.end_of_rib = family;
    // Weft sends its own routes to every neighbour, whichever targets it asks for.
    if (family == Family::rt_constraint) return true;
    if (type == AttributeType::mp_unreach) {
      return decode_nlri(*family, value.rest(), update_.withdrawn);
    }
    const auto next_hop = decode_next_hop(*family, value.take(value.u8()));
    value.skip(1);
    if (!next_hop || !value.ok()) return false;
    update_.attributes.forwarding.next_hop = *next_hop;
    return decode_nlri(*family, value.rest(), update_.announced, &update_.overlays);
  }

  void read_extended_communities(ByteReader value) {
    Forwarding& forwarding = update_.attributes.forwarding;
    while (!value.empty()) {
      const auto bytes = value.array<8>();
      ByteReader community(bytes);
      switch (ExtendedCommunity{community.u16()}) {
        case ExtendedCommunity::two_byte_as_target:
        case ExtendedCommunity::ipv4_target:
        case ExtendedCommunity::four_byte_as_target: forwarding.targets.push_back({bytes}); break;
        case ExtendedCommunity::encapsulation:
          community.skip(4);
          allow_tunnel(forwarding.encapsulations, Tunnel{community.u16()});
          break;
        case ExtendedCommunity::default_gateway: forwarding.is_router = true; break;
        case ExtendedCommunity::arp_nd:
          forwarding.is_router = (community.u8() & router_flag) != 0 || forwarding.is_router == true;
          break;
        case ExtendedCommunity::esi_label:
          forwarding.single_active = (community.u8() & single_active_flag) != 0;
          break;
        case ExtendedCommunity::mac_mobility: {
          const bool sticky = (community.u8() & sticky_flag) != 0;
          community.skip(1);
          forwarding.mobility =
              std::max(forwarding.mobility, std::optional(Mobility{community.u32(), sticky}));
          break;
        }
        case ExtendedCommunity::router_mac:
          // The first counts (RFC 9135 section 8.1).
          if (!forwarding.router_mac) forwarding.router_mac = Mac{community.array<6>()};
          break;
      }
    }
    std::ranges::sort(forwarding.targets);
    forwarding.targets.erase(std::ranges::unique(forwarding.targets).begin(), forwarding.targets.end());
  }

  /// RFC 6514 section 5. Other kinds of tunnel, and IPv6 ends, are valid but of no use to Weft.
  bool read_pmsi(ByteReader value) {
    value.skip(1);
    const uint8_t tunnel = value.u8();
    const Vni vni{value.u24()};
    Pmsi& pmsi = update_.attributes.forwarding.pmsi.emplace(Pmsi{.vni = vni});
    pmsi.usable = tunnel == ingress_replication && value.remaining() != 16;
    if (!pmsi.usable) return value.ok();
    pmsi.endpoint = {value.array<4>()};
    return value.ok() && value.empty();
  }

  void check_announcement() {
    Attributes& attributes = update_.attributes;
    if (!saw(AttributeType::origin)) fault("ORIGIN is missing");
    if (!saw(AttributeType::as_path)) fault("AS_PATH is missing");
    const IpAddress& next_hop = attributes.forwarding.next_hop;
    if (next_hop.is_unspecified() || next_hop.is_multicast())
      fault(fmt::format("the next hop is {}", next_hop));
    if (!read_tunnels(ByteReader(tunnels_), next_hop, attributes.forwarding.encapsulations))
      fault("the tunnel encapsulation attribute is malformed");

    // AS4_PATH names the ASes behind AS_TRANS. A malformed or overlong one is ignored (RFC 6793 4.2.3 and 6).
    std::vector<uint32_t> hidden;
    const auto length = read_as_path(ByteReader(as4_path_), true, true, hidden);
    if (hidden.empty() || !length || *length > attributes.as_path_length) return;
    std::erase(attributes.crossed, as_trans);
    attributes.crossed.insert(attributes.crossed.end(), hidden.begin(), hidden.end());
  }

  const Dialect& dialect_;
  Update update_;
  std::bitset<256> seen_;
  ByteView as4_path_;
  ByteView tunnels_;
};

}  // namespace

Decoded<Update> decode_update(ByteView body, const Dialect& dialect) {
  return UpdateDecoder(dialect).decode(body);
}

}  // namespace weft::bgp
