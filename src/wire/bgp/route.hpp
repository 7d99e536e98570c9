// BGP routes as the rest of Weft sees them, for every family.
#pragma once

#include <optional>
#include <vector>

#include "base/address.hpp"
#include "base/ids.hpp"

namespace weft::bgp {

constexpr uint32_t default_local_pref = 100;

enum class Family : uint8_t { vpnv4, vpnv6, evpn, ipv6_unicast };

constexpr std::array all_families{Family::vpnv4, Family::vpnv6, Family::evpn, Family::ipv6_unicast};

constexpr std::string_view name_of(Family family) {
  constexpr std::array<std::string_view, all_families.size()> names{"vpnv4", "vpnv6", "evpn", "ipv6-unicast"};
  return names[static_cast<size_t>(family)];
}

enum class RouteType : uint8_t { vpn, unicast, evpn_mac, evpn_multicast, evpn_prefix };

/// What identifies a route. Labels and VNIs are not part of it: peers disagree on them in withdrawals.
struct RouteKey {
  RouteType type = RouteType::vpn;
  Rd rd;
  /// For EVPN type 2, the host address or 0.0.0.0/0 for none. For type 3, the originator.
  Prefix prefix;
  Mac mac;
  std::array<uint8_t, 4> ethernet_tag{};

  Family family() const {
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

/// An ingress-replication PMSI tunnel (RFC 8365 section 5.1.3).
struct Pmsi {
  Vni vni;
  Ipv4 endpoint;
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
