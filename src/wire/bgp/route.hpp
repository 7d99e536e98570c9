// BGP routes as the rest of Weft sees them, for every family.
#pragma once

#include <optional>
#include <vector>

#include <algorithm>
#include "base/address.hpp"
#include "base/ids.hpp"
#include "wire/bgp/community.hpp"

namespace weft::bgp {

constexpr uint32_t default_local_pref = 100;

enum class Family : uint8_t { vpnv4, vpnv6, evpn, ipv6_unicast, rt_constraint };

constexpr std::array all_families{Family::vpnv4, Family::vpnv6, Family::evpn, Family::ipv6_unicast,
                                  Family::rt_constraint};

constexpr std::string_view name_of(Family family) {
  constexpr std::array<std::string_view, all_families.size()> names{"vpnv4", "vpnv6", "evpn", "ipv6-unicast",
                                                                    "rt-constraint"};
  return names[static_cast<size_t>(family)];
}

/// An Ethernet segment identifier (RFC 7432 section 5).
struct Esi {
  std::array<uint8_t, 10> bytes{};

  /// All zeros stands for a single link, and all ones is reserved.
  bool is_multihomed() const {
    return *this != Esi{} && std::ranges::count(bytes, 0xff) != std::ssize(bytes);
  }
  auto operator<=>(const Esi&) const = default;
};

enum class RouteType : uint8_t {
  vpn,
  unicast,
  evpn_mac,
  evpn_multicast,
  evpn_prefix,
  evpn_segment,
  membership
};

/// What identifies a route. Labels and VNIs are not part of it: peers disagree on them in withdrawals.
struct RouteKey {
  RouteType type = RouteType::vpn;
  /// For a membership, the route target.
  Rd rd;
  /// For EVPN type 2, the host address or 0.0.0.0/0 for none. For type 3, the originator. For type 1, the
  /// ESI, as the first bytes of an address.
  Prefix prefix;
  Mac mac;
  /// For a membership, the AS that asks.
  std::array<uint8_t, 4> ethernet_tag{};

  /// Asks a reflector for the routes with a target (RFC 4684).
  static RouteKey membership_of(const Rt& target) {
    return {.type = RouteType::membership, .rd = {target.bytes}};
  }
  /// Whether it leads to a prefix, rather than to a MAC or a broadcast domain.
  bool is_routed() const {
    return type == RouteType::vpn || type == RouteType::unicast || type == RouteType::evpn_prefix;
  }
  Family family() const {
    if (type == RouteType::membership) return Family::rt_constraint;
    if (type == RouteType::unicast) return Family::ipv6_unicast;
    if (type != RouteType::vpn) return Family::evpn;
    return prefix.family() == IpFamily::v4 ? Family::vpnv4 : Family::vpnv6;
  }
  auto operator<=>(const RouteKey&) const = default;
};

/// The MAC Mobility extended community (RFC 7432 section 7.7).
struct Mobility {
  uint32_t sequence = 0;
  bool sticky = false;
  auto operator<=>(const Mobility&) const = default;
};

/// The tunnels that a next hop takes (RFC 9012).
struct Encapsulations {
  /// If none is named, a VPN route takes GRE and an EVPN route VXLAN.
  bool named = false;
  bool gre = false;
  bool mpls_over_udp = false;
  bool vxlan = false;
  auto operator<=>(const Encapsulations&) const = default;
};

/// What an EVPN route leads through, apart from its next hop (RFC 9136 section 3.2).
struct OverlayIndex {
  Esi esi;
  IpAddress gateway;
  auto operator<=>(const OverlayIndex&) const = default;
};

/// A PMSI tunnel (RFC 8365 section 5.1.3).
struct Pmsi {
  Vni vni;
  Ipv4 endpoint;
  /// It is ingress replication to an IPv4 address.
  bool usable = true;
  auto operator<=>(const Pmsi&) const = default;
};

/// The attributes that say how to forward along a route and who imports it.
struct Forwarding {
  /// An IPv4-mapped next hop is held as IPv4.
  IpAddress next_hop;
  std::vector<Rt> targets;
  std::optional<Mac> router_mac;
  std::optional<Mobility> mobility;
  std::optional<Pmsi> pmsi;
  /// Only for what Weft sends, and left out if 0.
  uint32_t med = 0;
  /// Only for what Weft sends to internal peers.
  uint32_t local_pref = default_local_pref;
  /// Only for what Weft sends.
  std::vector<Community> communities;
  Encapsulations encapsulations;
  // These three only for what Weft receives.
  OverlayIndex overlay;
  /// Whether a type 2 route's address is a router's, if the route says (RFC 9047).
  std::optional<bool> is_router;
  /// Of a type 1 route: one next hop at a time forwards to the segment (RFC 7432 section 7.5).
  bool single_active = false;
  auto operator<=>(const Forwarding&) const = default;
};

/// The label fields of a route: an MPLS label for VPN routes, a VNI for EVPN. Type 2 may have a second.
struct Labels {
  uint32_t first = 0;
  uint32_t second = 0;
  auto operator<=>(const Labels&) const = default;
};

/// One entry of an UPDATE's NLRI.
struct Route {
  RouteKey key;
  Labels labels;
  auto operator<=>(const Route&) const = default;
};

/// What Weft advertises for one key. EVPN routes go out with VXLAN encapsulation and a zero ESI.
struct Advertisement {
  Forwarding forwarding;
  Labels labels;
  auto operator<=>(const Advertisement&) const = default;
};

}  // namespace weft::bgp
