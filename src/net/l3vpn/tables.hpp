// VPNs: their RDs, their members, and the targets that their VRFs import.
#pragma once

#include "net/core/tables.hpp"

namespace weft::net {

/// A VPN that has the RDs it needs.
struct ActiveVpn {
  /// Those it has to itself, in the user's order, or the one that Weft picked. Empty until there is one.
  std::vector<Rd> rds;
  /// The VRF of an L3VPN.
  InternalId vrf;
  auto operator<=>(const ActiveVpn&) const = default;
};

struct Importer {
  InternalId vrf;
  bool uses_evpn = false;
  auto operator<=>(const Importer&) const = default;
};

/// An Internet VPN that imports or exports a target.
struct InternetUse {
  bool exported = false;
  Ref vpn;
  auto operator<=>(const InternetUse&) const = default;
};

/// A port association that has effect.
struct PortVpn {
  InternalId vrf;
  Uuid association;
  auto operator<=>(const PortVpn&) const = default;
};

/// Has a VRF's routes offered to another, with a port as their next hop.
struct Leak {
  InternalId into;
  IpFamily family{};
  std::optional<uint32_t> local_pref;
  Path path;
  auto operator<=>(const Leak&) const = default;
};

struct L3vpnTables {
  engine::Engine& engine;

  Relation<Rd, Claim<Uuid>> rd_claims{engine};
  /// The RDs that Weft gave to VPNs without one.
  Relation<Rd> picked_rds{engine};
  Relation<Uuid, ActiveVpn> vpns{engine};
  /// Each L3VPN that lists a router or network; the first has it.
  Relation<Ref, Claim<Uuid>> vpn_claims{engine};
  Relation<Rd, InternalId> vrf_with_rd{engine};
  /// Each VRF that imports a target into a family.
  Relation<std::pair<Rt, IpFamily>, Importer> importers{engine};
  /// Those of them that some host needs. Received routes become candidates only there.
  Relation<std::pair<Rt, IpFamily>, Importer> placed_importers{engine};
  Relation<Rt, InternetUse> internet_targets{engine};
  /// The VRFs with a router whose gateway is in an Internet VPN.
  Relation<InternalId> internet_users{engine};
  /// Each VPN that a port is associated with, and the networks of such ports.
  Relation<Uuid, PortVpn> port_vpns{engine};
  Relation<InternalId> associated_networks{engine};
  /// The gateways that Weft answers for to a port, on subnets that have no router.
  Relation<std::pair<Uuid, IpAddress>> port_gateways{engine};
  /// Each leak out of a VRF, and each offer that leaks make. These are apart from the other candidates, so
  /// that no route leaks twice.
  Relation<InternalId, Leak> leaks{engine};
  Relation<RouteKey, Candidate> leaked{engine};
};

AddRules add_vpn_rules, add_dual_stack_rules, add_vrf_rules, add_configured_route_rules, add_import_rules,
    add_port_association_rules;
inline constexpr std::array l3vpn_groups{add_vpn_rules,    add_dual_stack_rules,
                                         add_vrf_rules,    add_configured_route_rules,
                                         add_import_rules, add_port_association_rules};

/// Whether it holds an external network.
bool is_internet_vpn(const Derivation& d, const Ref& owner);

/// Advertises a route if it is the VRF's own, or says why not.
Withheld advertise_route(Derivation& d, InternalId id, const Prefix& prefix, const Route& route,
                         uint32_t local_pref);
/// What a path offers a VRF: a candidate, or why it is of no use. Nothing if it is an EVPN route and the VRF
/// uses MPLS, or the other way round.
std::optional<std::expected<Candidate, std::string_view>> offer_of(const Derivation& d, InternalId id,
                                                                   const Vrf& vrf, const bgp::RouteKey& key,
                                                                   const model::Path& path);
/// The route that the VRF has by BGP, whether or not the FIB holds it. For views, not for rules.
std::optional<Route> received_route(const Derivation& d, InternalId vrf, const Prefix& prefix);

}  // namespace weft::net
