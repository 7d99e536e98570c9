// The first derived layer. Flows, advertisements and every view read these tables. Unless a comment says
// "each", a key has one value.
#pragma once

#include "engine/relation.hpp"
#include "model/state.hpp"
#include "net/route.hpp"

namespace weft::net {

using engine::Only;
using engine::Relation;
using engine::Values;

/// What a problem is about.
struct Subject {
  std::string kind;
  std::string id;
  auto operator<=>(const Subject&) const = default;
};

struct Facts {
  engine::Engine& engine;

  // Each message about an object. The first two say why it has no effect.
  Relation<Subject, std::string> conflicts{engine};
  Relation<Subject, std::string> waiting{engine};
  Relation<Subject, std::string> warnings{engine};

  // Hosts.
  Relation<HostId, std::pair<std::string, Ipv4>> declared_zones{engine};
  Relation<Ipv4, HostId> tep_claims{engine};
  Relation<HostId, Chassis> chassis{engine};
  Relation<Only, Chassis> all_chassis{engine};
  /// Each transport zone of a host.
  Relation<HostId, std::string> zones{engine};
  /// Each host that watches a host by BFD, and whether it hears it.
  Relation<HostId, std::pair<bool, HostId>> bfd_votes{engine};
  /// The hosts that hear some other.
  Relation<HostId> hearing_hosts{engine};
  Relation<HostId> dead_hosts{engine};
  Relation<HostId, engine::Election::Candidate> candidacy{engine};
  /// Each host that maps a physical network; under the empty name, each host.
  Relation<std::string, engine::Election::Candidate> gateway_candidates{engine};

  // Networks and subnets.
  /// Each claim on a VLAN of a physical network, or on a VNI under the empty name.
  Relation<std::pair<std::string, uint32_t>, Claim<Ref>> segment_claims{engine};
  Relation<Uuid, Segment> segments{engine};
  /// The network, router or security group that an id stands for.
  Relation<InternalId, Uuid> named{engine};
  /// Each subnet of a network.
  Relation<Uuid, SubnetRange> subnets_of{engine};

  // Ports.
  /// Each place where a port is plugged, with the plug's serial as seniority.
  Relation<Uuid, Claim<std::pair<HostId, OfPort>>> plugs_of{engine};
  Relation<Uuid, Binding> bindings{engine};
  Relation<std::pair<HostId, OfPort>, Uuid> port_at{engine};
  /// Each router interface on a subnet.
  Relation<Uuid, Interface> interfaces_of{engine};
  /// Each subnet that a router is configured to have an interface on, whether or not that works.
  Relation<Uuid, Uuid> router_subnets{engine};
  /// Each gateway port of a router.
  Relation<Uuid, Uuid> gateway_ports{engine};
  /// Each host with a bound port in a subnet.
  Relation<Uuid, HostId> subnet_hosts{engine};
  /// Each host with a bound port on a network, and the one that serves its hardware gateways.
  Relation<Uuid, Chassis> network_hosts{engine};
  /// Each bound port of a network on one host.
  Relation<std::pair<HostId, Uuid>, OfPort> local_ports{engine};
  /// Networks where addresses are learnt even outside a VPN.
  Relation<Uuid> learning_networks{engine};
  /// Each port that is behind a hardware gateway, by network and MAC.
  Relation<std::pair<Uuid, Mac>, Uuid> direct_ports{engine};
  /// The host that routes and serves DHCP for what is behind a network's hardware gateways.
  Relation<Uuid, Chassis> device_servers{engine};

  /// The provider networks whose wire has the next hop of an extra route, and the host that routes for it.
  Relation<Uuid> routed_wires{engine};
  Relation<Uuid, Chassis> wire_servers{engine};
  /// Each MTU that some network has.
  Relation<Only, uint16_t> mtus{engine};
  /// The networks with a guest whose datapath drops small IPv4 fragments, so that weftd must not make any.
  Relation<InternalId> reassembling_networks{engine};

  // MAC tables and neighbours, by network.
  /// Each claim on a MAC; the first is in force.
  Relation<std::pair<Uuid, Mac>, MacEntry> macs{engine};
  Relation<std::pair<Uuid, IpAddress>, AddressClaim> address_claims{engine};
  Relation<std::pair<Uuid, IpAddress>, Neighbor> neighbors{engine};

