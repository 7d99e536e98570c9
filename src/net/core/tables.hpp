// What every feature builds on: hosts, networks with their ports, and routers with their VRFs. In the tables
// of all features a key has one value, unless its comment says "each".
#pragma once

#include "net/core/route.hpp"
#include "net/reason.hpp"

namespace weft::net {

/// A function that declares one group of rules. Each feature lists its own.
using AddRules = void(Derivation& d);

struct HostTables {
  struct DeclaredZone {
    std::string name;
    Ipv4 tep;
    auto operator<=>(const DeclaredZone&) const = default;
  };

  engine::Engine& engine;

  Relation<HostId, DeclaredZone> declared_zones{engine};
  Relation<Ipv4, HostId> tep_claims{engine};
  Relation<HostId, Chassis> chassis{engine};
  Relation<Only, Chassis> all_chassis{engine};
  /// Each transport zone of a host.
  Relation<HostId, std::string> zones{engine};
  /// Each host that watches a host by BFD, and whether it hears it.
  Relation<HostId, BfdVote> bfd_votes{engine};
  /// The hosts that hear some other.
  Relation<HostId> hearing_hosts{engine};
  Relation<HostId> dead_hosts{engine};
  Relation<HostId, engine::Election::Candidate> candidacy{engine};
  /// Each host that maps a physical network; under the empty name, each host.
  Relation<std::string, engine::Election::Candidate> gateway_candidates{engine};
  /// The hosts that have MPLS over UDP, and whether any lacks it. Both are empty without the option.
  Relation<Ipv4> udp_teps{engine};
  Relation<Only> lacks_udp{engine};
  /// Each reason to accept a tunnel from outside; true when only BGP gives it.
  Relation<std::pair<Ipv4, model::TunnelType>, bool> tunnel_sources{engine};
};

struct SwitchingTables {
  engine::Engine& engine;

  Relation<SegmentKey, Claim<Ref>> segment_claims{engine};
  Relation<Uuid, Segment> segments{engine};
  /// The network or router that an id stands for.
  Relation<InternalId, Uuid> named{engine};
  /// Each subnet of a network.
  Relation<Uuid, SubnetRange> subnets_of{engine};
  /// Each MTU that some network has.
  Relation<Only, uint16_t> mtus{engine};

  /// Each place where a port is plugged, with the plug's serial as seniority.
  Relation<Uuid, Claim<SwitchPort>> plugs_of{engine};
  Relation<Uuid, Binding> bindings{engine};
  Relation<Uuid, Unbound> unbound_ports{engine};
  Relation<SwitchPort, Uuid> port_at{engine};
  /// Each host with a bound port in a subnet.
  Relation<Uuid, HostId> subnet_hosts{engine};
  /// Each host with a bound port on a network, and the one that serves its hardware gateways.
  Relation<Uuid, Chassis> network_hosts{engine};
  /// Each bound port of a network on one host.
  Relation<std::pair<HostId, Uuid>, OfPort> local_ports{engine};
  /// The networks that each host takes part in.
  Relation<std::pair<HostId, Uuid>> presence{engine};
  /// Networks where addresses are learnt even outside a VPN.
  Relation<Uuid> learning_networks{engine};
  /// Each port that is behind a hardware gateway, by network and MAC.
  Relation<std::pair<Uuid, Mac>, Uuid> direct_ports{engine};

  // MAC tables and neighbours, by network.
  /// Each claim on a MAC; the first is in force.
  Relation<std::pair<Uuid, Mac>, MacEntry> macs{engine};
  Relation<std::pair<Uuid, IpAddress>, AddressClaim> address_claims{engine};
  Relation<std::pair<Uuid, IpAddress>, Neighbor> neighbors{engine};
};

struct RoutingTables {
  engine::Engine& engine;

  Relation<Uuid, ActiveRouter> routers{engine};
  /// Each router interface on a subnet.
  Relation<Uuid, Interface> interfaces_of{engine};
  /// Each subnet that a router is configured to have an interface on, whether or not that works.
  Relation<Uuid, Uuid> router_subnets{engine};
  /// Each gateway port of a router.
  Relation<Uuid, Uuid> gateway_ports{engine};
  /// Each prefix behind a router: its subnets and its extra routes.
  Relation<Uuid, Prefix> router_prefixes{engine};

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

  Relation<InternalId, Ref> vrf_owners{engine};
  Relation<InternalId, IpFamily> vrf_families{engine};
  Relation<InternalId, Vrf> vrfs{engine};
  Relation<RouteKey, Candidate> candidates{engine};
  Relation<RouteKey, Route> fib{engine};

  /// The networks and VRFs that some host needs.
  Relation<InternalId> placed{engine};
  /// Each VRF that a VRF's routes hand packets to.
  Relation<InternalId, InternalId> vrf_links{engine};
  /// Each host that is the advertised next hop of a VRF's route, though it may have no guest there.
  Relation<std::pair<HostId, InternalId>> advertised_hosts{engine};
};

AddRules add_host_rules, add_segment_rules, add_port_rules, add_router_rules, add_membership_rules,
    add_address_rules, add_extra_route_rules, add_placement_rules, add_fib_rules, add_tunnel_flows,
    add_switching_flows, add_entrance_flows, add_route_flows, add_udp_rules;
inline constexpr std::array core_groups{
    add_host_rules,      add_segment_rules,     add_port_rules,      add_router_rules, add_membership_rules,
    add_address_rules,   add_extra_route_rules, add_placement_rules, add_fib_rules,    add_tunnel_flows,
    add_switching_flows, add_entrance_flows,    add_route_flows,     add_udp_rules};

}  // namespace weft::net
