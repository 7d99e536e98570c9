// Routers' extra routes. Several next hops for one prefix are equal paths.
#include <map>

#include "net/bridging.hpp"
#include "net/rules.hpp"

namespace weft::net::routing {
namespace {

/// Null if no interface of the router is on a subnet with the address.
const Membership* interface_towards(Derivation& d, const Uuid& router, const IpAddress& address) {
  const auto& members = d.facts.router_memberships.all(router);
  const auto member =
      std::ranges::find_if(members, [&](const auto& on) { return on.cidr.contains(address); });
  return member != members.end() ? &*member : nullptr;
}

void find_routed_wires(Derivation& d, const Uuid& id, const model::Router& router) {
  for (const model::StaticRoute& route : router.routes) {
    const Membership* member = interface_towards(d, id, route.next_hop);
    if (member == nullptr) continue;
    const Segment& segment = *d.facts.segments.find(member->network);
    const auto is_ports = [](const AddressClaim& claim) { return claim.port.has_value(); };
    if (segment.is_provider() && !segment.external &&
        std::ranges::none_of(d.facts.address_claims.all({member->network, route.next_hop}), is_ports))
      d.facts.routed_wires.emit(member->network);
  }
}

/// A physical switch knows a MAC at one port, so one host must stand for the distributed router.
void elect_wire_server(Derivation& d, const Uuid& network) {
  const auto host =
      elect_host(d, fmt::format("wire of {}", network), d.facts.segments.find(network)->physical_network);
  if (!host) return;
  d.facts.wire_servers.emit(network, *host);
  d.facts.presence.emit({host->id, network});
}

class ExtraRoutes {
 public:
  ExtraRoutes(Derivation& d, const Uuid& id, const ActiveRouter& router) : d_(d), id_(id), router_(router) {}

