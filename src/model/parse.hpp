// From JSON to the model. Neutron's objects are in Neutron's shape; BGP and tunnels are in NetVirt's.
// An entry's key is not read here: it is the key of its record.
#pragma once

#include "engine/table.hpp"
#include "model/field.hpp"
#include "model/neutron.hpp"
#include "model/observations.hpp"
#include "model/peering.hpp"

namespace weft::model {

// With this many, an UPDATE still has room for its routes (RFC 4271 section 4).
constexpr size_t most_export_targets = 256;
constexpr size_t most_import_targets = 4096;

Network read_network(Field in);
Subnet read_subnet(Field in);
Port read_port(Field in);
Router read_router(Field in);
FloatingIp read_floating_ip(Field in);
SecurityGroup read_security_group(Field in);
SecurityRule read_security_rule(Field in);
Vpn read_vpn(Field in);
L2Gateway read_l2_gateway(Field in);
L2GatewayConnection read_l2_connection(Field in);
/// What is wrong with any of these, if it was stored all the same.
std::vector<std::string> read_faults(Field in);
/// Nothing for an absent field or zero.
std::optional<Vni> read_vni(Field in);

BgpRouter read_bgp_router(Field in);
BgpNeighbor read_bgp_neighbor(Field in);
BgpVrf read_bgp_vrf(Field in);
BgpNetwork read_bgp_network(Field in);
bool read_multipath(Field in);
unsigned read_max_paths(Field in);
engine::Only read_tunnel_endpoint(Field in);
TransportZone read_transport_zone(Field in);

/// Takes IANA's numbers, and those of NetVirt's Thrift interface.
Result<bgp::Family> family_numbered(std::string_view afi, std::string_view safi);
/// Takes the name with or without `odl-interface:tunnel-type-`.
Result<TunnelType> tunnel_type_named(std::string_view name);
std::string_view name_of(TunnelType type);

Host read_host(Field in);
Plug read_plug(Field in);
LearntAddress read_learnt(Field in);
Vtep read_vtep(Field in);
VtepMac read_vtep_mac(Field in);

}  // namespace weft::model
