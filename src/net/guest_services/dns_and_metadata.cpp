// Ports' names, and the flows that bring DNS queries and requests for metadata to the controller.
#include "net/core/program.hpp"
#include "wire/packet/dns.hpp"

namespace weft::net {
namespace {

/// On a network with a domain of its own, a port needs no host name beside its name.
std::string host_name_of(const model::Port& port, const model::Network& network) {
  if (port.role != model::PortRole::guest) return "";
  if (!port.hostname.empty() || network.domain.empty() || port.name.contains('.')) return port.hostname;
  return packet::canonical_dns_name(port.name).value_or("");
}

std::string in_domain(const std::string& name, const std::string& domain) {
  return packet::canonical_dns_name(name + '.' + domain).value_or(name);
}

void list_port(Derivation& d, const Uuid& id, const model::Port& port) {
  check_dhcp_options(d, id, port);
  const model::Network* network = d.state.networks.find(port.network);
  if (network == nullptr || port.role != model::PortRole::guest) return;
  if (port.has_metadata || (d.options.proxy_metadata && port.device))
    d.guest_services.metadata_networks.emit(port.network);
  const std::string name = host_name_of(port, *network);
  if (name.empty()) return;
  d.guest_services.dns_networks.emit(port.network);
  const auto add = [&](std::string spelling) {
    d.guest_services.names.emit({port.network, port.project, std::move(spelling)}, id);
  };
  add(name);
  if (name.contains('.')) return;
  for (const std::string& domain : domains_of(*network)) add(in_domain(name, domain));
}

/// Calls `add` for each of the service's addresses, with what guests send to it in one piece.
void serve_at_own_address(Derivation& d, InternalId network, const auto& add) {
  const Program program(d, Scope::of(network));
  const Match guests = on_network(network, flags(flag::from_guest, flag::from_provider));
  for (const IpAddress& address : {d.options.metadata_ipv4, d.options.metadata_ipv6}) {
    answer_for(program, guests, address, service_mac, Owner::host);
    add(program, address.family(), Match(guests).ip_dst(Prefix::host(address)));
  }
}

void punt_dns(Derivation& d, const Uuid& network) {
  const Segment* segment = d.switching.segments.find(network);
  if (segment == nullptr) return;
  const Match whole = on_network(segment->id, flags(flag::from_guest)).is(Field::ip_frag, 0U, fragment::any);
  serve_at_own_address(d, segment->id, [&](const Program& program, IpFamily family, const Match& to_service) {
    program.add(table::dhcp, priority::own_resolver, udp_to(family, packet::dns_port, to_service),
                punt(Punt::dns));
    // Other names must still resolve while weftd is away.
    program.add(table::dhcp, priority::any_resolver, udp_to(family, packet::dns_port, whole),
                program.fail_over(punt(Punt::dns), go(table::router_mac)));
  });
}

void punt_metadata(Derivation& d, const Uuid& network) {
  const Segment* segment = d.switching.segments.find(network);
  if (segment == nullptr) return;
  serve_at_own_address(d, segment->id, [](const Program& program, IpFamily /*family*/, Match to_service) {
    program.add(table::dhcp, priority::usual,
                to_service.is(Field::ip_proto, packet::Protocol::tcp).is(Field::tcp_dst, metadata_port),
                punt(Punt::metadata));
  });
}

void meter_services(Derivation& d, HostId host, const Uuid& network, const Values<OfPort>& ports) {
  for (const auto& [reason, networks] : {std::pair(Punt::dns, &d.guest_services.dns_networks),
                                         {Punt::metadata, &d.guest_services.metadata_networks}}) {
    if (!networks->contains(network)) continue;
    for (const OfPort port : ports) {
      Program(d, Scope::of(host))
          .add_punt(priority::service_punt,
                    Match{}.is(reg::in_port, port).is(reg::punt_reason, static_cast<uint32_t>(reason)),
                    service_meter(port), service_punts_per_second);
    }
  }
}

}  // namespace

std::vector<std::string> domains_of(const model::Network& network) {
  std::vector<std::string> domains;
  for (const std::string& domain : {network.cloud_domain, network.domain}) {
    if (!domain.empty() && std::ranges::count(domains, domain) == 0) domains.push_back(domain);
  }
  return domains;
}

std::string full_name_of(const model::Port& port, const model::Network& network) {
  const std::string name = host_name_of(port, network);
  const std::vector<std::string> domains = domains_of(network);
  return name.empty() || name.contains('.') || domains.empty() ? name : in_domain(name, domains.front());
}

const std::vector<IpAddress>& resolvers_of(const Options& options, const model::Subnet& subnet) {
  return subnet.dns_servers.empty() ? options.dns_servers : subnet.dns_servers;
}

void add_dns_and_metadata_rules(Derivation& d) {
  Rules(d, "DNS and metadata")
      .reads(d.switching.segments)
      .writes(d.guest_services.dns_networks, d.guest_services.metadata_networks, d.guest_services.names)
      .for_each_in(d.state.ports, list_port)
      .for_each_in(d.guest_services.dns_networks, punt_dns)
      .for_each_in(d.guest_services.metadata_networks, punt_metadata)
      .for_each_in(d.switching.local_ports, meter_services);
}

}  // namespace weft::net
