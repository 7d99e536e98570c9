#include "respond/dhcp.hpp"

#include "wire/packet/dhcp_text.hpp"

namespace weft::respond {

void apply_extra_options(packet::DhcpOptions& options, const model::Port& port, IpFamily family,
                         bool is_ipxe) {
  // An option with a tag beats one without, so it comes later.
  for (const bool tagged : {false, true}) {
    for (const model::DhcpOption& text : port.dhcp_options) {
      if (text.family != family) continue;
      auto extra = packet::parse_option_text(family, text.name, text.value);
      if (!extra || extra->for_ipxe != (tagged ? std::optional(is_ipxe) : std::nullopt)) continue;
      const auto found = std::ranges::find(options, extra->option.code, &packet::DhcpOption::code);
      if (found == options.end()) {
        options.push_back(std::move(extra->option));
      } else {
        *found = std::move(extra->option);
      }
    }
  }
  std::erase_if(options, [](const packet::DhcpOption& option) { return option.value.empty(); });
}

Bytes dns_servers_of(const DhcpClient& client, const model::Subnet& subnet) {
  Bytes bytes;
  for (const IpAddress& server : subnet.dns_servers.empty() ? client.resolvers : subnet.dns_servers) {
    if (server.family() == subnet.cidr.family() && !server.is_unspecified())
      ByteWriter(bytes).bytes(server.bytes());
  }
  return bytes;
}

bool names_ipxe(const Bytes* user_class) {
  return user_class != nullptr && !std::ranges::search(*user_class, std::string_view("iPXE")).empty();
}

}  // namespace weft::respond
