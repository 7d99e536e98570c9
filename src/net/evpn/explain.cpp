// What an EVPN sends, and what it makes of a received route.
#include "net/why.hpp"

namespace weft::net {

LocalRoute explain_evpn_route(const Derivation& d, const bgp::RouteKey& key) {
  LocalRoute route{key.prefix};
  for (const auto& [network, evpn] : d.evpn.evpns) {
    if (evpn.front().rd != key.rd) continue;
    route.owner = Ref{Kind::vpn, evpn.front().vpn};
    route.source = key.type == bgp::RouteType::evpn_mac ? holder_of(d, network, key.prefix.address())
                                                        : "a tunnel end that asks for floods";
  }
  return route;
}

Verdict why_not_in_evpn(const Derivation& d, const Evpn& evpn, const MacKey& mac) {
  if (!evpn.rd) return {"no_rd", "the EVPN has no route distinguisher"};
  if (d.state.duplicate_macs.peek(mac) != nullptr) return {"duplicate_mac", "two hosts seem to have its MAC"};
  const RemoteMac* remote = d.evpn.remote_macs.find(mac);
  if (remote == nullptr) return Verdict::inactive();
  return {"shadowed", fmt::format("its MAC has moved to {}, in another site", remote->tep)};
}

Verdict explain_evpn_import(const Derivation& d, const Received& route, const Uuid& network) {
  if (route.key->type != bgp::RouteType::evpn_mac && route.key->type != bgp::RouteType::evpn_multicast)
    return {"wrong_kind", "an EVPN takes only EVPN routes of types 2 and 3"};
  const auto end = bridged_tunnel_end(d, network, *route.key, *route.path);
  if (!end) return {"unusable", std::string(end.error())};
  const auto ends = ends_of_segment(d, network, route.forwarding().overlay.esi, *end);
  if (ends.empty()) return {"unusable", "no tunnel end has a type 1 route for its Ethernet segment"};
  const Ipv4 tep = ends.front().tep;
  if (route.key->type == bgp::RouteType::evpn_multicast)
    return {"imported", fmt::format("floods go to {}", tep)};

  const model::MacKey key{network, route.key->mac};
  if (d.state.duplicate_macs.peek(key) != nullptr) return {"duplicate_mac", "two hosts seem to have its MAC"};
  const MacEntry* entry = d.switching.macs.find(key);
  const RemoteMac* best = d.evpn.remote_macs.find(key);
  if (best == nullptr) return {"unusable", "its MAC is not a host's"};
  if (entry == nullptr || entry->origin != MacEntry::Origin::remote)
    return {"shadowed", "its MAC is in this site"};
  if (best->tep != tep) {
    const bool moved = best->mobility != route.forwarding().mobility.value_or(bgp::Mobility{});
    const std::string worse =
        moved ? "a static MAC or a higher sequence number" : why_worse(route.path->rank(), best->rank);
    return {"not_best", fmt::format("the path from {} by {} has {}", best->peer, best->tep,
                                    worse.empty() ? "a lower tunnel address" : worse)};
  }
  const Mac* believed = d.evpn.remote_neighbors.find({network, route.key->prefix.address()});
  if (believed == nullptr) return {"shadowed", "its MAC is used, but its address is in use in this site"};
  if (*believed != route.key->mac)
    return {"not_best", fmt::format("its MAC is used, but {} has its address", *believed)};
  return {"imported", fmt::format("the MAC and the address are at {}", tep)};
}

}  // namespace weft::net
