// The DHCP server. It keeps no leases: a port's addresses are its fixed ones.
#pragma once

#include "net/core/schema.hpp"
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
};

/// Nothing is ever sent to it: clients broadcast, or address the gateway.
constexpr Mac dhcp_server_mac{{0x0e, 0x77, 0, 0, 0, 0x43}};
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
Bytes dns_servers_of(const model::Subnet& subnet);
bool names_ipxe(const Bytes* user_class);

}  // namespace weft::respond
