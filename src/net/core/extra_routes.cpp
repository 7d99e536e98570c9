// Routers' extra routes. Several next hops for one prefix are equal paths.
#include <map>

#include "net/rules.hpp"

namespace weft::net {
namespace {

class ExtraRoutes {
 public:
  ExtraRoutes(Derivation& d, const Uuid& id, const ActiveRouter& router) : d_(d), id_(id), router_(router) {}

  void emit(std::span<const model::StaticRoute> configured) {
    std::map<Prefix, std::vector<NextHop>> routes;
    for (const model::StaticRoute& route : configured) {
      if (const auto hop = find_next_hop(route)) routes[route.destination].push_back(*hop);
    }
    for (const auto& [prefix, hops] : routes) {
      d_.routing.router_prefixes.emit(id_, prefix);
      const bool all_dead = std::ranges::all_of(hops, &NextHop::dead);
      for (const NextHop& hop : hops) {
        if (!hop.dead || all_dead) offer_path(prefix, hop);
      }
    }
  }

 private:
  /// With neither a neighbour nor a router, it is beyond the router's own gateway.
  struct NextHop {
    Uuid subnet;
    std::optional<Neighbor> neighbor;
    const Membership* router = nullptr;
    bool dead = false;
  };

  template <const Cause& cause>
  std::nullopt_t wait(const model::StaticRoute& route) {
    d_.report<cause>(subject("router", id_), route.next_hop, route.destination);
    return std::nullopt;
  }

  std::optional<NextHop> find_next_hop(const model::StaticRoute& route) {
    const Membership* member = interface_towards(d_, id_, route.next_hop);
    if (member == nullptr && is_beyond_gateway(route.next_hop)) {
      d_.gateway.outward_routes.emit(id_, route);
      return NextHop{};
    }
    if (member == nullptr) return wait<cause::next_hop_off_link>(route);
    for (const Membership& other : d_.routing.memberships.all(member->subnet)) {
      const bool is_way_in = other.role == Membership::Role::home && other.router;
      if (!is_way_in || other.address != route.next_hop) continue;
      if (other.router == id_) return wait<cause::next_hop_is_own>(route);
      // So that the next hop can be pinged.
      if (other.vrf != member->vrf)
        offer(d_, member->vrf, Prefix::host(route.next_hop), Origin::extra, {to_router(other, member->vrf)});
      return NextHop{.subnet = member->subnet, .router = &other};
    }
    const std::optional<Neighbor> neighbor = find_neighbor(*member, route.next_hop);
    if (!neighbor) return wait<cause::next_hop_unknown>(route);
    return NextHop{member->subnet, neighbor, nullptr,
                   neighbor->at && d_.hosts.dead_hosts.contains(neighbor->at->host)};
  }

  bool is_beyond_gateway(const IpAddress& address) const {
    return router_.outside &&
           std::ranges::any_of(
               d_.switching.subnets_of.all(router_.outside->network), [&](const SubnetRange& range) {
                 return range.cidr.contains(address) || d_.state.subnets.find(range.id)->gateway == address;
               });
  }

  std::optional<Neighbor> find_neighbor(const Membership& member, const IpAddress& address) {
    const std::pair key(member.network, address);
    const Neighbor* neighbor = d_.switching.neighbors.find(key);
    if (neighbor != nullptr && !neighbor->learnt) return *neighbor;
    if (const Mac* remote = neighbor == nullptr ? d_.evpn.remote_neighbors.find(key) : nullptr)
      return Neighbor{*remote, d_.switching.macs.find({member.network, *remote})->at};

    // A next hop that is no port's fixed address must be found, and kept fresh, by asking for it.
    const Chassis* server = d_.provider.wire_servers.find(member.network);
    if (server == nullptr) server = d_.l2gw.device_servers.find(member.network);
    const Chassis* asker = server != nullptr ? server : d_.switching.network_hosts.find(member.network);
    if (server != nullptr || (asker != nullptr && d_.routing.learning_subnets.contains(member.subnet)))
      keep_resolved(d_, asker->id, member, address);
    if (neighbor != nullptr && neighbor->at) return *neighbor;
    // It is on the wire, or a hardware gateway has forgotten its MAC. The server can send to it all the same.
    const model::LearntAddress* learnt = d_.state.learnt.find(key);
    if (server == nullptr || learnt == nullptr || learnt->port) return std::nullopt;
    return Neighbor{learnt->mac, Location{server->tep, d_.switching.segments.find(member.network)->vni},
                    true};
  }

