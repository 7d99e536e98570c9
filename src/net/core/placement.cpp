// Which hosts need which networks and VRFs.
#include "net/core/program.hpp"

namespace weft::net {
namespace {

void place_on(Derivation& d, HostId host, InternalId id) {
  std::vector reached{id};
  for (size_t next = 0; next < reached.size(); ++next) {
    d.outputs.placements.emit(host, Scope::of(reached[next]));
    d.routing.placed.emit(reached[next]);
    for (const Uuid& network : d.evpn.routed_in.all(reached[next])) d.evpn.routing_hosts.emit(network, host);
    for (const InternalId linked : d.routing.vrf_links.all(reached[next])) {
      if (std::ranges::count(reached, linked) == 0) reached.push_back(linked);
    }
  }
}

void place_network(Derivation& d, HostId host, const Uuid& network) {
  const auto place = [&](InternalId id) { place_on(d, host, id); };
  const Segment& segment = *d.switching.segments.find(network);
  place(segment.id);
  if (segment.is_provider()) d.provider.attachments.emit({host, network});
  for (const Membership& member : d.routing.network_memberships.all(network)) {
    if (member.role != Membership::Role::external) place(member.vrf);
    if (!member.router) continue;
    const ActiveRouter& router = *d.routing.routers.find(*member.router);
    place(router.vrf);
    if (router.outside && router.outside->via_vpn) place(router.outside->vrf);
  }
}

void place_gateway(Derivation& d, HostId host, const Gateway& gateway) {
  place_on(d, host, gateway.router.vrf);
  place_on(d, host, gateway.outside.vrf);
  if (!gateway.outside.via_vpn) d.switching.presence.emit({host, gateway.outside.network});
}

void find_direct_egress(Derivation& d, const Uuid& router, const Gateway& gateway) {
  if (!d.options.distributed_ipv6_egress || gateway.outside.via_vpn) return;
  for (const Membership& member : d.routing.router_memberships.all(router)) {
    if (member.cidr.family() != IpFamily::v6) continue;
    for (const Chassis& host : d.switching.network_hosts.all(member.network)) {
      if (host == gateway.host || !is_cabled(d, host.id, gateway)) continue;
      d.gateway.direct_egress_hosts.emit(router, host);
      place_gateway(d, host.id, gateway);
    }
  }
}

void place_host(Derivation& d, HostId host) {
  d.outputs.placements.emit(host, Scope::everywhere());
  d.outputs.placements.emit(host, Scope::of(host));
}

void place_router(Derivation& d, const Uuid& router, const Gateway& gateway) {
  place_gateway(d, gateway.host.id, gateway);
  find_direct_egress(d, router, gateway);
}

}  // namespace

void add_placement_rules(Derivation& d) {
  Rules(d, "placement")
      .reads(d.switching.network_hosts, d.switching.segments, d.routing.network_memberships,
             d.routing.router_memberships, d.routing.routers, d.routing.vrf_links, d.evpn.routed_in)
      .writes(d.evpn.routing_hosts, d.switching.presence, d.routing.placed, d.gateway.direct_egress_hosts,
              d.provider.attachments)
      .for_each_in(d.hosts.chassis, place_host)
      .for_each_in(d.gateway.gateways, place_router)
      .for_each_in(d.routing.advertised_hosts, place_on)
      .for_each_in(d.switching.presence, place_network);
}

}  // namespace weft::net
