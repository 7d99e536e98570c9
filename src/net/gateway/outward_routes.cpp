// Extra routes whose next hop is on the external network. They apply once a packet has crossed the gateway.
#include "net/gateway/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

/// Another router's gateway port takes the packet as it would from the wire, on its own host.
std::optional<Neighbor> gateway_with(Derivation& d, const Uuid& network, const IpAddress& address) {
  const AddressClaim* claim = d.switching.address_claims.find({network, address});
  if (claim == nullptr || claim->origin != AddressClaim::Origin::reserved || !claim->port)
    return std::nullopt;
  const std::optional<Uuid>& router = d.state.ports.find(*claim->port)->device;
  const Gateway* other = router ? d.gateway.gateways.find(*router) : nullptr;
  if (other == nullptr || other->outside.network != network ||
      std::ranges::count(other->addresses, address) == 0)
    return std::nullopt;
  return Neighbor{other->mac, Location{other->host.tep, other->segment.vni}};
}

std::optional<Hop> hop_on_provider(Derivation& d, const Gateway& gateway, const IpAddress& address) {
  const Uuid& network = gateway.outside.network;
  std::optional<Neighbor> neighbor = gateway_with(d, network, address);
  if (const Neighbor* known = d.switching.neighbors.find({network, address})) neighbor = *known;
  if (!neighbor || neighbor->learnt) ask_from_gateway(d, gateway, address);
  if (!neighbor) return std::nullopt;
  return ToNeighbor{gateway.segment.id, gateway.segment.mtu, gateway.mac, neighbor->mac, neighbor->at};
}

std::optional<Hop> hop_in_vpn(Derivation& d, const Outside& outside, const IpAddress& address) {
  for (const Membership& member : d.routing.network_memberships.all(outside.network)) {
    if (member.vrf != outside.vrf || !member.cidr.contains(address)) continue;
    const Neighbor* neighbor = d.switching.neighbors.find({outside.network, address});
    if (neighbor != nullptr && !neighbor->learnt) return path_to(d, member, *neighbor).hop;
    if (const Chassis* host = d.switching.network_hosts.find(outside.network))
      keep_resolved(d, host->id, member, address);
    if (neighbor != nullptr) return path_to(d, member, *neighbor).hop;
  }
  return std::nullopt;
}

/// In an Internet VPN, the subnet's gateway and other routers' ports all stand for the VPN's own routes.
bool is_vpn_itself(Derivation& d, const Outside& outside, const IpAddress& address) {
  return outside.via_vpn && (d.gateway.outside_addresses.contains({outside.network, address}) ||
                             std::ranges::count(d.routing.network_memberships.all(outside.network), address,
                                                &Membership::address) != 0);
}

void resolve_outward(Derivation& d, const Uuid& router, const Outside& outside,
                     const model::StaticRoute& route) {
  if (is_vpn_itself(d, outside, route.next_hop))
    return d.gateway.outward_hops.emit(router, {route.destination, {}});
  const Gateway* gateway = d.gateway.gateways.find(router);
  if (!outside.via_vpn && gateway == nullptr) return;
  const auto hop =
      outside.via_vpn ? hop_in_vpn(d, outside, route.next_hop) : hop_on_provider(d, *gateway, route.next_hop);
  if (hop) return d.gateway.outward_hops.emit(router, {route.destination, hop});
  d.report<cause::next_hop_silent>(subject("router", router), route.next_hop, route.destination);
}

void resolve_all_outward(Derivation& d, const Uuid& router, const Values<model::StaticRoute>& routes) {
  const std::optional<Outside>& outside = d.routing.routers.find(router)->outside;
  if (!outside) return;
  for (const model::StaticRoute& route : routes) resolve_outward(d, router, *outside, route);
}

}  // namespace

void add_outward_route_rules(Derivation& d) {
  Rules(d, "next hops outside")
      .reads(d.switching.address_claims, d.switching.neighbors, d.switching.network_hosts,
             d.switching.segments, d.routing.network_memberships, d.routing.routers, d.gateway.gateways,
             d.gateway.outside_addresses)
      .writes(d.gateway.outward_hops)
      .for_each_in(d.gateway.outward_routes, resolve_all_outward);
}

}  // namespace weft::net
