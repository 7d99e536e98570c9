// VPNs, and what the operator says about BGP and tunnels, of which Neutron knows nothing.
#pragma once

#include <chrono>

#include <variant>
#include "model/prefix_list.hpp"
#include "model/record.hpp"
#include "wire/bgp/family.hpp"
#include "wire/bgp/route.hpp"

namespace weft::model {

struct Description;

// With this many, an UPDATE still has room for its routes (RFC 4271 section 4).
constexpr size_t most_export_targets = 256;
constexpr size_t most_import_targets = 4096;
constexpr unsigned most_paths = 64;
constexpr size_t most_communities = 32;
constexpr uint32_t default_prefix_limit = 5'000'000;
/// The members of a cluster add up to as much again.
constexpr uint32_t highest_med = INT32_MAX;

enum class VpnType : uint8_t { l3, l2 };

/// A Neutron bgpvpn, or what createL3VPN or createEVPN made.
struct Vpn {
  std::string name;
  VpnType type = VpnType::l3;
  /// Weft picks one when there is none.
  std::vector<Rd> rds;
  /// Both include Neutron's route_targets.
  std::vector<Rt> import_targets;
  std::vector<Rt> export_targets;
  std::vector<Uuid> routers;
  std::vector<Uuid> networks;
  /// For l3, the l3vni, which selects EVPN type 5. For l2, the VNI when it is not the network's.
  std::optional<Vni> vni;
  std::optional<uint32_t> local_pref;
  /// The routers whose extra routes are not advertised.
  std::vector<Uuid> hide_routes_of;
  PrefixList prefixes_in;
  PrefixList prefixes_out;
  std::vector<bgp::Community> communities;
  uint32_t med = 0;
  /// For l2: its broadcast domain in a VLAN-aware bundle (RFC 7432 section 6.3).
  uint32_t ethernet_tag = 0;
  bool operator==(const Vpn&) const = default;
};

/// Puts one port in a VPN, whatever its network and its router are in.
struct PortAssociation {
  /// What is advertised with the port as its next hop: a prefix, or all the routes of another VPN.
  struct Route {
    std::variant<Prefix, Uuid> to;
    std::optional<uint32_t> local_pref;
    bool operator==(const Route&) const = default;
  };

  Uuid vpn;
  Uuid port;
  bool advertise_addresses = true;
  std::vector<Route> routes;
  bool operator==(const PortAssociation&) const = default;
};

struct BgpRouter {
  uint32_t as = 0;
  /// When absent, each session uses its own local address.
  std::optional<Ipv4> router_id;
  std::chrono::seconds stale_time{360};
  /// The graceful-restart Forwarding State bit. Switches forward while Weft is down, so it is on unless
  /// refused.
  bool announce_forwarding = true;
  std::chrono::seconds keepalive{60};
  std::chrono::seconds hold_time{180};
  bool operator==(const BgpRouter&) const = default;
};

struct BfdTerms {
  std::chrono::milliseconds min_tx{};
  std::chrono::milliseconds min_rx{};
  uint8_t multiplier = 0;
  bool multihop = false;
  bool operator==(const BfdTerms&) const = default;
};

constexpr uint32_t least_bfd_interval_ms = 50;
constexpr uint32_t longest_bfd_interval_ms = 60'000;

/// A document that is kept for its client. Only NetVirt's has an effect: BFD to every neighbour.
struct Remark {
  static constexpr std::string_view bfd_config = "bfd-config";

  std::optional<BfdTerms> bfd;
  bool operator==(const Remark&) const = default;
};

struct BgpNeighbor {
  uint32_t as = 0;
  uint16_t port = 179;
  std::string md5_password;
  std::optional<uint8_t> multihop;
  std::optional<IpAddress> source;
  /// Empty means all that Weft supports.
  std::vector<bgp::Family> families;
  std::optional<uint32_t> prefix_limit;
  /// How often an AS path may have Weft's AS.
  uint8_t allowas_in = 0;
  PrefixList prefixes_in;
  PrefixList prefixes_out;
  /// These are added to a route's own, and the next two replace its own.
  std::vector<bgp::Community> communities;
  std::optional<uint32_t> local_pref;
  std::optional<uint32_t> med;
  bool graceful_shutdown = false;
  /// If absent, bfd-config decides.
  std::optional<bool> bfd;
  uint32_t bfd_interval_ms = 200;
  uint8_t bfd_multiplier = 3;
  std::optional<bool> bfd_multihop;

  std::optional<BfdTerms> bfd_terms(const std::optional<BfdTerms>& of_all) const {
    if (bfd != true) return bfd ? std::nullopt : of_all;
    const std::chrono::milliseconds interval(bfd_interval_ms);
    return BfdTerms{interval, interval, bfd_multiplier, bfd_multihop.value_or(multihop > 1)};
  }
  bgp::FamilySet offered() const {
    return families.empty() ? bgp::FamilySet(bgp::all_families) : bgp::FamilySet(families);
  }
  bool operator==(const BgpNeighbor&) const = default;
};

/// Adds to the VRF of the VPN that has its RD, or else is a VRF with no ports.
struct BgpVrf {
  std::vector<Rt> import_targets;
  std::vector<Rt> export_targets;
  /// With none, a VRF without a VPN takes both families.
  std::vector<IpFamily> families;
  bool operator==(const BgpVrf&) const = default;
};

/// A route that is advertised as given.
struct BgpNetwork {
  Ipv4 next_hop;
  Label label;
  bool operator==(const BgpNetwork&) const = default;
};

enum class TunnelType : uint8_t { mpls_over_gre, vxlan };

/// Takes IANA's numbers, and those of NetVirt's Thrift interface.
Result<bgp::Family> family_numbered(std::string_view afi, std::string_view safi);
/// Takes the name with or without `odl-interface:tunnel-type-`.
Result<TunnelType> tunnel_type_named(std::string_view name);
std::string_view name_of(TunnelType type);

/// Where the imported and exported route targets are the same, an export gives them once as `targets`.
void merge_equal_targets(Description& shown);

std::vector<Resource> vpn_resources();
std::vector<Resource> bgp_resources();

}  // namespace weft::model
