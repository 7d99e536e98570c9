// Routers' gateways: the elected host, the gateway's addresses, and the upstream router.
#include "net/rules.hpp"
#include "net/gateway/explain.hpp"

namespace weft::net {
namespace {

bool has_address(Derivation& d, const Uuid& port, const Uuid& network, const IpAddress& address) {
  const AddressClaim* first = d.switching.address_claims.find({network, address});
  if (first != nullptr && first->port != port) {
    d.report<cause::address_taken>(subject("port", port), address,
                                   subject("port", first->port.value_or(Uuid{})));
  }
  return first != nullptr && first->port == port;
}

/// Fills in the MAC and the addresses. False if the router has no usable gateway port.
bool read_gateway_port(Derivation& d, const Uuid& router, Gateway& gateway) {
  const Uuid& network = gateway.outside.network;
  for (const Uuid& id : d.routing.gateway_ports.all(router)) {
    const model::Port& port = *d.state.ports.find(id);
    if (port.network != network || !has_address(d, id, network, IpAddress::link_local(port.mac))) continue;
    gateway.mac = port.mac;
    for (const auto& [subnet, address] : port.fixed_ips) {
      if (is_outside(d, gateway.outside, address) && has_address(d, id, network, address)) {
        gateway.addresses.push_back(address);
      }
    }
    return true;
  }
  return false;
}

void route_own_addresses(Derivation& d, const Gateway& gateway) {
  const InternalId outside = gateway.outside.vrf;
  for (const IpAddress& address : gateway.addresses) {
    const Prefix prefix = Prefix::host(address);
    if (gateway.outside.via_vpn) d.gateway.outside_addresses.emit({gateway.outside.network, address});
    if (gateway.snat && address == gateway.address(IpFamily::v4)) {
      offer(d, outside, prefix, Origin::nat, {ToNat{outside, gateway.host.tep}, gateway.host.tep});
    } else {
      offer(d, outside, prefix, Origin::router, {ToRouter{}});
      d.routing.candidates.emit({gateway.router.vrf, prefix},
                                {.preference = {.origin = Origin::router}, .path = {ToRouter{}}});
    }
  }
}

void elect_gateway(Derivation& d, const Uuid& id, const ActiveRouter& router) {
  if (!router.outside) return;
  const Outside& outside = *router.outside;
  const Subject self = subject("router", id);
  Gateway gateway{.router = router,
                  .outside = outside,
                  .segment = *d.switching.segments.find(outside.network),
                  .router_id = id};
  if (!read_gateway_port(d, id, gateway)) {
    // IPv6 through an Internet VPN needs no port.
    if (!outside.via_vpn) d.report<cause::no_gateway_port>(self);
    return;
  }
  if (outside.via_vpn && !gateway.address(IpFamily::v4)) return route_own_addresses(d, gateway);

  const std::string physical_network = outside.via_vpn ? "" : gateway.segment.physical_network;
  const auto& hosts = d.hosts.gateway_candidates.all(physical_network);
  const auto winner = d.state.gateway_hosts.elect(id.to_string(), std::vector(hosts.begin(), hosts.end()));
  if (!winner && outside.via_vpn) return d.report<cause::no_host>(self);
  if (!winner) return d.report<cause::no_host_maps>(self, quote(physical_network));
  gateway.snat = d.state.routers.find(id)->snat && gateway.address(IpFamily::v4);
  // A connection keeps its first translation, so another address needs another zone.
  const std::string mapping =
      gateway.snat ? fmt::format("{} as {}", id, gateway.address(IpFamily::v4).value_or(IpAddress()))
                   : fmt::format("{} untranslated", id);
  d.state.nat_zones.inherit(mapping, id.to_string());
  const auto zone = d.state.nat_zones.number_for(mapping);
  if (!zone) return d.report<cause::no_gateway_zone>(self);
  gateway.host = *d.hosts.chassis.find({*winner});
  gateway.nat_zone = static_cast<uint16_t>(*zone);
  d.gateway.gateways.emit(id, std::move(gateway));
}

void find_upstream(Derivation& d, const Uuid& router, const Gateway& gateway, IpFamily family) {
  const Uuid& network = gateway.outside.network;
  // IPv6 can leave from the link-local address, so the port needs no address of that family.
  const auto own = gateway.address(family);
  if (!own && family == IpFamily::v4) return;
  for (const SubnetRange& range : d.switching.subnets_of.all(network)) {
    const auto& upstream = d.state.subnets.find(range.id)->gateway;
    if (range.cidr.family() != family || (own && !range.cidr.contains(*own)) || !upstream) continue;

    ask_from_gateway(d, gateway, *upstream);
    if (const Neighbor* neighbor = d.switching.neighbors.find({network, *upstream})) {
      d.gateway.uplinks.emit(
          router,
          {family, {gateway.segment.id, gateway.segment.mtu, gateway.mac, neighbor->mac, neighbor->at}});
    } else {
      d.report<cause::upstream_silent>(subject("router", router), *upstream);
    }
    return;
  }
}

void route_gateway(Derivation& d, const Uuid& router, const Gateway& gateway) {
  route_own_addresses(d, gateway);
  if (gateway.outside.via_vpn) return;
  find_upstream(d, router, gateway, IpFamily::v4);
  find_upstream(d, router, gateway, IpFamily::v6);
}

void claim_upstream(Derivation& d, const Uuid& router, const Gateway& gateway) {
  const auto next_hop = gateway.address(IpFamily::v6);
  if (!d.options.advertise_tenant_prefixes || gateway.outside.via_vpn || !next_hop) return;
  for (const Prefix& prefix : d.routing.router_prefixes.all(router)) {
    if (!may_leave(d, prefix) || !d.gateway.owned_prefixes.all(router).contains(prefix)) continue;
    d.gateway.upstream_claims.emit(
        prefix, {seniority(d, fmt::format("router {}", router), prefix.to_string()), *next_hop});
  }
}

void announce_upstream(Derivation& d, const Prefix& prefix, const Claim<IpAddress>& next_hop) {
  d.outputs.advertisements.emit({.type = bgp::RouteType::unicast, .prefix = prefix},
                                {.forwarding = {.next_hop = next_hop.by}});
}

}  // namespace

bool is_outside(Derivation& d, const Outside& outside, const IpAddress& address) {
  return std::ranges::any_of(
      d.routing.network_memberships.all(outside.network),
      [&](const Membership& member) { return member.vrf == outside.vrf && member.cidr.contains(address); });
}

bool is_cabled(Derivation& d, HostId host, const Gateway& gateway) {
  const model::Host& about = *d.state.hosts.find(host);
  const std::string& wire = gateway.segment.physical_network;
  return about.provider_ports.contains(wire) && std::ranges::count(about.uplinks_down, wire) == 0;
}

void ask_from_gateway(Derivation& d, const Gateway& gateway, const IpAddress& address) {
  // IPv6 can be asked from the link-local address, so the port needs no address of that family.
  const auto own = gateway.address(address.family());
  if (!own && address.is_v4()) return;
  const IpAddress source = own && !address.is_link_local() ? *own : IpAddress::link_local(gateway.mac);
  d.outputs.services.emit(
      gateway.host.id, Resolution{gateway.outside.network, gateway.segment.id, address, source, gateway.mac});
}

void add_gateway_rules(Derivation& d) {
  Rules(d, "gateways")
      .reads(d.hosts.chassis, d.hosts.gateway_candidates, d.switching.address_claims, d.switching.named,
             d.switching.neighbors, d.switching.segments, d.switching.subnets_of, d.routing.gateway_ports,
             d.routing.network_memberships, d.routing.router_prefixes, d.routing.vrfs,
             d.gateway.owned_prefixes, d.l3vpn.importers)
      .writes(d.routing.candidates, d.routing.vrf_links, d.gateway.gateways, d.gateway.outside_addresses,
              d.gateway.uplinks, d.gateway.upstream_claims)
      .for_each_in(d.routing.routers, elect_gateway)
      .for_each_in(d.gateway.gateways, route_gateway)
      .for_each_in(d.gateway.gateways, claim_upstream)
      .for_each_in(d.gateway.upstream_claims, announce_upstream);
}

}  // namespace weft::net
