// Which hosts need which networks and VRFs.
#include "net/pipeline/program.hpp"

namespace weft::net::pipeline {
namespace {

void place_on(Derivation& d, HostId host, InternalId id) {
  std::vector reached{id};
  for (size_t next = 0; next < reached.size(); ++next) {
    d.outputs.placements.emit(host, Scope::of(reached[next]));
    d.facts.placed.emit(reached[next]);
    for (const InternalId linked : d.facts.vrf_links.all(reached[next])) {
      if (std::ranges::count(reached, linked) == 0) reached.push_back(linked);
    }
  }
}

void place_network(Derivation& d, HostId host, const Uuid& network) {
  const auto place = [&](InternalId id) { place_on(d, host, id); };
  place(d.facts.segments.find(network)->id);
  for (const Membership& member : d.facts.network_memberships.all(network)) {
    if (member.role != Membership::Role::external) place(member.vrf);
    if (!member.router) continue;
    const ActiveRouter& router = *d.facts.routers.find(*member.router);
    place(router.vrf);
    if (router.outside && router.outside->via_vpn) place(router.outside->vrf);
  }
}

void place_gateway(Derivation& d, HostId host, const Gateway& gateway) {
  place_on(d, host, gateway.router.vrf);
  place_on(d, host, gateway.outside.vrf);
  if (!gateway.outside.via_vpn) d.facts.presence.emit({host, gateway.outside.network});
}

void find_direct_egress(Derivation& d, const Uuid& router, const Gateway& gateway) {
  if (!d.options.distributed_ipv6_egress || gateway.outside.via_vpn) return;
  for (const Membership& member : d.facts.router_memberships.all(router)) {
    if (member.cidr.family() != IpFamily::v6) continue;
    for (const Chassis& host : d.facts.network_hosts.all(member.network)) {
      const model::Host& about = *d.state.hosts.find(host.id);
      const std::string& wire = gateway.segment.physical_network;
      const bool mapped =
          about.provider_ports.contains(wire) && std::ranges::count(about.uplinks_down, wire) == 0;
      if (!mapped || host == gateway.host) continue;
      d.facts.direct_egress_hosts.emit(router, host);
      place_gateway(d, host.id, gateway);
    }
  }
}

}  // namespace

void placement(Derivation& d) {
  for_each_in(d.facts.chassis, [&d](HostId host, const auto&) {
    d.outputs.placements.emit(host, Scope::everywhere());
    d.outputs.placements.emit(host, Scope::of(host));
  });
  also_for_each_in(d.facts.local_ports, [&d](const auto& key, const auto&) { d.facts.presence.emit(key); });
  for_each_in(d.facts.gateways, [&d](const Uuid& router, const Values<Gateway>& gateway) {
    place_gateway(d, gateway.front().host.id, gateway.front());
    find_direct_egress(d, router, gateway.front());
  });
  for_each_in(d.facts.advertised_hosts,
              [&d](const auto& key, const auto&) { place_on(d, key.first, key.second); });
  for_each_in(d.facts.presence,
              [&d](const auto& key, const auto&) { place_network(d, key.first, key.second); });
}

}  // namespace weft::net::pipeline
