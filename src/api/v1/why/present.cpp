// Local routes that exist: their advertisements, or why they have none.
#include "api/v1/why/local.hpp"
#include "net/rules.hpp"

namespace weft::api::why {
namespace {

using net::Origin;

/// The port that has an address on a network, and where it is.
std::string holder_of(const Inquiry& inquiry, const Uuid& network, const IpAddress& address) {
  const net::Facts& facts = inquiry.facts();
  const net::Neighbor* neighbor = facts.neighbors.find({network, address});
  for (const net::AddressClaim& claim : facts.address_claims.all({network, address})) {
    if (neighbor == nullptr || claim.mac != neighbor->mac || !claim.port) continue;
    return fmt::format("{}{}", neighbor->learnt ? "learnt behind " : "",
                       label_of(inquiry.state(), {net::Kind::port, *claim.port}));
  }
  return "learnt on " + label_of(inquiry.state(), {net::Kind::network, network});
}

std::string source_of(const Inquiry& inquiry, const Prefix& prefix, Origin origin, const net::Hop& hop) {
  const auto network_of = [&](net::InternalId id) { return inquiry.facts().named.find(id); };
  const auto* host = std::get_if<net::ToNeighbor>(&hop);
  const auto* subnet = std::get_if<net::ToSubnet>(&hop);
  if (origin == Origin::extra) return "a router's extra route";
  if (origin == Origin::evpn) return "a host of another site";
  if (const Uuid* network = host != nullptr ? network_of(host->network) : nullptr)
    return holder_of(inquiry, *network, prefix.address());
  if (const Uuid* network = subnet != nullptr ? network_of(subnet->network) : nullptr)
    return "a subnet of " + label_of(inquiry.state(), {net::Kind::network, *network});
  if (origin == Origin::nat) return "a floating IP or a SNAT address";
  return origin == Origin::configured ? "a bgp-network" : "a router's own address";
}

/// For a route that is in use, and has no advertisement.
Verdict obstacle_in(const Inquiry& inquiry, const net::Vrf& vrf, const Prefix& prefix,
                    const net::Route& route) {
  const std::string owner = label_of(inquiry.state(), vrf.owner);
  if (route.origin == Origin::imported) {
    const net::Vrf& exporter = *inquiry.facts().vrfs.find(route.exporter);
    return {"from_other_vpn", fmt::format("it is imported from {}, and is not passed on",
                                          label_of(inquiry.state(), exporter.owner))};
  }
  if (vrf.owner.kind == net::Kind::router || vrf.owner.kind == net::Kind::network)
    return {"no_vpn", owner + " is in no VPN"};
  if (route.origin == Origin::router) return {"router_address", "the subnet's route covers it"};
  if (vrf.rds.empty()) return {"no_rd", owner + " has no route distinguisher"};
  if (std::ranges::none_of(route.paths, [](const net::Path& path) { return path.via.has_value(); })) {
    if (route.origin == Origin::connected) return {"not_plugged", "no port of the subnet is plugged in"};
    return {"no_host", "it is on no hypervisor that could be its next hop"};
  }
  if (!vrf.l3vni && vrf.label(prefix.family()) == Label{}) return {"no_label", owner + " has no MPLS label"};
  return {"pending", "it is derived, and waits for its allocations to be stored"};
}

void add_routes_of_vrf(const Inquiry& inquiry, const net::RouteKey& key, const net::Route& route,
                       std::vector<LocalRoute>& routes) {
  const Prefix& prefix = key.second;
  const net::Vrf& vrf = *inquiry.facts().vrfs.find(key.first);
  const auto& candidates = inquiry.facts().candidates.all(key);
  std::optional<net::Candidate::Preference> previous;
  for (const net::Candidate& candidate : candidates) {
    const net::Candidate::Preference& offer = candidate.preference;
    if (offer.origin == Origin::bgp || offer.origin == Origin::evpn ||
        std::exchange(previous, offer) == offer)
      continue;
    const Origin origin = offer.origin == Origin::imported ? offer.exported_as : offer.origin;
    LocalRoute& local =
        routes.emplace_back(prefix, source_of(inquiry, prefix, origin, candidate.path.hop), vrf.owner);
    if (offer != candidates.front().preference) {
      local.obstacle = {"shadowed", "the prefix has a route that comes first: " +
                                        source_of(inquiry, prefix, route.origin, route.paths.front().hop)};
      continue;
    }
    for (const Rd& rd : vrf.rds) {
      for (const bgp::RouteType type : {bgp::RouteType::vpn, bgp::RouteType::evpn_prefix}) {
        const bgp::RouteKey sent{.type = type, .rd = rd, .prefix = prefix};
        if (const bgp::Advertisement* advertisement =
                inquiry.backend.derivation.outputs.advertisements.find(sent))
          local.advertisements.emplace_back(sent, *advertisement);
      }
    }
    local.obstacle = obstacle_in(inquiry, vrf, prefix, route);
    if (local.obstacle.reason != "no_vpn") continue;
    local.members = {vrf.owner};
    if (const auto* subnet = std::get_if<net::ToSubnet>(&candidate.path.hop))
      local.members.push_back({net::Kind::network, *inquiry.facts().named.find(subnet->network)});
  }
}

/// EVPN routes of types 2 and 3, and prefixes for an upstream router.
LocalRoute route_without_vrf(const Inquiry& inquiry, const bgp::RouteKey& key) {
  LocalRoute route{key.prefix, "a prefix behind a router's gateway"};
  for (const auto& [network, evpn] : inquiry.bridging().evpns) {
    if (key.type == bgp::RouteType::unicast || evpn.front().rd != key.rd) continue;
    route.owner = net::Ref{net::Kind::vpn, evpn.front().vpn};
    route.source = key.type == bgp::RouteType::evpn_mac ? holder_of(inquiry, network, key.prefix.address())
                                                        : "a tunnel end that asks for floods";
  }
  return route;
}

}  // namespace

std::vector<LocalRoute> present_routes(const Inquiry& inquiry) {
  std::vector<LocalRoute> routes;
  for (const auto& [key, route] : inquiry.facts().fib) {
    if (inquiry.covers(key.second)) add_routes_of_vrf(inquiry, key, route.front(), routes);
  }
  inquiry.backend.derivation.outputs.advertisements.for_each([&](const bgp::RouteKey& key,
                                                                 const bgp::Advertisement& advertisement) {
    if (key.type == bgp::RouteType::vpn || key.type == bgp::RouteType::evpn_prefix || !inquiry.covers(key))
      return;
    routes.push_back(route_without_vrf(inquiry, key));
    routes.back().advertisements.emplace_back(key, advertisement);
  });
  return routes;
}

}  // namespace weft::api::why
