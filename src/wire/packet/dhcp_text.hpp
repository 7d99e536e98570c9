// DHCP options written as text. Neutron's extra_dhcp_opts follow dnsmasq's --dhcp-option.
#pragma once

#include "wire/packet/dhcp.hpp"

namespace weft::packet {

struct ConfiguredOption {
  /// An empty value means that the option is not sent.
  DhcpOption option;
  /// Set if the option is only for iPXE, or only for other clients: how Ironic chains its boot loaders.
  std::optional<bool> for_ipxe;
};

/// `name` is a code or a name of dnsmasq's or OVN's, perhaps after `tag:ipxe,` or `tag:!ipxe,`.
Result<ConfiguredOption> parse_option_text(IpFamily family, std::string_view name, std::string_view value);

/// One entry of a classless static route option (RFC 3442).
void write_classless_route(ByteWriter& out, const Prefix& destination, const IpAddress& next_hop);

}  // namespace weft::packet
