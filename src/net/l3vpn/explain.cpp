// What a VRF makes of a received route, and why a configured route has no effect.
#include "net/why.hpp"

namespace weft::net {
namespace {

Verdict why_not_best(const Derivation& d, const Inquiry& inquiry, const Received& route, InternalId id,
                     size_t paths_used) {
  const Vrf& vrf = *d.routing.vrfs.find(id);
  std::vector<std::pair<Candidate, const Received*>> rivals;
  for (const Received& other : inquiry.received) {
    if (other.key->prefix != route.key->prefix || !other.has_any(vrf.import_targets)) continue;
    if (const auto offer = offer_of(d, id, vrf, *other.key, *other.path); offer && *offer)
      rivals.emplace_back(**offer, &other);
  }
  const Received& best = *std::ranges::min(rivals).second;
  const std::string rival =
      fmt::format("the path from {} by {}", best.path->peer(), best.forwarding().next_hop);
  if (route.key->type == bgp::RouteType::evpn_mac &&
      best.forwarding().mobility != route.forwarding().mobility)
    return {"not_best", rival + " has a static MAC or a higher sequence number"};
  const std::string worse = why_worse(route.path->rank(), best.path->rank());
  if (!worse.empty()) return {"not_best", fmt::format("{} has {}", rival, worse)};
  return {"not_best",
          fmt::format("{} is as good and wins the tie; with multipath and maxpath as they are, {} used",
                      rival, paths_used == 1 ? "one path is" : fmt::format("{} paths are", paths_used))};
}

}  // namespace

Verdict explain_import(const Derivation& d, const Inquiry& inquiry, const Received& route, InternalId id) {
  const Vrf& vrf = *d.routing.vrfs.find(id);
  const Prefix& prefix = route.key->prefix;
  const auto offer = offer_of(d, id, vrf, *route.key, *route.path);
  if (!offer) {
    return {"wrong_kind", vrf.l3vni ? "it has an l3vni, so it takes only EVPN routes that name one"
                                    : "it has no l3vni, so it takes only MPLS routes"};
  }
  if (!vrf.has(prefix.family()))
    return {"no_family", fmt::format("it has no IPv{} subnet", std::to_underlying(prefix.family()))};
  if (!permits(vrf.prefixes_in, prefix)) return {"filtered", "its prefixes_in deny the route"};
  if (!*offer) return {"unusable", std::string(offer->error())};
  const auto chosen = received_route(d, id, prefix);
  if (!chosen) {
    const Route& own = *d.routing.fib.find({id, prefix});
    return {"shadowed", own.origin == Origin::evpn ? "an EVPN's route to the host comes first"
                                                   : "a route of this site has the same prefix"};
  }
  if (std::ranges::count(chosen->paths, (*offer)->path) == 0)
    return why_not_best(d, inquiry, route, id, chosen->paths.size());
  std::string message = chosen->paths.size() > 1
                            ? fmt::format("it is one of {} equal paths", chosen->paths.size())
                            : "it is the best path";
  if (d.routing.placed.peek(id) == nullptr)
    message += "; no host has a port in the VPN, so no switch holds it";
  return {"imported", std::move(message)};
}

void explain_bgp_networks(const Derivation& d, Inquiry& inquiry) {
  for (const auto& [key, network] : d.state.bgp_networks) {
    const auto& [rd, prefix] = key;
    const Subject subject{"bgp-network", fmt::format("{} {}", rd, prefix)};
    if (inquiry.covers(prefix) && d.problems.waiting.peek(subject) != nullptr)
      inquiry.local.push_back({prefix, "a bgp-network", {}, Verdict::inactive(), {subject}});
  }
}

}  // namespace weft::net
