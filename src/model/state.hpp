// Everything that derivation starts from.
#pragma once

#include "engine/allocation.hpp"
#include "model/input.hpp"
#include "model/observations.hpp"
#include "model/record.hpp"
#include "model/rib.hpp"
#include "net/core/schema.hpp"
#include "net/l2gw/schema.hpp"
#include "net/l3vpn/schema.hpp"
#include "net/nat/schema.hpp"
#include "net/qos/schema.hpp"
#include "net/security/schema.hpp"
#include "net/trunks/schema.hpp"

namespace weft::model {

using engine::Only;

/// VNIs from here up name Weft's own networks, routers and VRFs between hosts; users cannot declare them.
constexpr Vni first_internal_vni{0xf00000};

struct State {
  State();

  Roster engine;

  // Intent. All of it is durable.
  Input<Uuid, Network> networks{engine};
  Input<Uuid, Subnet> subnets{engine};
  Input<Uuid, Port> ports{engine};
  Input<Uuid, Router> routers{engine};
  Input<Uuid, FloatingIp> floating_ips{engine};
  Input<Uuid, PortForwarding> port_forwardings{engine};
  Input<Uuid, SecurityGroup> security_groups{engine};
  Input<Uuid, SecurityRule> security_rules{engine};
  Input<Uuid, AddressGroup> address_groups{engine};
  Input<Uuid, QosPolicy> qos_policies{engine};
  Input<Uuid, Trunk> trunks{engine};
  Input<Uuid, Vpn> vpns{engine};
  Input<Uuid, PortAssociation> port_associations{engine};
  Input<Uuid, L2Gateway> l2_gateways{engine};
  Input<Uuid, L2GatewayConnection> l2_connections{engine};
  /// Why parts of the objects above cannot be used.
  Input<std::pair<Kind, Uuid>, std::vector<std::string>> faults{engine};
  Input<Only, BgpRouter> bgp_router{engine};
  Input<IpAddress, BgpNeighbor> bgp_neighbors{engine};
  Input<Rd, BgpVrf> bgp_vrfs{engine};
  Input<std::pair<Rd, Prefix>, BgpNetwork> bgp_networks{engine};
  /// Without an entry a family uses one received path.
  Input<bgp::Family, bool> multipath{engine};
  /// Without an entry a VRF uses up to most_paths, where its family has multipath.
  Input<Rd, unsigned> max_paths{engine};
  Input<std::pair<Ipv4, TunnelType>, Only> tunnel_endpoints{engine};
  Input<std::string, TransportZone> transport_zones{engine};
  Input<HostId, Only> drained_hosts{engine};
  Input<std::string, Remark> remarks{engine};

  // Durable observations.
  Input<HostId, Host> hosts{engine};
  /// By host and port.
  Input<std::pair<HostId, Uuid>, Plug> plugs{engine};
  /// By network and address.
  Input<std::pair<Uuid, IpAddress>, LearntAddress> learnt{engine};
  Input<std::string, Vtep> vteps{engine};
  Input<VtepMacKey, VtepMac> vtep_macs{engine};
  /// The last revision of intent that each run of weftd stored. See daemon/hold.hpp.
  Input<std::string, uint64_t> history{engine};

  // Observations that a restart forgets.
  Input<HostId, Only> connected_hosts{engine};
  /// Connected hosts that have not answered since their tunnel went down.
  Input<HostId, Only> silent_hosts{engine};
  /// Whether a host hears its BFD peer. A session that is still coming up says nothing.
  Input<std::pair<HostId, Ipv4>, bool> bfd{engine};
  Input<std::string, VtepLink> connected_vteps{engine};
  /// By network: the MACs that move between sites too often to be one host.
  Input<std::pair<Uuid, Mac>, Only> duplicate_macs{engine};
  /// From the start until every BGP neighbour has sent its routes.
  Input<Only, Only> awaiting_peers{engine};
  Rib rib{engine};

  // Allocations. All of them are durable.
  engine::Pool internal_ids{engine, first_internal_vni.value + 1, highest_vni.value};
  engine::Pool labels{engine, 100000, highest_label.value};
  /// A guest port's conntrack zone is its port number; routers and subports get the zones above those.
  engine::Pool nat_zones{engine, highest_guest_port.value + 1, 65000};
  engine::Pool rd_numbers{engine, 1, UINT16_MAX};
  engine::Pool group_ids{engine, 1, INT32_MAX};
  /// The order in which claims were first seen. Of two that conflict, the older stays active.
  engine::Pool seniority{engine, 1, INT64_MAX};
  /// Which host has a tunnel address that several claim.
  engine::Election tep_owners{engine};
  engine::Election gateway_hosts{engine};
  engine::Election subnet_hosts{engine};
  /// The MAC Mobility sequence number of each local MAC in an EVPN.
  engine::Ledger mac_sequences{engine};
  /// The RD under which each host's path of an extra route is advertised.
  engine::Ledger path_rds{engine};

  /// Takes a copy of every Input and allocation, but not of the RIB, to be put in `twin` a few at a time.
  Insertions copy_to(State& twin);

  /// Each table of allocations, with the name that it is stored under.
  std::vector<std::pair<std::string_view, engine::Allocations*>> allocations() {
    return {{"internal-id", &internal_ids}, {"label", &labels},
            {"nat-zone", &nat_zones},       {"rd-number", &rd_numbers},
            {"group-id", &group_ids},       {"seniority", &seniority},
            {"tep-owner", &tep_owners},     {"gateway-host", &gateway_hosts},
            {"subnet-host", &subnet_hosts}, {"mac-sequence", &mac_sequences},
            {"path-rd", &path_rds}};
  }
};

}  // namespace weft::model
