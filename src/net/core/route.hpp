// VRFs and their routes.
#pragma once

#include <variant>

#include "model/prefix_list.hpp"
#include "model/rib.hpp"
#include "net/core/topology.hpp"

namespace weft::net {

struct Vrf {
  /// A VPN, a router without one, an external provider network, or an ebgp:bgp entry alone.
  Ref owner;
  std::vector<Rd> rds;
  std::vector<Rt> import_targets;
  std::vector<Rt> export_targets;
  /// For a private VPN: those of its import targets that bring in an Internet VPN's routes.
  std::vector<Rt> internet_imports;
  /// Selects EVPN type 5 over VXLAN in place of MPLS over GRE.
  std::optional<Vni> l3vni;
  std::vector<IpFamily> families;
  /// One label per family, since a label must imply its family. Zero when not advertised with MPLS.
  Label ipv4_label;
  Label ipv6_label;
  /// Of its own routes, unless one has its own.
  uint32_t local_pref = bgp::default_local_pref;
  uint32_t med = 0;
  std::vector<bgp::Community> communities;
  model::PrefixList prefixes_in;
  model::PrefixList prefixes_out;

  bool has(IpFamily family) const { return std::ranges::find(families, family) != families.end(); }
  bool imports_internet_by(const Rt& target) const {
    return std::ranges::binary_search(internet_imports, target);
  }
  Label label(IpFamily family) const { return family == IpFamily::v4 ? ipv4_label : ipv6_label; }
  /// What NetVirt keys a FIB by: the first RD, or else the owner's id.
  std::string name() const { return rds.empty() ? owner.id.to_string() : rds.front().to_string(); }
  auto operator<=>(const Vrf&) const = default;
};

/// An address of the router itself.
struct ToRouter {
  auto operator<=>(const ToRouter&) const = default;
};
/// A MAC on a network.
struct ToNeighbor {
  InternalId network;
  uint16_t mtu = 0;
  Mac source;
  Mac destination;
  /// Absent on the wire of a provider network.
  std::optional<Location> at;
  auto operator<=>(const ToNeighbor&) const = default;
};
/// A connected subnet, where the address may be found by asking if the subnet learns.
struct ToSubnet {
  InternalId network;
  bool learns = false;
  auto operator<=>(const ToSubnet&) const = default;
};
/// A floating IP or a SNAT address.
struct ToNat {
  InternalId vrf;
  Ipv4 tep;
  auto operator<=>(const ToNat&) const = default;
};
struct ToMpls {
  Ipv4 gateway;
  Label label;
  /// Over UDP from the hosts that can, and over GRE from the others.
  bool udp = false;
  auto operator<=>(const ToMpls&) const = default;
};
/// Symmetric routing over VXLAN (RFC 9135 section 5).
struct ToVxlan {
  Ipv4 gateway;
  Vni vni;
  Mac router_mac;
  auto operator<=>(const ToVxlan&) const = default;
};
/// A router of this site. It is on every host, so the packet goes on where it is.
struct ToOtherRouter {
  InternalId router;
  InternalId vrf;
  /// The packet leaves by that router's gateway, with no further search.
  bool to_gateway = false;
  auto operator<=>(const ToOtherRouter&) const = default;
};

using Hop = std::variant<ToRouter, ToNeighbor, ToSubnet, ToNat, ToMpls, ToVxlan, ToOtherRouter>;

/// In order of precedence. `evpn` is a host of another site on a network that both share.
enum class Origin : uint8_t { router, port, learnt, evpn, connected, nat, extra, configured, imported, bgp };

struct Path {
  Hop hop;
  /// The host that the path is advertised with. Without one, it is not advertised.
  std::optional<Ipv4> via;
  auto operator<=>(const Path&) const = default;
};

/// One offer for a prefix. The least wins, together with those that are as good.
struct Candidate {
  struct Preference {
    /// A private VPN has it from an Internet VPN.
    bool from_internet = false;
    Origin origin = Origin::port;
    /// For an imported route: what it is in the VRF that exports it, and that VRF.
    Origin exported_as = Origin::port;
    model::PathRank rank;
    InternalId exporter;
    /// Of a type 2 route. Where a host is now comes before any rank (RFC 7432 section 15).
    uint32_t sequence = 0;

    std::strong_ordering operator<=>(const Preference& other) const {
      return std::tie(from_internet, origin, exported_as, other.sequence, rank, exporter) <=>
             std::tie(other.from_internet, other.origin, other.exported_as, sequence, other.rank,
                      other.exporter);
    }
    bool operator==(const Preference&) const = default;
  };

  Preference preference;
  model::TieBreak tie_break;
  Path path;
  auto operator<=>(const Candidate&) const = default;
};

/// Why a route of this site is not advertised.
enum class Withheld : uint8_t {
  no,
  imported,
  no_vpn,
  router_address,
  no_rd,
  not_plugged,
  no_host,
  no_label,
  filtered
};

struct Route {
  Origin origin = Origin::port;
  bool from_internet = false;
  Withheld withheld = Withheld::no;
  /// The VRF that an imported route came from.
  InternalId exporter;
  /// Never empty.
  std::vector<Path> paths;
  auto operator<=>(const Route&) const = default;
};

/// A VRF and a prefix.
using RouteKey = std::pair<InternalId, Prefix>;

}  // namespace weft::net