  // VPNs, routers and membership.
  Relation<Rd, Claim<Uuid>> rd_claims{engine};
  /// The RDs that Weft gave to VPNs without one.
  Relation<Rd> picked_rds{engine};
  Relation<Uuid, ActiveVpn> vpns{engine};
  /// Each L3VPN that lists a router or network; the first has it.
  Relation<Ref, Claim<Uuid>> vpn_claims{engine};
  Relation<Uuid, ActiveRouter> routers{engine};
  /// Each prefix that wants to be known beyond a gateway, by the routing domain there.
  Relation<std::string, Claim<TenantPrefix>> prefix_claims{engine};
  /// Each prefix that is a router's beyond its gateway. Only these are exported, and only these may send.
  Relation<Uuid, Prefix> owned_prefixes{engine};
  Relation<InternalId, Claim<Membership>> membership_claims{engine};
  /// Each active membership: by subnet, by network, by VRF, and by router (home and second only).
  Relation<Uuid, Membership> memberships{engine};
  Relation<Uuid, Membership> network_memberships{engine};
  Relation<InternalId, Membership> vrf_memberships{engine};
  Relation<Uuid, Membership> router_memberships{engine};
  /// The subnets where addresses are learnt.
  Relation<Uuid> learning_subnets{engine};
  /// The host that a subnet's route is advertised with.
  Relation<Uuid, Chassis> subnet_route_hosts{engine};
  /// Each router that advertises itself on a network.
  Relation<Uuid, Advertiser> advertisers{engine};

  // Gateways, by router.
  Relation<Uuid, Gateway> gateways{engine};
  /// Each floating IP, with its router, that wants an address in an outside VRF.
  Relation<RouteKey, Claim<std::pair<Uuid, Translation>>> floating_claims{engine};
  /// Each gateway address that wants to be the upstream routers' next hop for a prefix.
  Relation<Prefix, Claim<IpAddress>> upstream_claims{engine};
  /// Each floating IP in use.
  Relation<Uuid, Translation> translations{engine};
  /// Each prefix behind a router: its subnets and its extra routes.
  Relation<Uuid, Prefix> router_prefixes{engine};
  /// Each extra route whose next hop is on the external network, and where that leads. With no hop, the
  /// network's own routes apply.
  Relation<Uuid, model::StaticRoute> outward_routes{engine};
  Relation<Uuid, std::pair<Prefix, std::optional<Hop>>> outward_hops{engine};
  /// Routers' and floating addresses on the external networks of Internet VPNs.
  Relation<std::pair<Uuid, IpAddress>> outside_addresses{engine};
  /// Each family's upstream router on a provider network, once its MAC is known.
  Relation<Uuid, std::pair<IpFamily, ToNeighbor>> uplinks{engine};

  // VRFs.
  Relation<InternalId, Ref> vrf_owners{engine};
  Relation<InternalId, IpFamily> vrf_families{engine};
  Relation<InternalId, Vrf> vrfs{engine};
  Relation<Rd, InternalId> vrf_with_rd{engine};
  /// Each VRF that imports a target into a family, and whether it uses EVPN.
  Relation<std::pair<Rt, IpFamily>, std::pair<InternalId, bool>> importers{engine};
  /// Those of them that some host needs. Received routes become candidates only there; see received.hpp.
  Relation<std::pair<Rt, IpFamily>, std::pair<InternalId, bool>> placed_importers{engine};
  /// Each Internet VPN that uses a target, and whether it exports it.
  Relation<Rt, std::pair<bool, Ref>> internet_targets{engine};
  /// The VRFs with a router whose gateway is in an Internet VPN.
  Relation<InternalId> internet_users{engine};
  Relation<RouteKey, Candidate> candidates{engine};
  Relation<RouteKey, Route> fib{engine};
  /// Each reason to accept a tunnel from outside; true when only BGP gives it.
  Relation<std::pair<Ipv4, model::TunnelType>, bool> tunnel_sources{engine};

  // Placement.
  /// The networks and VRFs that some host needs.
  Relation<InternalId> placed{engine};
  /// Each VRF that a VRF's routes hand packets to.
  Relation<InternalId, InternalId> vrf_links{engine};
  /// Each host that is the advertised next hop of a VRF's route, though it may have no guest there.
  Relation<std::pair<HostId, InternalId>> advertised_hosts{engine};
  /// The networks that each host takes part in.
  Relation<std::pair<HostId, Uuid>> presence{engine};
  /// Each host, other than its gateway host, that sends a router's IPv6 straight to the provider network.
  Relation<Uuid, Chassis> direct_egress_hosts{engine};
};

}  // namespace weft::net
