// From JSON to the model. Neutron's objects are in Neutron's shape; BGP and tunnels are in NetVirt's.
// An entry's key is not read here: it is the key of its record.
#pragma once

#include "base/json_field.hpp"
#include "engine/table.hpp"
#include "model/neutron.hpp"
#include "model/observations.hpp"
#include "model/peering.hpp"

namespace weft::model {

// With this many, an UPDATE still has room for its routes (RFC 4271 section 4).
constexpr size_t most_export_targets = 256;
constexpr size_t most_import_targets = 4096;

Network read_network(JsonField in);
Subnet read_subnet(JsonField in);
Port read_port(JsonField in);
Router read_router(JsonField in);
FloatingIp read_floating_ip(JsonField in);
SecurityGroup read_security_group(JsonField in);
SecurityRule read_security_rule(JsonField in);
Vpn read_vpn(JsonField in);
L2Gateway read_l2_gateway(JsonField in);
L2GatewayConnection read_l2_connection(JsonField in);
/// What is wrong with any of these, if it was stored all the same.
std::vector<std::string> read_faults(JsonField in);
/// Nothing for an absent field or zero.
std::optional<Vni> read_vni(JsonField in);

BgpRouter read_bgp_router(JsonField in);
BgpNeighbor read_bgp_neighbor(JsonField in);
BgpVrf read_bgp_vrf(JsonField in);
BgpNetwork read_bgp_network(JsonField in);
bool read_multipath(JsonField in);
unsigned read_max_paths(JsonField in);
engine::Only read_tunnel_endpoint(JsonField in);
TransportZone read_transport_zone(JsonField in);

/// Takes IANA's numbers, and those of NetVirt's Thrift interface.
Result<bgp::Family> family_numbered(std::string_view afi, std::string_view safi);
/// Takes the name with or without `odl-interface:tunnel-type-`.
Result<TunnelType> tunnel_type_named(std::string_view name);
std::string_view name_of(TunnelType type);

Host read_host(JsonField in);
Plug read_plug(JsonField in);
LearntAddress read_learnt(JsonField in);
Vtep read_vtep(JsonField in);
VtepMac read_vtep_mac(JsonField in);

}  // namespace weft::model
