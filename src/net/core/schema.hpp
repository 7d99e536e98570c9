// Networks, subnets, ports and routers, reduced to the fields that have an effect. Defaults are Neutron's.
#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/address.hpp"
#include "model/record.hpp"

namespace weft {
class JsonField;
}

namespace weft::model {

constexpr std::string_view tenant_prefixes_field = "weft:tenant_prefixes";
constexpr std::string_view ssh_keys_field = "weft:ssh_keys";
constexpr std::string_view user_data_field = "weft:user_data";
constexpr uint16_t highest_vlan = 4094;

enum class NetworkType : uint8_t { vxlan, vlan, flat };

struct Network {
  std::string name;
  bool admin_up = true;
  /// Every other overlay type (geneve, gre, local) is carried as VXLAN.
  NetworkType type = NetworkType::vxlan;
  /// For those: the type's name. Each has its own range of ids, which are VNIs only while they are free.
  std::string_view other_overlay;
  /// The VNI or VLAN id. A VXLAN network without one gets a VNI from Weft.
  std::optional<uint32_t> segmentation_id;
  std::string physical_network;
  uint16_t mtu = 1450;
  bool external = false;
  bool port_security = true;
  /// For an external network: what its routers may own beyond their gateways.
  std::optional<std::vector<Prefix>> tenant_prefixes;
  /// The address scopes of its subnets' pools.
  std::optional<Uuid> ipv4_scope;
  std::optional<Uuid> ipv6_scope;
  std::optional<Uuid> qos_policy;
  /// The domain of its ports' names, and the one that Neutron gives all networks.
  std::string domain;
  std::string cloud_domain;

  const std::optional<Uuid>& scope(IpFamily family) const {
    return family == IpFamily::v4 ? ipv4_scope : ipv6_scope;
  }
  bool operator==(const Network&) const = default;
};

enum class Ipv6Mode : uint8_t { unset, slaac, dhcpv6_stateless, dhcpv6_stateful };

struct StaticRoute {
  Prefix destination;
  IpAddress next_hop;
  auto operator<=>(const StaticRoute&) const = default;
};

struct Subnet {
  std::string name;
  Uuid network;
  Prefix cidr;
  std::optional<IpAddress> gateway;
  bool dhcp = true;
  Ipv6Mode ra_mode = Ipv6Mode::unset;
  Ipv6Mode address_mode = Ipv6Mode::unset;
  std::vector<IpAddress> dns_servers;
  std::vector<StaticRoute> host_routes;
  bool operator==(const Subnet&) const = default;
};

struct FixedIp {
  /// When absent, the network's subnet that contains the address.
  std::optional<Uuid> subnet;
  IpAddress address;
  bool operator==(const FixedIp&) const = default;
};

struct AddressPair {
  Prefix prefix;
  /// The port's own when the user gave none.
  Mac mac;
  bool operator==(const AddressPair&) const = default;
};

struct DhcpOption {
  IpFamily family = IpFamily::v4;
  std::string name;
  std::string value;
  bool operator==(const DhcpOption&) const = default;
};

/// From device_owner. `service` is any other network:* owner, such as the DHCP agent.
enum class PortRole : uint8_t { guest, service, router_interface, router_gateway, floating_ip };

struct Port {
  std::string name;
  Uuid network;
  Mac mac;
  std::vector<FixedIp> fixed_ips;
  bool admin_up = true;
  PortRole role = PortRole::guest;
  /// device_id, if it is a UUID as Neutron spells them: the router of an interface or gateway.
  std::optional<Uuid> device;
  /// binding:host_id.
  std::string host;
  /// binding:vnic_type is direct or baremetal: the port is behind a hardware gateway, not on a bridge.
  bool direct = false;
  /// When absent, the network's.
  std::optional<bool> port_security;
  /// Absent is not empty: with an empty list a port is closed, with none it is only kept from spoofing.
  std::optional<std::vector<Uuid>> security_groups;
  std::vector<AddressPair> address_pairs;
  std::vector<DhcpOption> dhcp_options;
  std::optional<Uuid> qos_policy;
  std::string hostname;
  /// Weft serves its metadata, which is read from the port's document when it is asked for.
  bool has_metadata = false;
  /// A hash of its project's id.
  uint64_t project = 0;
  bool has_pair_for(const IpAddress& address) const {
    return std::ranges::any_of(address_pairs,
                               [&](const AddressPair& pair) { return pair.prefix.contains(address); });
  }
  bool operator==(const Port&) const = default;
};

/// Its interfaces and its gateway's addresses are ports.
struct Router {
  std::string name;
  bool admin_up = true;
  /// external_gateway_info.network_id.
  std::optional<Uuid> external_network;
  bool snat = true;
  /// For its gateway.
  std::optional<Uuid> qos_policy;
  std::vector<StaticRoute> routes;
  bool operator==(const Router&) const = default;
};

struct TransportZone {
  /// An address here replaces the host's own local_ip.
  std::map<HostId, Ipv4> hosts;
  bool operator==(const TransportZone&) const = default;
};

/// Nothing for an absent field or zero.
std::optional<Vni> read_vni(JsonField in);

std::vector<Resource> network_resources();
std::vector<Resource> router_resources();
std::vector<Resource> port_resources();
std::vector<Resource> host_resources();

}  // namespace weft::model
