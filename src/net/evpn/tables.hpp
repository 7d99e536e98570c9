// Networks that reach other sites by EVPN. Tables are by network unless they say otherwise.
#pragma once

#include "engine/output.hpp"
#include "model/vtep.hpp"
#include "net/core/tables.hpp"

namespace weft::net {

using model::MacKey;

/// A network's active EVPN.
struct Evpn {
  Uuid vpn;
  /// Without one, nothing is advertised.
  std::optional<Rd> rd;
  Vni vni;
  uint32_t ethernet_tag = 0;
  /// What all its routes carry, but for a next hop.
  bgp::Forwarding attributes;
  auto operator<=>(const Evpn&) const = default;
};

/// What one type 2 route says of a MAC. The least wins (RFC 7432 section 15).
struct RemoteMac {
  bgp::Mobility mobility;
  model::PathRank rank;
  Ipv4 tep;
  Vni vni;
  IpAddress peer;
  bgp::Esi esi;
  bool is_router = false;

  std::strong_ordering operator<=>(const RemoteMac& other) const {
    return std::tie(other.mobility.sticky, other.mobility.sequence, rank, tep, vni, peer, esi, is_router) <=>
           std::tie(mobility.sticky, mobility.sequence, other.rank, other.tep, other.vni, other.peer,
                    other.esi, other.is_router);
  }
  bool operator==(const RemoteMac&) const = default;
};

/// A MAC that this site advertises.
struct HomeMac {
  Ipv4 tep;
  uint32_t sequence = 0;
  auto operator<=>(const HomeMac&) const = default;
};

/// A tunnel end of another site, with the VNI that it wants.
struct FloodPeer {
  Ipv4 tep;
  Vni vni;
  auto operator<=>(const FloodPeer&) const = default;
};

/// A tunnel end that is attached to an Ethernet segment.
struct SegmentEnd {
  Ipv4 tep;
  bool single_active = false;
  auto operator<=>(const SegmentEnd&) const = default;
};

struct EvpnTables {
  engine::Engine& engine;

  Relation<Uuid, Claim<Uuid>> evpn_claims{engine};
  Relation<Uuid, Evpn> evpns{engine};
  /// Each network that imports a target.
  Relation<Rt, Uuid> importers{engine};
  Relation<Uuid, FloodPeer> flood_peers{engine};
  /// Each stretched network that a VRF has routes into, and each host that has such a VRF.
  Relation<InternalId, Uuid> routed_in{engine};
  Relation<Uuid, HostId> routing_hosts{engine};

  /// From type 1 routes: those for a whole segment, and those for one network on it.
  Relation<bgp::Esi, SegmentEnd> segment_ends{engine};
  Relation<std::pair<Uuid, bgp::Esi>, FloodPeer> aliases{engine};
  /// Each tunnel end of a MAC that has several.
  Relation<MacKey, FloodPeer> aliased_macs{engine};

  /// Each claim from inside the site.
  Relation<MacKey, MacEntry> local_macs{engine};
  Relation<MacKey, RemoteMac> remote_macs{engine};
  /// The keys of both.
  Relation<MacKey> evpn_macs{engine};
  Relation<MacKey, HomeMac> home_macs{engine};
  /// Each MAC that a type 2 route gives for an address.
  Relation<std::pair<Uuid, IpAddress>, std::pair<RemoteMac, Mac>> remote_addresses{engine};
  /// Those that are believed.
  Relation<std::pair<Uuid, IpAddress>, Mac> remote_neighbors{engine};
  Relation<std::pair<Uuid, IpAddress>> remote_routers{engine};
  /// The addresses of this site that another has taken with a higher sequence number.
  Relation<std::pair<Uuid, IpAddress>> moved_addresses{engine};

  /// The winning sequence number of each MAC that both this site and another claim.
  engine::Output<MacKey, uint32_t> contested_macs{engine};
};

AddRules add_evpn_rules, add_evpn_import_rules, add_mac_mobility_rules, add_evpn_advertisement_rules,
    add_remote_address_rules, add_evpn_flows, add_segment_route_rules, add_evpn_routing_rules;
inline constexpr std::array evpn_groups{
    add_evpn_rules,           add_evpn_import_rules, add_mac_mobility_rules,  add_evpn_advertisement_rules,
    add_remote_address_rules, add_evpn_flows,        add_segment_route_rules, add_evpn_routing_rules};

/// The VNI that EVPN peers and hardware gateways know an active network by.
Vni outer_vni(const Derivation& d, const Uuid& network);
/// Where a route of type 1, 2 or 3 leads, or why it is of no use to this network's EVPN.
std::expected<FloodPeer, std::string_view> bridged_tunnel_end(const Derivation& d, const Uuid& network,
                                                              const bgp::RouteKey& key,
                                                              const model::Path& path);
/// Empty if VXLAN can follow an EVPN route.
std::string_view why_not_vxlan(const bgp::Forwarding& forwarding, bool has_own_vni);
/// The tunnel ends that reach a MAC on a segment, the advertiser first if it still does.
std::vector<FloodPeer> ends_of_segment(const Derivation& d, const Uuid& network, const bgp::Esi& esi,
                                       const FloodPeer& advertiser);
/// Whether a segment has tunnel ends, and this is no longer one of them.
bool has_left_segment(const Derivation& d, const bgp::Esi& esi, Ipv4 tep);

// The core's rules for each MAC and address call these two, so that a site without EVPNs needs no further
// unit for any of them.
/// Enters a MAC that is in this site.
void claim_mac(Derivation& d, const Uuid& network, Mac mac, const MacEntry& entry);
/// Advertises an address that is in this site. False if it has moved to another.
bool claim_address(Derivation& d, const Uuid& network, const IpAddress& address, const AddressClaim& claim,
                   const Neighbor& neighbor);

void advertise_neighbor(Derivation& d, const Uuid& network, const IpAddress& address,
                        const Neighbor& neighbor, const HomeMac& home);

}  // namespace weft::net
