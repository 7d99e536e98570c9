// Routers' extra routes. Several next hops for one prefix are equal paths.
#include <map>

#include "derive/rules.hpp"

namespace weft::derive::routing {
namespace {

struct NextHop {
  Uuid subnet;
  Neighbor neighbor;
  bool dead = false;
};

/// A next hop that is no port's fixed address must be found, and kept fresh, by asking for it.
void keep_resolved(Derivation& d, const Membership& member, const IpAddress& next_hop) {
  const Chassis* host = d.facts.network_hosts.find(member.network);
  if (host == nullptr || !member.address || !d.facts.learning_subnets.contains(member.subnet)) return;
  const InternalId network = d.facts.segments.find(member.network)->id;
  d.outputs.services.emit(host->id,
                          Resolution{member.network, network, next_hop, *member.address, member.mac});
}

std::optional<NextHop> find_next_hop(Derivation& d, const Uuid& router, const model::StaticRoute& route) {
  const auto wait = [&](std::string_view why) {
    d.facts.waiting.emit(subject("router", router),
                         fmt::format("the next hop {} of {} {}", route.next_hop, route.destination, why));
    return std::nullopt;
  };
  const auto& members = d.facts.router_memberships.all(router);
  const auto member =
      std::ranges::find_if(members, [&](const auto& on) { return on.cidr.contains(route.next_hop); });
  if (member == members.end()) return wait("is in none of the subnets that the router has an interface on");

  const Neighbor* neighbor = d.facts.neighbors.find({member->network, route.next_hop});
  if (neighbor == nullptr || neighbor->learnt) keep_resolved(d, *member, route.next_hop);
  if (neighbor == nullptr) return wait("is not the address of a plugged port, and has not been learnt");
  return NextHop{member->subnet, *neighbor, neighbor->at && d.facts.dead_hosts.contains(neighbor->at->host)};
}

void offer_extra(Derivation& d, const Uuid& router, const Prefix& prefix, const NextHop& hop) {
  d.facts.router_prefixes.emit(router, prefix);
  for (const Membership& member : d.facts.memberships.all(hop.subnet)) {
    if (member.router != router) continue;
    if (member.role == Membership::Role::internet && !d.facts.owned_prefixes.all(router).contains(prefix))
      continue;
    offer(d, member.vrf, prefix, Origin::extra, path_to(d, member, hop.neighbor));
  }
}

void derive_extra_routes(Derivation& d, const Uuid& id, const model::Router& router) {
  if (router.routes.empty() || !d.facts.routers.contains(id)) return;
  std::map<Prefix, std::vector<NextHop>> routes;
  for (const model::StaticRoute& route : router.routes) {
    if (const auto hop = find_next_hop(d, id, route)) routes[route.destination].push_back(*hop);
  }
  for (const auto& [prefix, hops] : routes) {
    const bool all_dead = std::ranges::all_of(hops, &NextHop::dead);
    for (const NextHop& hop : hops) {
      if (!hop.dead || all_dead) offer_extra(d, id, prefix, hop);
    }
  }
}

}  // namespace

void extra_routes(Derivation& d) {
  for_each_in(d.state.routers,
              [&d](const Uuid& id, const auto& router) { derive_extra_routes(d, id, router); });
}

}  // namespace weft::derive::routing
