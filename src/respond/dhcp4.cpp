// RFC 2131 section 4.3.
#include "respond/dhcp.hpp"
#include "wire/packet/dhcp_text.hpp"

namespace weft::respond {
namespace {

namespace option4 = packet::option4;
using packet::Dhcp4;

Bytes copy_of(const IpAddress& address) { return {address.bytes().begin(), address.bytes().end()}; }

Bytes text_of(std::string_view text) { return {text.begin(), text.end()}; }

Bytes number_of(uint32_t value, size_t width) {
  Bytes bytes;
  ByteWriter(bytes).number(value, width);
  return bytes;
}

std::optional<IpAddress> address_option(const packet::DhcpOptions& options, uint8_t code) {
  const Bytes* value = packet::find_option(options, code);
  if (value == nullptr || value->size() < 4) return std::nullopt;
  return IpAddress(IpFamily::v4, *value);
}

/// Where nothing answers ARP for this address, a client renews by broadcast instead.
IpAddress server_address(const model::Subnet& subnet) {
  return subnet.gateway.value_or(subnet.cidr.address());
}

/// Empty where the router option says it all.
Bytes classless_routes(const DhcpClient& client, const model::Subnet& subnet,
                       std::optional<IpAddress> router) {
  const IpAddress direct = IpAddress::unspecified(IpFamily::v4);
  Bytes bytes;
  ByteWriter out(bytes);
  for (const Prefix& other : client.on_link) {
    if (other != subnet.cidr) packet::write_classless_route(out, other, direct);
  }
  if (client.service) packet::write_classless_route(out, Prefix::host(*client.service), direct);
  if (router && !subnet.cidr.contains(*router))
    packet::write_classless_route(out, Prefix::host(*router), direct);
  for (const model::StaticRoute& route : subnet.host_routes) {
    if (route.destination.family() != IpFamily::v4 || !route.next_hop.is_v4()) continue;
    packet::write_classless_route(out, route.destination, route.next_hop);
  }
  return bytes;
}

bool has_default_route(ByteView routes) {
  for (ByteReader in(routes); !in.empty();) {
    const uint8_t length = in.u8();
    if (length == 0) return true;
    in.skip(((length + 7U) / 8) + 4);
  }
  return false;
}

/// A client that takes classless routes ignores the router option (RFC 3442), so they must hold the default.
void complete_routes(packet::DhcpOptions& options, const std::optional<IpAddress>& router,
                     const Dhcp4& request) {
  for (packet::DhcpOption& option : options) {
    const bool is_routes =
        option.code == option4::classless_routes || option.code == option4::ms_classless_routes;
    if (!is_routes || !router || has_default_route(option.value)) continue;
    ByteWriter out(option.value);
    packet::write_classless_route(out, Prefix::any(IpFamily::v4), *router);
  }
  const Bytes* wanted = packet::find_option(request.options, option4::wanted_options);
  const Bytes* routes = packet::find_option(options, option4::classless_routes);
  if (routes != nullptr && wanted != nullptr &&
      std::ranges::count(*wanted, option4::ms_classless_routes) != 0 &&
      packet::find_option(options, option4::ms_classless_routes) == nullptr)
    options.push_back({option4::ms_classless_routes, *routes});
}

void configure(Dhcp4& reply, const DhcpClient& client, const model::Subnet& subnet, const Dhcp4& request) {
  packet::DhcpOptions options{
      {option4::lease_time, number_of(lease_s, 4)},
      {option4::netmask, copy_of(subnet.cidr.mask())},
      {option4::router, subnet.gateway ? copy_of(*subnet.gateway) : Bytes()},
      {option4::mtu, number_of(client.mtu, 2)},
      {option4::dns_servers, dns_servers_of(client, subnet)},
      {option4::host_name, text_of(client.name.substr(0, client.name.find('.')))},
      {option4::domain_name, client.domains.empty() ? Bytes() : text_of(client.domains.front())}};
  const bool is_ipxe = packet::find_option(request.options, option4::ipxe) != nullptr ||
                       names_ipxe(packet::find_option(request.options, option4::user_class));
  // The default among the classless routes follows the port's own router option.
  packet::DhcpOptions chosen = options;
  apply_extra_options(chosen, *client.port, IpFamily::v4, is_ipxe);
  const std::optional<IpAddress> router = address_option(chosen, option4::router);
  options.push_back({option4::classless_routes, classless_routes(client, subnet, router)});
  apply_extra_options(options, *client.port, IpFamily::v4, is_ipxe);
  complete_routes(options, router, request);

  for (packet::DhcpOption& option : options) {
    const bool about_lease = option.code == option4::lease_time || option.code == option4::renewal_time ||
                             option.code == option4::rebinding_time;
    if (option.code == option4::next_server) {
      reply.next_server = {ByteReader(option.value).array<4>()};
    } else if (!about_lease || request.type != Dhcp4::Type::inform) {
      reply.options.push_back(std::move(option));
    }
  }
}

size_t room_for_reply(const DhcpClient& client, const Dhcp4& request) {
  size_t size = client.mtu;
  if (const Bytes* largest = packet::find_option(request.options, option4::largest_message)) {
    size = std::min<size_t>(size, ByteReader(*largest).u16());
  }
  return std::max(size, packet::safe_packet_size(IpFamily::v4)) - packet::ip_header_size(IpFamily::v4) -
         packet::udp_header_size;
}

/// Section 4.1.
packet::Envelope envelope_for(const Dhcp4& reply, const IpAddress& server) {
  if (reply.client_address != Ipv4{}) {
    return {dhcp_server_mac, reply.client_mac, server, IpAddress(reply.client_address)};
  }
  if (reply.broadcast || reply.your_address == Ipv4{}) {
    return {dhcp_server_mac, Mac::broadcast(), server, packet::limited_broadcast()};
  }
  return {dhcp_server_mac, reply.client_mac, server, IpAddress(reply.your_address)};
}

}  // namespace

std::optional<Bytes> answer_dhcp4(const DhcpClient& client, ByteView message) {
  using enum Dhcp4::Type;
  const auto asked = packet::parse_dhcp4(message);
  if (!asked || asked->client_mac != client.port->mac || asked->relay != Ipv4{}) return std::nullopt;
  if (asked->type != discover && asked->type != inform && asked->type != request) return std::nullopt;

  const IpAddress wanted =
      address_option(asked->options, option4::requested_address).value_or(IpAddress(asked->client_address));
  const auto match = std::ranges::find(client.assignments, wanted, &DhcpClient::Assignment::address);
  const auto& [address, subnet] = match != client.assignments.end() ? *match : client.assignments.front();
  const IpAddress server = server_address(*subnet);
  if (address_option(asked->options, option4::server_id).value_or(server) != server) return std::nullopt;

  Dhcp4 reply{.type = asked->type == discover ? offer : ack,
              .transaction = asked->transaction,
              .broadcast = asked->broadcast,
              .client_mac = asked->client_mac,
              .options = {{option4::server_id, copy_of(server)}}};
  if (const Bytes* id = packet::find_option(asked->options, option4::client_id)) {
    reply.options.push_back({option4::client_id, *id});  // RFC 6842.
  }
  if (asked->type == request && wanted != address) {
    reply.type = nak;
  } else {
    if (asked->type != discover) reply.client_address = asked->client_address;
    if (asked->type != inform) reply.your_address = {ByteReader(address.bytes()).array<4>()};
    configure(reply, client, *subnet, *asked);
  }
  const Bytes payload = packet::build_dhcp4(reply, room_for_reply(client, *asked));
  return packet::build_udp(envelope_for(reply, server), {packet::dhcp_server_port(IpFamily::v4),
                                                         packet::dhcp_client_port(IpFamily::v4), payload});
}

}  // namespace weft::respond
