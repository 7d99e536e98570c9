// The site's own routes in the FIB: their advertisements, or why they have none.
#include "net/why.hpp"

namespace weft::net {
namespace {

std::string source_of(const Derivation& d, const Prefix& prefix, Origin origin, const Hop& hop) {
  const auto network_of = [&](InternalId id) { return d.switching.named.find(id); };
  const auto* host = std::get_if<ToNeighbor>(&hop);
  const auto* subnet = std::get_if<ToSubnet>(&hop);
  if (origin == Origin::extra) return "a router's extra route";
  if (origin == Origin::evpn) return "a host of another site";
  if (const Uuid* network = host != nullptr ? network_of(host->network) : nullptr)
    return holder_of(d, *network, prefix.address());
  if (const Uuid* network = subnet != nullptr ? network_of(subnet->network) : nullptr)
    return "a subnet of " + label_of(d.state, {Kind::network, *network});
  if (origin == Origin::nat) return "a floating IP or a SNAT address";
  return origin == Origin::configured ? "a bgp-network" : "a router's own address";
}

/// For a route that is in use, and has no advertisement.
Verdict why_withheld(const Derivation& d, const Vrf& vrf, const Route& route) {
  const std::string owner = label_of(d.state, vrf.owner);
  switch (route.withheld) {
    case Withheld::imported:
      return {"from_other_vpn", fmt::format("it is imported from {}, and is not passed on",
                                            label_of(d.state, *d.routing.vrf_owners.find(route.exporter)))};
    case Withheld::no_vpn: return {"no_vpn", owner + " is in no VPN"};
    case Withheld::router_address: return {"router_address", "the subnet's route covers it"};
    case Withheld::no_rd: return {"no_rd", owner + " has no route distinguisher"};
    case Withheld::not_plugged: return {"not_plugged", "no port of the subnet is plugged in"};
    case Withheld::no_host: return {"no_host", "it is on no hypervisor that could be its next hop"};
    case Withheld::no_label: return {"no_label", owner + " has no MPLS label"};
    case Withheld::filtered: return {"filtered", "it is denied by the prefixes_out of " + owner};
    case Withheld::no: break;
  }
  return {"pending", "it is derived, and waits for its allocations to be stored"};
}

void add_routes_of_vrf(const Derivation& d, const RouteKey& key, const Route& route,
                       std::vector<LocalRoute>& routes) {
  const auto& [id, prefix] = key;
  const Vrf& vrf = *d.routing.vrfs.find(id);
  const auto& candidates =
      (d.routing.candidates.contains(key) ? d.routing.candidates : d.l3vpn.leaked).all(key);
  std::optional<Candidate::Preference> previous;
  for (const Candidate& candidate : candidates) {
    const Candidate::Preference& offer = candidate.preference;
    if (offer.origin == Origin::bgp || offer.origin == Origin::evpn ||
        std::exchange(previous, offer) == offer)
      continue;
    const Origin origin = offer.origin == Origin::imported ? offer.exported_as : offer.origin;
    LocalRoute& local =
        routes.emplace_back(prefix, source_of(d, prefix, origin, candidate.path.hop), vrf.owner);
    if (offer != candidates.front().preference) {
      local.obstacle = {"shadowed", "the prefix has a route that comes first: " +
                                        source_of(d, prefix, route.origin, route.paths.front().hop)};
      continue;
    }
    for (const Rd& rd : vrf.rds) {
      for (const bgp::RouteType type : {bgp::RouteType::vpn, bgp::RouteType::evpn_prefix}) {
        const bgp::RouteKey sent{.type = type, .rd = rd, .prefix = prefix};
        if (const bgp::Advertisement* advertisement = d.outputs.advertisements.find(sent))
          local.advertisements.emplace_back(sent, *advertisement);
      }
    }
    local.obstacle = why_withheld(d, vrf, route);
    if (route.withheld != Withheld::no_vpn) continue;
    local.members = {vrf.owner};
    if (const auto* subnet = std::get_if<ToSubnet>(&candidate.path.hop))
      local.members.push_back({Kind::network, *d.switching.named.find(subnet->network)});
  }
}

}  // namespace

std::string holder_of(const Derivation& d, const Uuid& network, const IpAddress& address) {
  const Neighbor* neighbor = d.switching.neighbors.find({network, address});
  for (const AddressClaim& claim : d.switching.address_claims.all({network, address})) {
    if (neighbor == nullptr || claim.mac != neighbor->mac || !claim.port) continue;
    return fmt::format("{}{}", neighbor->learnt ? "learnt behind " : "",
                       label_of(d.state, {Kind::port, *claim.port}));
  }
  return "learnt on " + label_of(d.state, {Kind::network, network});
}

void explain_fib(const Derivation& d, Inquiry& inquiry) {
  for (const auto& [key, route] : d.routing.fib) {
    if (inquiry.covers(key.second)) add_routes_of_vrf(d, key, route.front(), inquiry.local);
  }
}

}  // namespace weft::net
