// DHCPv4 (RFC 2131, RFC 2132) and DHCPv6 (RFC 8415) messages, without relay messages.
#pragma once

#include <optional>

#include "base/address.hpp"

namespace weft::packet {

constexpr uint16_t dhcp_server_port(IpFamily family) { return family == IpFamily::v4 ? 67 : 547; }
constexpr uint16_t dhcp_client_port(IpFamily family) { return family == IpFamily::v4 ? 68 : 546; }

namespace option4 {
enum Code : uint8_t {
  netmask = 1,
  router = 3,
  dns_servers = 6,
  host_name = 12,
  domain_name = 15,
  mtu = 26,
  requested_address = 50,
  lease_time = 51,
  overload = 52,
  message_type = 53,
  server_id = 54,
  wanted_options = 55,
  largest_message = 57,
  renewal_time = 58,
  rebinding_time = 59,
  client_id = 61,
  tftp_server = 66,
  boot_file = 67,
  user_class = 77,
  classless_routes = 121,
  ipxe = 175,
  /// Microsoft's code for classless_routes.
  ms_classless_routes = 249,
  /// Not an option: dnsmasq's name for the siaddr field has this code.
  next_server = 255,
};
}

namespace option6 {
enum Code : uint8_t {
  client_id = 1,
  server_id = 2,
  ia_na = 3,
  ia_address = 5,
  preference = 7,
  status = 13,
  rapid_commit = 14,
  user_class = 15,
  dns_servers = 23,
  domain_search = 24,
  ia_pd = 25,
  client_fqdn = 39,
};
}

struct DhcpOption {
  uint16_t code = 0;
  Bytes value;
  bool operator==(const DhcpOption&) const = default;
};
using DhcpOptions = std::vector<DhcpOption>;

/// The first with this code, or null.
const Bytes* find_option(const DhcpOptions& options, uint16_t code);

struct Dhcp4 {
  enum class Type : uint8_t { discover = 1, offer, request, decline, ack, nak, release, inform };

  Type type{};
  uint32_t transaction = 0;
  bool broadcast = false;
  Ipv4 client_address;
  Ipv4 your_address;
  Ipv4 next_server;
  Ipv4 relay;
  Mac client_mac;
  /// All but the message type. One that was split (RFC 3396) is whole here.
  DhcpOptions options;
  bool operator==(const Dhcp4&) const = default;
};

struct Dhcp6 {
  enum class Type : uint8_t {
    solicit = 1,
    advertise,
    request,
    confirm,
    renew,
    rebind,
    reply,
    release,
    decline,
    information_request = 11,
  };

  Type type{};
  uint32_t transaction = 0;
  DhcpOptions options;
  bool operator==(const Dhcp6&) const = default;
};

// Builders leave out the options that would take the message past `limit` bytes, so put vital ones first.
std::optional<Dhcp4> parse_dhcp4(ByteView payload);
/// Repeats the TFTP server and boot file in the fixed fields, where boot ROMs look.
Bytes build_dhcp4(const Dhcp4& message, size_t limit);
std::optional<Dhcp6> parse_dhcp6(ByteView payload);
Bytes build_dhcp6(const Dhcp6& message, size_t limit);

// For the options inside a DHCPv6 option.
std::optional<DhcpOptions> parse_options6(ByteView data);
void write_option6(ByteWriter& out, const DhcpOption& option);

}  // namespace weft::packet
