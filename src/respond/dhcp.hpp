// The DHCP server. It keeps no leases: a port's addresses are its fixed ones.
#pragma once

#include "net/core/schema.hpp"
#include "net/guest_services/tables.hpp"
#include "wire/packet/dhcp.hpp"
#include "wire/packet/frame.hpp"

namespace weft::respond {

/// What is known of the port that asks, in the family that it asks in.
struct DhcpClient {
  struct Assignment {
    IpAddress address;
    const model::Subnet* subnet = nullptr;
  };

  const model::Port* port = nullptr;
  uint16_t mtu = 0;
  /// Its fixed addresses in subnets with DHCP. Never empty.
  std::vector<Assignment> assignments;
  /// All the subnets of its network.
  std::vector<Prefix> on_link;
  /// With its domain. Empty if it has none.
  std::string name;
  std::vector<std::string> domains;
  /// For a subnet that names no resolver.
  std::vector<IpAddress> resolvers;
  /// The address of DNS and metadata, if either is served on its network.
  std::optional<IpAddress> service;
};

constexpr Mac dhcp_server_mac = net::service_mac;
/// Neutron's default.
constexpr uint32_t lease_s = 86400;

// Each gives the frame to send back, if any.
std::optional<Bytes> answer_dhcp4(const DhcpClient& client, ByteView message);
std::optional<Bytes> answer_dhcp6(const DhcpClient& client, const IpAddress& source, ByteView message);

// For both families.
/// Lets the port's extra_dhcp_opts replace, remove or add to `options`.
void apply_extra_options(packet::DhcpOptions& options, const model::Port& port, IpFamily family,
                         bool is_ipxe);
/// Empty if there is none. Neutron takes the unspecified address to mean that.
Bytes dns_servers_of(const DhcpClient& client, const model::Subnet& subnet);
bool names_ipxe(const Bytes* user_class);

}  // namespace weft::respond