  void emit(std::span<const model::StaticRoute> configured) {
    std::map<Prefix, std::vector<NextHop>> routes;
    for (const model::StaticRoute& route : configured) {
      if (const auto hop = find_next_hop(route)) routes[route.destination].push_back(*hop);
    }
    for (const auto& [prefix, hops] : routes) {
      d_.facts.router_prefixes.emit(id_, prefix);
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

  std::optional<NextHop> find_next_hop(const model::StaticRoute& route) {
    const auto wait = [&](std::string_view why) {
      d_.facts.waiting.emit(subject("router", id_),
                            fmt::format("the next hop {} of {} {}", route.next_hop, route.destination, why));
      return std::nullopt;
    };
    const Membership* member = interface_towards(d_, id_, route.next_hop);
    if (member == nullptr && is_outside(route.next_hop)) {
      d_.facts.outward_routes.emit(id_, route);
      return NextHop{};
    }
    if (member == nullptr) return wait("is in none of the subnets that the router has an interface on");
    for (const Membership& other : d_.facts.memberships.all(member->subnet)) {
      const bool is_way_in = other.role == Membership::Role::home && other.router;
      if (!is_way_in || other.address != route.next_hop) continue;
      if (other.router == id_) return wait("is the router's own address");
      // So that the next hop can be pinged.
      if (other.vrf != member->vrf)
        offer(d_, member->vrf, Prefix::host(route.next_hop), Origin::extra, {to_router(other, member->vrf)});
      return NextHop{.subnet = member->subnet, .router = &other};
    }
    const std::optional<Neighbor> neighbor = find_neighbor(*member, route.next_hop);
    if (!neighbor) return wait("is not the address of a plugged port, and has not been learnt");
    return NextHop{member->subnet, neighbor, nullptr,
                   neighbor->at && d_.facts.dead_hosts.contains(neighbor->at->host)};
  }

  bool is_outside(const IpAddress& address) const {
    return router_.outside &&
           std::ranges::any_of(
               d_.facts.subnets_of.all(router_.outside->network), [&](const SubnetRange& range) {
                 return range.cidr.contains(address) || d_.state.subnets.find(range.id)->gateway == address;
               });
  }

  std::optional<Neighbor> find_neighbor(const Membership& member, const IpAddress& address) {
    const std::pair key(member.network, address);
    const Neighbor* neighbor = d_.facts.neighbors.find(key);
    if (neighbor != nullptr && !neighbor->learnt) return *neighbor;
    if (const Mac* remote = neighbor == nullptr ? d_.bridging->remote_neighbors.find(key) : nullptr)
      return Neighbor{*remote, d_.facts.macs.find({member.network, *remote})->at};

    // A next hop that is no port's fixed address must be found, and kept fresh, by asking for it.
    const Chassis* server = d_.facts.wire_servers.find(member.network);
    if (server == nullptr) server = d_.facts.device_servers.find(member.network);
    const Chassis* asker = server != nullptr ? server : d_.facts.network_hosts.find(member.network);
    if (server != nullptr || (asker != nullptr && d_.facts.learning_subnets.contains(member.subnet)))
      keep_resolved(d_, asker->id, member, address);
    if (neighbor != nullptr && neighbor->at) return *neighbor;
    // It is on the wire, or a hardware gateway has forgotten its MAC. The server can send to it all the same.
    const model::LearntAddress* learnt = d_.state.learnt.find(key);
    if (server == nullptr || learnt == nullptr || learnt->port) return std::nullopt;
    return Neighbor{learnt->mac, Location{server->tep, d_.facts.segments.find(member.network)->vni}, true};
  }

  /// Routers of one VPN share their routes, so all that the other one can add is its gateway.
  ToOtherRouter to_router(const Membership& other, InternalId from) const {
    return {d_.facts.routers.find(other.router.value_or(Uuid{}))->id, other.vrf, other.vrf == from};
  }

  void offer_path(const Prefix& prefix, const NextHop& hop) {
    if (!hop.neighbor && hop.router == nullptr)
      return offer_in(router_.vrf, prefix, {ToOtherRouter{router_.id, router_.vrf, true}});
    const auto offer_by = [&](const Membership& member, InternalId vrf) {
      offer_in(vrf, prefix,
               hop.neighbor ? path_to(d_, member, *hop.neighbor) : Path{to_router(*hop.router, vrf)});
    };
    for (const Membership& member : d_.facts.router_memberships.all(id_)) {
      if (member.subnet != hop.subnet) continue;
      offer_by(member, member.vrf);
      // The next hop's own subnet need not be exported: it may be unique local.
      if (member.vrf == router_.vrf && is_exported(prefix))
        offer_by(member, router_.outside.value_or(Outside{}).vrf);
    }
  }

  bool is_exported(const Prefix& prefix) const {
    return router_.outside && router_.outside->via_vpn && d_.facts.owned_prefixes.all(id_).contains(prefix);
  }

  /// A next hop that is on no host is advertised with an elected one.
  void offer_in(InternalId vrf, const Prefix& prefix, Path path) {
    if (!path.via && !d_.facts.vrfs.find(vrf)->rds.empty()) {
      if (const auto host = elect_host(d_, fmt::format("routes of {}", id_))) {
        path.via = host->tep;
        d_.facts.advertised_hosts.emit({host->id, vrf});
      }
    }
    offer(d_, vrf, prefix, Origin::extra, path);
  }

  Derivation& d_;
  Uuid id_;
  const ActiveRouter& router_;
};

}  // namespace

void extra_routes(Derivation& d) {
  for_each_in(d.state.routers,
              [&d](const Uuid& id, const auto& router) { find_routed_wires(d, id, router); });
  for_each_in(d.facts.routed_wires,
              [&d](const Uuid& network, const auto&) { elect_wire_server(d, network); });
  for_each_in(d.state.routers, [&d](const Uuid& id, const model::Router& router) {
    if (router.routes.empty()) return;
    if (const ActiveRouter* active = d.facts.routers.find(id))
      ExtraRoutes(d, id, *active).emit(router.routes);
  });
}

}  // namespace weft::net::routing
