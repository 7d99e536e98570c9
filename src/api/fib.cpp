#include "api/fib.hpp"

#include "derive/received.hpp"

namespace weft::api {
namespace {

ShownPath show_path(const derive::Vrf& advertiser, IpFamily family, const derive::Path& path) {
  if (const auto* hop = std::get_if<derive::ToMpls>(&path.hop)) return {hop->gateway, hop->label};
  if (const auto* hop = std::get_if<derive::ToVxlan>(&path.hop)) {
    return {hop->gateway, std::nullopt, hop->vni, hop->router_mac};
  }
  ShownPath shown{path.via};
  if (path.via) {
    shown.vni = advertiser.l3vni;
    if (advertiser.label(family) != Label{}) shown.label = advertiser.label(family);
  } else if (const auto* hop = std::get_if<derive::ToNeighbor>(&path.hop); hop != nullptr && hop->at) {
    shown.next_hop = hop->at->tep;
  }
  return shown;
}

}  // namespace

std::multimap<std::string, ShownVrf> shown_vrfs(const derive::Derivation& derivation,
                                                const std::function<bool(const derive::Vrf&)>& wanted) {
  const derive::Facts& facts = derivation.facts;
  std::multimap<std::string, ShownVrf> vrfs;
  HashMap<derive::InternalId, ShownVrf*> by_id;
  for (const auto& [id, values] : facts.vrfs) {
    const derive::Vrf& vrf = values.front();
    if (!wanted(vrf)) continue;
    ShownVrf& shown = vrfs.emplace(vrf.name(), ShownVrf{&vrf})->second;
    by_id[id] = &shown;
    if (facts.placed.peek(id) == nullptr) shown.received = derive::received_routes(derivation, id);
    for (const auto& [prefix, route] : shown.received) shown.routes.emplace_back(prefix, &route);
  }
  for (const auto& [key, values] : facts.fib) {
    const auto found = by_id.find(key.first);
    if (found != by_id.end()) found->second->routes.emplace_back(key.second, &values.front());
  }
  for (auto& [name, shown] : vrfs) std::ranges::sort(shown.routes);
  return vrfs;
}

std::vector<ShownPath> shown_paths(const derive::Facts& facts, const derive::Vrf& vrf, const Prefix& prefix,
                                   const derive::Route& route) {
  const derive::Vrf* exporter =
      route.origin == derive::Origin::imported ? peek_first(facts.vrfs, route.exporter) : nullptr;
  std::vector<ShownPath> paths;
  for (const derive::Path& path : route.paths) {
    const ShownPath shown = show_path(exporter != nullptr ? *exporter : vrf, prefix.family(), path);
    if (shown.next_hop && std::ranges::count(paths, shown) == 0) paths.push_back(shown);
  }
  return paths;
}

}  // namespace weft::api