  /// Routers of one VPN share their routes, so all that the other one can add is its gateway.
  ToOtherRouter to_router(const Membership& other, InternalId from) const {
    return {d_.routing.routers.find(other.router.value_or(Uuid{}))->id, other.vrf, other.vrf == from};
  }

  void offer_path(const Prefix& prefix, const NextHop& hop) {
    if (!hop.neighbor && hop.router == nullptr)
      return offer_in(router_.vrf, prefix, {ToOtherRouter{router_.id, router_.vrf, true}});
    const auto offer_by = [&](const Membership& member, InternalId vrf) {
      offer_in(vrf, prefix,
               hop.neighbor ? path_to(d_, member, *hop.neighbor) : Path{to_router(*hop.router, vrf)});
    };
    for (const Membership& member : d_.routing.router_memberships.all(id_)) {
      if (member.subnet != hop.subnet) continue;
      offer_by(member, member.vrf);
      // The next hop's own subnet need not be exported: it may be unique local.
      if (member.vrf == router_.vrf && is_exported(prefix))
        offer_by(member, router_.outside.value_or(Outside{}).vrf);
    }
  }

  bool is_exported(const Prefix& prefix) const {
    return router_.outside && router_.outside->via_vpn && d_.gateway.owned_prefixes.all(id_).contains(prefix);
  }

  /// A next hop that is on no host is advertised with an elected one.
  void offer_in(InternalId vrf, const Prefix& prefix, Path path) {
    if (vrf == router_.vrf && router_.vpn &&
        std::ranges::count(d_.state.vpns.find(router_.vpn->by)->hide_routes_of, id_) != 0)
      return offer_privately(d_, vrf, prefix, Origin::extra, path.hop);
    if (!path.via && !d_.routing.vrfs.find(vrf)->rds.empty()) {
      if (const auto host = elect_host(d_, fmt::format("routes of {}", id_))) {
        path.via = host->tep;
        d_.routing.advertised_hosts.emit({host->id, vrf});
      }
    }
    offer(d_, vrf, prefix, Origin::extra, path);
  }

  Derivation& d_;
  Uuid id_;
  const ActiveRouter& router_;
};

void offer_extra_routes(Derivation& d, const Uuid& id, const model::Router& router) {
  if (router.routes.empty()) return;
  if (const ActiveRouter* active = d.routing.routers.find(id))
    ExtraRoutes(d, id, *active).emit(router.routes);
}

}  // namespace

void add_extra_route_rules(Derivation& d) {
  Rules(d, "extra routes")
      .reads(d.hosts.chassis, d.hosts.dead_hosts, d.hosts.gateway_candidates, d.switching.macs,
             d.switching.named, d.switching.neighbors, d.switching.network_hosts, d.switching.segments,
             d.switching.subnets_of, d.routing.learning_subnets, d.routing.memberships,
             d.routing.router_memberships, d.routing.routers, d.routing.vrfs, d.gateway.owned_prefixes,
             d.provider.wire_servers, d.l3vpn.importers, d.evpn.remote_neighbors, d.l2gw.device_servers)
      .writes(d.routing.advertised_hosts, d.routing.candidates, d.routing.router_prefixes,
              d.routing.vrf_links, d.gateway.outward_routes)
      .for_each_in(d.state.routers, offer_extra_routes);
}

}  // namespace weft::net
