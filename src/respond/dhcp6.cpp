// RFC 8415 section 18.3.
#include <utility>

#include "respond/dhcp.hpp"
#include "wire/packet/dns.hpp"

namespace weft::respond {
namespace {

namespace option6 = packet::option6;
using packet::Dhcp6;

/// Section 21.13.
enum class Status : uint8_t { success = 0, no_addresses = 2, not_on_link = 4, no_prefixes = 6 };

/// An IAID, T1 and T2.
constexpr size_t association_header_size = 12;

/// A DUID-LL (section 11.4). It is the same everywhere, so a lease outlasts a migration or a new leader.
Bytes server_duid() {
  Bytes duid;
  ByteWriter(duid).u16(3).u16(1).bytes(dhcp_server_mac.bytes);
  return duid;
}

packet::DhcpOption status_option(Status status) { return {option6::status, {0, std::to_underlying(status)}}; }

/// Section 16.
bool is_for_us(const Dhcp6& message) {
  using enum Dhcp6::Type;
  const Bytes* server = packet::find_option(message.options, option6::server_id);
  const bool has_client = packet::find_option(message.options, option6::client_id) != nullptr;
  if (server != nullptr && *server != server_duid()) return false;
  switch (message.type) {
    case solicit:
    case confirm:
    case rebind: return has_client && server == nullptr;
    case request:
    case renew:
    case release:
    case decline: return has_client && server != nullptr;
    case information_request:
      return packet::find_option(message.options, option6::ia_na) == nullptr &&
             packet::find_option(message.options, option6::ia_pd) == nullptr;
    default: return false;
  }
}

/// As in Neutron, a subnet with no mode gives its addresses by DHCP.
std::vector<IpAddress> stateful_addresses(const DhcpClient& client) {
  using enum model::Ipv6Mode;
  std::vector<IpAddress> addresses;
  for (const auto& [address, subnet] : client.assignments) {
    const model::Ipv6Mode mode = subnet->address_mode != unset ? subnet->address_mode : subnet->ra_mode;
    if (mode == unset || mode == dhcpv6_stateful) addresses.push_back(address);
  }
  return addresses;
}

std::vector<IpAddress> addresses_in(const packet::DhcpOption& association) {
  ByteReader in(association.value);
  in.skip(association_header_size);
  std::vector<IpAddress> addresses;
  for (const auto& option : packet::parse_options6(in.rest()).value_or(packet::DhcpOptions())) {
    if (option.code == option6::ia_address) addresses.emplace_back(IpFamily::v6, option.value);
  }
  return addresses;
}

void write_lease(ByteWriter& out, const IpAddress& address, uint32_t lifetime_s) {
  Bytes value;
  ByteWriter(value).bytes(address.bytes()).u32(lifetime_s).u32(lifetime_s);
  packet::write_option6(out, {option6::ia_address, std::move(value)});
}

/// The first IA_NA gets all the addresses. Any other address that the client believes it holds is ended.
void assign(Dhcp6& reply, const Dhcp6& request, std::vector<IpAddress> addresses) {
  const bool extends = request.type == Dhcp6::Type::renew || request.type == Dhcp6::Type::rebind;
  for (const packet::DhcpOption& asked : request.options) {
    const bool wants_addresses = asked.code == option6::ia_na;
    if (!wants_addresses && asked.code != option6::ia_pd) continue;
    const auto given = wants_addresses ? std::exchange(addresses, {}) : std::vector<IpAddress>();
    const uint32_t life_s = given.empty() ? 0 : lease_s;

    Bytes value;
    ByteWriter out(value);
    out.u32(ByteReader(asked.value).u32()).u32(life_s / 2).u32(life_s / 5 * 4);
    for (const IpAddress& address : given) write_lease(out, address, life_s);
    for (const IpAddress& held : addresses_in(asked)) {
      if (extends && std::ranges::count(given, held) == 0) write_lease(out, held, 0);
    }
    if (given.empty()) {
      packet::write_option6(out, status_option(wants_addresses ? Status::no_addresses : Status::no_prefixes));
    }
    reply.options.push_back({asked.code, std::move(value)});
  }
}

/// An address that is not the port's counts as off the link, so that the client asks afresh.
std::optional<Status> confirmation(const Dhcp6& request, const std::vector<IpAddress>& addresses) {
  std::optional<Status> status;
  for (const packet::DhcpOption& asked : request.options) {
    if (asked.code != option6::ia_na) continue;
    for (const IpAddress& held : addresses_in(asked)) {
      if (std::ranges::count(addresses, held) == 0) return Status::not_on_link;
      status = Status::success;
    }
  }
  return status;
}

/// RFC 4704 section 4. The server keeps the name's records, whatever the client wished.
packet::DhcpOption fqdn_option(const std::string& name, ByteView asked) {
  constexpr uint8_t server_updates = 1, overridden = 2;
  Bytes value;
  ByteWriter(value)
      .u8(server_updates | ((ByteReader(asked).u8() & server_updates) != 0 ? 0 : overridden))
      .bytes(packet::encode_dns_name(name));
  // A name without a domain has no final empty label.
  if (!name.contains('.')) value.pop_back();
  return {option6::client_fqdn, std::move(value)};
}

void inform(Dhcp6& reply, const Dhcp6& request, const DhcpClient& client) {
  Bytes servers;
  for (const DhcpClient::Assignment& assignment : client.assignments) {
    if (servers.empty()) servers = dns_servers_of(client, *assignment.subnet);
  }
  Bytes domains;
  for (const std::string& domain : client.domains) ByteWriter(domains).bytes(packet::encode_dns_name(domain));
  packet::DhcpOptions options{{option6::dns_servers, std::move(servers)},
                              {option6::domain_search, std::move(domains)}};
  if (const Bytes* asked = packet::find_option(request.options, option6::client_fqdn);
      asked != nullptr && !client.name.empty())
    options.push_back(fqdn_option(client.name, *asked));
  const bool is_ipxe = names_ipxe(packet::find_option(request.options, option6::user_class));
  apply_extra_options(options, *client.port, IpFamily::v6, is_ipxe);
  std::ranges::move(options, std::back_inserter(reply.options));
}

}  // namespace

std::optional<Bytes> answer_dhcp6(const DhcpClient& client, const IpAddress& source, ByteView message) {
  using Type = Dhcp6::Type;
  const auto asked = packet::parse_dhcp6(message);
  if (!asked || !is_for_us(*asked) || source.is_multicast() || source.is_unspecified()) return std::nullopt;

  Dhcp6 reply{Type::reply, asked->transaction, {{option6::server_id, server_duid()}}};
  if (const Bytes* id = packet::find_option(asked->options, option6::client_id)) {
    reply.options.push_back({option6::client_id, *id});
  }
  if (asked->type == Type::solicit && packet::find_option(asked->options, option6::rapid_commit) != nullptr) {
    reply.options.push_back({option6::rapid_commit, {}});
  } else if (asked->type == Type::solicit) {
    reply.type = Type::advertise;
    // The highest preference spares the client its wait for other servers.
    reply.options.push_back({option6::preference, {UINT8_MAX}});
  }

  if (asked->type == Type::release || asked->type == Type::decline) {
    reply.options.push_back(status_option(Status::success));
  } else if (asked->type == Type::confirm) {
    const std::optional<Status> status = confirmation(*asked, stateful_addresses(client));
    if (!status) return std::nullopt;
    reply.options.push_back(status_option(*status));
  } else {
    assign(reply, *asked, stateful_addresses(client));
    inform(reply, *asked, client);
  }

  const size_t room = std::max<size_t>(client.mtu, packet::safe_packet_size(IpFamily::v6)) -
                      packet::ip_header_size(IpFamily::v6) - packet::udp_header_size;
  const Bytes payload = packet::build_dhcp6(reply, room);
  return packet::build_udp(
      {dhcp_server_mac, client.port->mac, IpAddress::link_local(dhcp_server_mac), source},
      {packet::dhcp_server_port(IpFamily::v6), packet::dhcp_client_port(IpFamily::v6), payload});
}

}  // namespace weft::respond
