// Routers' gateways: the elected host, the SNAT and floating addresses, and the upstream router.
#include "net/rules.hpp"

namespace weft::net::routing {
namespace {

bool is_outside(Derivation& d, const Outside& outside, const IpAddress& address) {
  return std::ranges::any_of(d.facts.network_memberships.all(outside.network), [&](const Membership& member) {
    return member.vrf == outside.vrf && member.cidr.contains(address);
  });
}

bool has_address(Derivation& d, const Uuid& port, const Uuid& network, const IpAddress& address) {
  const AddressClaim* first = d.facts.address_claims.find({network, address});
  if (first != nullptr && first->port != port) {
    d.facts.waiting.emit(subject("port", port),
                         fmt::format("port {} has its address, {}", first->port.value_or(Uuid{}), address));
  }
  return first != nullptr && first->port == port;
}

/// Fills in the MAC and the addresses. False if the router has no usable gateway port.
bool read_gateway_port(Derivation& d, const Uuid& router, Gateway& gateway) {
  const Uuid& network = gateway.outside.network;
  for (const Uuid& id : d.facts.gateway_ports.all(router)) {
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
    if (gateway.outside.via_vpn) d.facts.outside_addresses.emit({gateway.outside.network, address});
    if (gateway.snat && address == gateway.address(IpFamily::v4)) {
      offer(d, outside, prefix, Origin::nat, {ToNat{outside, gateway.host.tep}, gateway.host.tep});
    } else {
      offer(d, outside, prefix, Origin::router, {ToRouter{}});
      d.facts.candidates.emit({gateway.router.vrf, prefix},
                              {.preference = {.origin = Origin::router}, .path = {ToRouter{}}});
    }
  }
}

void elect_gateway(Derivation& d, const Uuid& id, const ActiveRouter& router, const Outside& outside) {
  const auto wait = [&](std::string why) { d.facts.waiting.emit(subject("router", id), std::move(why)); };
  Gateway gateway{.router = router, .outside = outside, .segment = *d.facts.segments.find(outside.network)};
  if (!read_gateway_port(d, id, gateway)) {
    // IPv6 through an Internet VPN needs no port.
    if (!outside.via_vpn) wait("it has no gateway port on its external network");
    return;
  }
  if (outside.via_vpn && !gateway.address(IpFamily::v4)) return route_own_addresses(d, gateway);

  const std::string physical_network = outside.via_vpn ? "" : gateway.segment.physical_network;
  const auto& hosts = d.facts.gateway_candidates.all(physical_network);
  const auto winner = d.state.gateway_hosts.elect(id.to_string(), std::vector(hosts.begin(), hosts.end()));
  if (!winner) {
    wait(outside.via_vpn ? "no host has joined" : fmt::format("no host maps {}", quote(physical_network)));
    return;
  }
  gateway.snat = d.state.routers.find(id)->snat && gateway.address(IpFamily::v4);
  // A connection keeps its first translation, so another address needs another zone.
  const std::string mapping =
      gateway.snat ? fmt::format("{} as {}", id, gateway.address(IpFamily::v4).value_or(IpAddress()))
                   : fmt::format("{} untranslated", id);
  d.state.nat_zones.inherit(mapping, id.to_string());
  const auto zone = d.state.nat_zones.number_for(mapping);
  if (!zone) {
    wait("no conntrack zone is left: too many routers have a gateway");
    return;
  }
  gateway.host = *d.facts.chassis.find({*winner});
  gateway.nat_zone = static_cast<uint16_t>(*zone);
  d.facts.gateways.emit(id, std::move(gateway));
}

void find_upstream(Derivation& d, const Uuid& router, const Gateway& gateway, IpFamily family) {
  const Uuid& network = gateway.outside.network;
  // IPv6 can leave from the link-local address, so the port needs no address of that family.
  const auto own = gateway.address(family);
  if (!own && family == IpFamily::v4) return;
  for (const SubnetRange& range : d.facts.subnets_of.all(network)) {
    const auto& upstream = d.state.subnets.find(range.id)->gateway;
    if (range.cidr.family() != family || (own && !range.cidr.contains(*own)) || !upstream) continue;

    ask_from_gateway(d, gateway, *upstream);
    if (const Neighbor* neighbor = d.facts.neighbors.find({network, *upstream})) {
      d.facts.uplinks.emit(
          router,
          {family, {gateway.segment.id, gateway.segment.mtu, gateway.mac, neighbor->mac, neighbor->at}});
    } else {
      d.facts.waiting.emit(subject("router", router),
                           fmt::format("the upstream router {} has not answered", *upstream));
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

void advertise_upstream(Derivation& d, const Uuid& router, const Gateway& gateway) {
  const auto next_hop = gateway.address(IpFamily::v6);
  if (!d.options.advertise_tenant_prefixes || gateway.outside.via_vpn || !next_hop) return;
  for (const Prefix& prefix : d.facts.router_prefixes.all(router)) {
    if (!may_leave(d, prefix) || !d.facts.owned_prefixes.all(router).contains(prefix)) continue;
    d.facts.upstream_claims.emit(
        prefix, {seniority(d, fmt::format("router {}", router), prefix.to_string()), *next_hop});
  }
}

/// Where Neutron names no router, it is the one that joins the fixed address to the external network.
std::optional<Uuid> router_for(Derivation& d, const model::FloatingIp& floating, const Uuid& network,
                               const IpAddress& fixed) {
  for (const Membership& member : d.facts.network_memberships.all(network)) {
    if (!member.router || !member.cidr.contains(fixed) ||
        floating.router.value_or(*member.router) != member.router) {
      continue;
    }
    const Gateway* gateway = d.facts.gateways.find(*member.router);
    if (gateway != nullptr && gateway->outside.network == floating.network) return member.router;
  }
  return std::nullopt;
}

void claim_floating(Derivation& d, const Uuid& id, const model::FloatingIp& floating, const Uuid& port_id) {
  const auto wait = [&](std::string why) { d.facts.waiting.emit(subject("floatingip", id), std::move(why)); };
  const model::Port* port = d.state.ports.find(port_id);
  if (port == nullptr) return wait(fmt::format("port {} does not exist", port_id));
  const auto fixed = std::ranges::find_if(port->fixed_ips, [&](const model::FixedIp& ip) {
    return ip.address.is_v4() && floating.fixed_address.value_or(ip.address) == ip.address;
  });
  if (fixed == port->fixed_ips.end() || !floating.address.is_v4())
    return wait("it joins no two IPv4 addresses");
  const auto router = router_for(d, floating, port->network, fixed->address);
  if (!router) return wait("no router with a working gateway joins its port to its network");

  // A VPN can draw traffic to any host. On a provider network only the gateway host is sure to be attached.
  const Gateway& gateway = *d.facts.gateways.find(*router);
  const Neighbor* neighbor = d.facts.neighbors.find({port->network, fixed->address});
  Translation translation{id, floating.address, fixed->address, gateway.host,
                          d.facts.segments.find(port->network)->id};
  if (neighbor != nullptr && neighbor->at && neighbor->at->on_host())
    translation.guest_host = Chassis{neighbor->at->host, neighbor->at->tep};
  if (gateway.outside.via_vpn) translation.host = translation.guest_host.value_or(gateway.host);
  if (!is_outside(d, gateway.outside, floating.address))
    return wait("it is in no active subnet of its network");
  for (const AddressClaim& claim : d.facts.address_claims.all({floating.network, floating.address})) {
    if (claim.origin == AddressClaim::Origin::learnt) continue;
    if (d.state.ports.find(*claim.port)->role == model::PortRole::floating_ip) continue;
    return wait(fmt::format("port {} has its address", *claim.port));
  }
  d.facts.floating_claims.emit({gateway.outside.vrf, Prefix::host(floating.address)},
                               {seniority(d, fmt::format("floatingip {}", id)), {*router, translation}});
}

void route_floating(Derivation& d, const RouteKey& key,
                    const Values<Claim<std::pair<Uuid, Translation>>>& claims) {
  const auto& [router, translation] = claims.front().by;
  d.facts.translations.emit(router, translation);
  if (const Outside& outside = d.facts.gateways.find(router)->outside; outside.via_vpn)
    d.facts.outside_addresses.emit({outside.network, translation.floating});
  offer(d, key.first, key.second, Origin::nat,
        {ToNat{key.first, translation.host.tep}, translation.host.tep});
  for (const auto& claim : claims) {
    if (claim == claims.front()) continue;
    d.facts.waiting.emit(subject("floatingip", claim.by.second.id),
                         fmt::format("floating IP {} has its address", translation.id));
  }
}

}  // namespace

void gateways(Derivation& d) {
  for_each_in(d.facts.routers, [&d](const Uuid& id, const Values<ActiveRouter>& router) {
    if (const auto& outside = router.front().outside) elect_gateway(d, id, router.front(), *outside);
  });
  for_each_in(d.facts.gateways, [&d](const Uuid& id, const Values<Gateway>& gateway) {
    route_gateway(d, id, gateway.front());
    advertise_upstream(d, id, gateway.front());
  });
  for_each_in(d.facts.upstream_claims, [&d](const Prefix& prefix, const Values<Claim<IpAddress>>& claims) {
    d.outputs.advertisements.emit({.type = bgp::RouteType::unicast, .prefix = prefix},
                                  {.forwarding = {.next_hop = claims.front().by}});
  });
  for_each_in(d.state.floating_ips, [&d](const Uuid& id, const model::FloatingIp& floating) {
    if (floating.port) claim_floating(d, id, floating, *floating.port);
  });
  for_each_in(d.facts.floating_claims,
              [&d](const auto& key, const auto& claims) { route_floating(d, key, claims); });
}

}  // namespace weft::net::routing
