// Networks that reach beyond the site's hosts: to other sites by EVPN, and to hardware gateways.
#pragma once

#include "model/vtep.hpp"
#include "net/derivation.hpp"

namespace weft::net {

using model::MacKey;

/// A network's active EVPN.
struct Evpn {
  Uuid vpn;
  /// Without one, nothing is advertised.
  std::optional<Rd> rd;
  Vni vni;
  std::vector<Rt> export_targets;
  auto operator<=>(const Evpn&) const = default;
};

/// What one type 2 route says of a MAC. The least wins (RFC 7432 section 15).
struct RemoteMac {
  bgp::Mobility mobility;
  model::PathRank rank;
  Ipv4 tep;
  Vni vni;
  IpAddress peer;

  std::strong_ordering operator<=>(const RemoteMac& other) const {
    return std::tie(other.mobility.sticky, other.mobility.sequence, rank, tep, vni, peer) <=>
           std::tie(mobility.sticky, mobility.sequence, other.rank, other.tep, other.vni, other.peer);
  }
  bool operator==(const RemoteMac&) const = default;
};

/// A MAC that this site advertises.
struct HomeMac {
  Ipv4 tep;
  uint32_t sequence = 0;
  auto operator<=>(const HomeMac&) const = default;
};

/// A hardware gateway that has a tunnel address.
struct Device {
  Ipv4 tep;
  std::string name;
  std::string ha_id;

  bool acts_with(const Device& other) const {
    return tep == other.tep || (!ha_id.empty() && ha_id == other.ha_id);
  }
  auto operator<=>(const Device&) const = default;
};

/// A device's name, and a VLAN on one of its ports.
using DeviceVlan = std::pair<std::string, model::VlanBinding>;

struct Bridging {
  engine::Engine& engine;

  // EVPNs, by network.
  Relation<Uuid, Claim<Uuid>> evpn_claims{engine};
  Relation<Uuid, Evpn> evpns{engine};
  /// Each network that imports a target.
  Relation<Rt, Uuid> importers{engine};
  /// Each tunnel end of another site that asks for floods, with the VNI that it wants.
  Relation<Uuid, std::pair<Ipv4, Vni>> flood_peers{engine};

  // The MACs and addresses of networks in an EVPN.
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

  // Hardware gateways.
  Relation<std::string, Device> devices{engine};
  /// Each device with an ha_id.
  Relation<std::string, std::string> ha_members{engine};
  Relation<Ipv4> device_teps{engine};
  /// Each connection that wants a VLAN, after its network.
  Relation<DeviceVlan, Claim<std::pair<Uuid, Uuid>>> vlan_claims{engine};
  /// Each VLAN that a network has on a device.
  Relation<std::pair<Uuid, std::string>, model::VlanBinding> vlans{engine};
  /// Each device on a network.
  Relation<Uuid, Device> devices_on{engine};
  /// Each tunnel end that gets a network's floods: one for each device or HA pair.
  Relation<Uuid, Ipv4> flood_devices{engine};

  // Outputs.
  /// By device.
  engine::Output<std::string, model::LogicalSwitch> logical_switches{engine};
  /// Where each MAC of a network with devices is.
  engine::Output<MacKey, Ipv4> device_macs{engine};
  /// The winning sequence number of each MAC that both this site and another claim.
  engine::Output<MacKey, uint32_t> contested_macs{engine};
};

/// The VNI that EVPN peers and hardware gateways know an active network by.
Vni outer_vni(const Derivation& d, const Uuid& network);
/// Where a route of type 2 or 3 leads, or why it is of no use to this network's EVPN.
std::expected<Ipv4, std::string_view> bridged_tunnel_end(const Derivation& d, const Uuid& network,
                                                         const bgp::RouteKey& key,
                                                         const bgp::Forwarding& forwarding);

// The rules that already visit every MAC and address call these, so that a site without EVPNs and
// hardware gateways has no further unit for any of them.
/// Enters a MAC that is in this site.
void claim_mac(Derivation& d, const Uuid& network, Mac mac, const MacEntry& entry);
void advertise_neighbor(Derivation& d, const Uuid& network, const IpAddress& address,
                        const Neighbor& neighbor);
void tell_devices(Derivation& d, const Uuid& network, Mac mac, const MacEntry& entry);

namespace routing {
// These two can find conflicts.
void evpns(Derivation& d);
void l2_gateways(Derivation& d);
void evpn_imports(Derivation& d);
void device_servers(Derivation& d);
void mac_mobility(Derivation& d);
void evpn_routes(Derivation& d);
void evpn_addresses(Derivation& d);
void device_rows(Derivation& d);
}  // namespace routing

namespace pipeline {
void evpn(Derivation& d);
}  // namespace pipeline

}  // namespace weft::net
