#include "respond/answers.hpp"

#include "respond/dhcp.hpp"
#include "wire/packet/icmp.hpp"
#include "wire/packet/nd.hpp"

namespace weft::respond {

namespace flag = net::flag;
namespace reg = net::reg;

namespace {

Mac mac_in(uint64_t field) {
  Bytes bytes;
  ByteWriter(bytes).number(field, sizeof(Mac));
  return {ByteReader(bytes).array<sizeof(Mac)>()};
}

/// Our address nearest to the sender: on its subnet, or at the gateway if it is outside, or else any.
std::optional<IpAddress> error_source(const net::Derivation& derived, const Punted& punted) {
  const packet::Ip& ip = *punted.ip;
  if (punted.has(flag::translated)) return ip.destination;

  const Uuid* router = derived.switching.named.find(punted.id(reg::router));
  const net::Gateway* gateway = router != nullptr ? derived.gateway.gateways.find(*router) : nullptr;
  if (gateway != nullptr && gateway->outside.vrf == punted.id(reg::home_vrf)) {
    if (const auto address = gateway->address(ip.family())) return address;
  }
  std::optional<IpAddress> best;
  for (const net::Membership& member : router != nullptr
                                           ? derived.routing.router_memberships.all(*router)
                                           : derived.routing.vrf_memberships.all(punted.id(reg::home_vrf))) {
    if (!member.address || member.cidr.family() != ip.family()) continue;
    if (member.cidr.contains(ip.source)) return member.address;
    if (!best || member.cidr.contains(ip.destination)) best = member.address;
  }
  return best;
}

void report(const Context& context, const Punted& punted, const auto& build) {
  if (!punted.ip || !packet::may_report(punted.ethernet, *punted.ip)) return;
  const std::optional<IpAddress> source = error_source(context.derived, punted);
  if (!source) return;
  // Routing sets both MACs.
  const packet::Envelope envelope{punted.ethernet.destination, punted.ethernet.source, *source,
                                  punted.ip->source};
  of::Actions actions = restore(punted, {reg::router});
  actions.set(reg::vrf, punted.in.field(punted.has(flag::translated) ? reg::vrf : reg::home_vrf));
  context.effects.packet_out(punted.host, build(envelope), actions.resubmit(net::table::fib));
}

/// Behind a hardware gateway, only its MAC tells a port.
const Uuid* dhcp_asker(const Context& context, const Punted& punted) {
  if (!punted.has(flag::from_external)) return context.port_of(punted);
  const Uuid* network = context.derived.switching.named.find(punted.id(reg::network));
  return network != nullptr ? context.derived.switching.direct_ports.find({*network, punted.ethernet.source})
                            : nullptr;
}

void add_names_and_services(const Context& context, const net::Segment& segment, DhcpClient& client) {
  const net::Derivation& derived = context.derived;
  const Uuid& id = client.port->network;
  if (const model::Network* network = context.state.networks.find(id)) {
    client.name = net::full_name_of(*client.port, *network);
    client.domains = net::domains_of(*network);
  }
  client.resolvers = derived.options.dns_servers;
  if (client.port->direct) return;
  const bool has_names = derived.guest_services.dns_networks.contains(id);
  if (has_names || derived.guest_services.metadata_networks.contains(id))
    client.service = derived.options.metadata_ipv4;
  // Weft can answer only a query that is sent, so the guest needs a resolver that it has a route to.
  const bool is_isolated = !segment.is_provider() && !derived.routing.network_memberships.contains(id);
  if (has_names && (is_isolated || std::ranges::none_of(client.resolvers, &IpAddress::is_v4)))
    client.resolvers.insert(client.resolvers.begin(), derived.options.metadata_ipv4);
}

std::optional<DhcpClient> dhcp_client(const Context& context, const Uuid& port_id, IpFamily family) {
  const model::Port* port = context.state.ports.find(port_id);
  const net::Segment* segment =
      port != nullptr ? context.derived.switching.segments.find(port->network) : nullptr;
  if (segment == nullptr) return std::nullopt;

  DhcpClient client{port, segment->mtu};
  const auto& ranges = context.derived.switching.subnets_of.all(port->network);
  for (const net::SubnetRange& range : ranges) {
    if (range.cidr.family() == family) client.on_link.push_back(range.cidr);
  }
  for (const model::FixedIp& fixed : port->fixed_ips) {
    for (const net::SubnetRange& range : ranges) {
      if (range.cidr.family() != family || !range.cidr.contains(fixed.address)) continue;
      const model::Subnet* subnet = context.state.subnets.find(range.id);
      if (subnet != nullptr && subnet->dhcp && fixed.subnet.value_or(range.id) == range.id) {
        client.assignments.push_back({fixed.address, subnet});
      }
    }
  }
  if (client.assignments.empty()) return std::nullopt;
  add_names_and_services(context, *segment, client);
  return client;
}

}  // namespace

/// RFC 4861 section 7.2.4.
void answer_neighbor_solicitation(const Context& context, const Punted& punted) {
  const auto asked = punted.ip ? packet::parse_nd(*punted.ip) : std::nullopt;
  if (!asked || asked->type != packet::NdType::neighbor_solicitation) return;
  const Mac mac = mac_in(punted.in.field(reg::answer_mac));
  const bool to_all = punted.ip->source.is_unspecified();
  const packet::Envelope envelope{
      mac, to_all ? packet::multicast_mac(packet::all_nodes()) : punted.ethernet.source, asked->target,
      to_all ? packet::all_nodes() : punted.ip->source};
  context.reply(punted, packet::build_nd(envelope, {.type = packet::NdType::neighbor_advertisement,
                                                    .target = asked->target,
                                                    .mac = mac,
                                                    .router = !punted.has(flag::answer_as_host),
                                                    .solicited = !to_all,
                                                    .overrides = true}));
}

void answer_expired(const Context& context, const Punted& punted) {
  report(context, punted,
         [&](const auto& envelope) { return packet::build_time_exceeded(envelope, *punted.ip); });
}

void answer_too_big(const Context& context, const Punted& punted) {
  const auto mtu = static_cast<uint16_t>(punted.in.field(reg::out_mtu));
  report(context, punted,
         [&](const auto& envelope) { return packet::build_too_big(envelope, *punted.ip, mtu); });
}

void answer_unreachable(const Context& context, const Punted& punted, packet::Unreachable what) {
  report(context, punted, [&](packet::Envelope envelope) {
    // A closed port is reported by the address that has it, which is how traceroute knows that it has
    // arrived.
    if (what == packet::Unreachable::port) envelope.source = punted.ip->destination;
    return packet::build_unreachable(envelope, *punted.ip, what);
  });
}

void answer_dhcp(const Context& context, const Punted& punted) {
  const Uuid* port = dhcp_asker(context, punted);
  const auto udp = punted.ip ? packet::parse_udp(*punted.ip) : std::nullopt;
  if (port == nullptr || !udp) return;
  const std::optional<DhcpClient> client = dhcp_client(context, *port, punted.ip->family());
  if (!client || punted.ethernet.source != client->port->mac) return;
  const std::optional<Bytes> answer = punted.ip->family() == IpFamily::v4
                                          ? answer_dhcp4(*client, udp->payload)
                                          : answer_dhcp6(*client, punted.ip->source, udp->payload);
  if (answer) context.reply(punted, *answer);
}

}  // namespace weft::respond
