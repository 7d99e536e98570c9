// Which floating IPs are in use, and on which host each is translated.
#include "net/nat/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

/// Where Neutron names no router, it is the one that joins the fixed address to the external network.
std::optional<Uuid> router_for(Derivation& d, const model::FloatingIp& floating, const Uuid& network,
                               const IpAddress& fixed) {
  for (const Membership& member : d.routing.network_memberships.all(network)) {
    if (!member.router || !member.cidr.contains(fixed) ||
        floating.router.value_or(*member.router) != member.router) {
      continue;
    }
    const Gateway* gateway = d.gateway.gateways.find(*member.router);
    if (gateway != nullptr && gateway->outside.network == floating.network) return member.router;
  }
  return std::nullopt;
}

/// A VPN can draw traffic to any host. On a provider network only the gateway host is sure to be attached.
bool can_translate(Derivation& d, const Chassis& host, const Gateway& gateway) {
  return gateway.outside.via_vpn || (d.options.distributed_floating_ips && is_cabled(d, host.id, gateway));
}

void claim_floating(Derivation& d, const Uuid& id, const model::FloatingIp& floating) {
  if (floating.port)
    translate(d, subject("floatingip", id), id, floating,
              [&](const Translation& found) { claim_address(d, found); });
}

void route_floating(Derivation& d, InternalId vrf, const Prefix& address,
                    const Values<Claim<Translation>>& claims) {
  const Translation& translation = claims.front().by;
  d.nat.translations.emit(translation.router, translation);
  if (const Outside& outside = d.gateway.gateways.find(translation.router)->outside; outside.via_vpn)
    d.gateway.outside_addresses.emit({outside.network, translation.floating});
  offer(d, vrf, address, Origin::nat, {ToNat{vrf, translation.host.tep}, translation.host.tep});
  for (const auto& claim : claims) {
    if (claim == claims.front()) continue;
    d.report<cause::floating_ip_taken>(subject("floatingip", claim.by.id),
                                       subject("floatingip", translation.id), "floating IP");
  }
}

}  // namespace

void translate(Derivation& d, const Subject& self, const Uuid& id, const model::FloatingIp& floating,
               const std::function<void(Translation)>& use) {
  const model::Port* port = d.state.ports.find(*floating.port);
  if (port == nullptr) return report_missing(d, self, {Kind::port, *floating.port});
  const auto fixed = std::ranges::find_if(port->fixed_ips, [&](const model::FixedIp& ip) {
    return ip.address.is_v4() && floating.fixed_address.value_or(ip.address) == ip.address;
  });
  if (fixed == port->fixed_ips.end() || !floating.address.is_v4()) return d.report<cause::not_ipv4>(self);
  const auto router = router_for(d, floating, port->network, fixed->address);
  if (!router) return d.report<cause::no_gateway>(self);

  const Gateway& gateway = *d.gateway.gateways.find(*router);
  const Neighbor* neighbor = d.switching.neighbors.find({port->network, fixed->address});
  Translation translation{*router,        id,           floating.address,
                          fixed->address, gateway.host, d.switching.segments.find(port->network)->id};
  if (neighbor != nullptr && neighbor->at && neighbor->at->on_host())
    translation.guest_host = Chassis{neighbor->at->host, neighbor->at->tep};
  if (translation.guest_host && can_translate(d, *translation.guest_host, gateway))
    translation.host = *translation.guest_host;
  if (!is_outside(d, gateway.outside, floating.address)) return d.report<cause::not_outside>(self);
  for (const AddressClaim& claim : d.switching.address_claims.all({floating.network, floating.address})) {
    if (claim.origin == AddressClaim::Origin::learnt) continue;
    if (d.state.ports.find(*claim.port)->role == model::PortRole::floating_ip) continue;
    return d.report<cause::floating_ip_taken>(self, subject("port", *claim.port), "port");
  }
  use(translation);
}

void claim_address(Derivation& d, const Translation& translation) {
  d.nat.floating_claims.emit(
      {d.gateway.gateways.find(translation.router)->outside.vrf, Prefix::host(translation.floating)},
      {seniority(d, fmt::format("floatingip {}", translation.id)), translation});
}

void add_floating_ip_rules(Derivation& d) {
  Rules(d, "floating IPs")
      .reads(d.switching.address_claims, d.switching.named, d.switching.neighbors, d.switching.segments,
             d.routing.network_memberships, d.routing.routers, d.routing.vrfs, d.gateway.gateways,
             d.l3vpn.importers)
      .writes(d.routing.candidates, d.routing.vrf_links, d.gateway.outside_addresses, d.nat.floating_claims,
              d.nat.translations)
      .for_each_in(d.state.floating_ips, claim_floating)
      .for_each_in(d.nat.floating_claims, route_floating);
}

}  // namespace weft::net
