#include "views/fib.hpp"

namespace weft::views {
namespace {

ShownPath show_path(const net::Vrf& advertiser, IpFamily family, const net::Path& path) {
  if (const auto* hop = std::get_if<net::ToMpls>(&path.hop)) return {hop->gateway, hop->label};
  if (const auto* hop = std::get_if<net::ToVxlan>(&path.hop)) {
    return {hop->gateway, std::nullopt, hop->vni, hop->router_mac};
  }
  ShownPath shown{path.via};
  if (path.via) {
    shown.vni = advertiser.l3vni;
    if (advertiser.label(family) != Label{}) shown.label = advertiser.label(family);
  } else if (const auto* hop = std::get_if<net::ToNeighbor>(&path.hop); hop != nullptr && hop->at) {
    shown.next_hop = hop->at->tep;
  }
  return shown;
}

}  // namespace

std::multimap<std::string, ShownVrf> shown_vrfs(const net::Derivation& derivation,
                                                const std::function<bool(const net::Vrf&)>& wanted) {
  std::multimap<std::string, ShownVrf> vrfs;
  HashMap<net::InternalId, ShownVrf*> by_id;
  for (const auto& [id, values] : derivation.routing.vrfs) {
    const net::Vrf& vrf = values.front();
    if (!wanted(vrf)) continue;
    by_id[id] = &vrfs.emplace(vrf.name(), ShownVrf{id, &vrf})->second;
  }
  for (const auto& [key, values] : derivation.routing.fib) {
    const auto found = by_id.find(key.first);
    if (found != by_id.end()) found->second->prefixes.push_back(key.second);
  }
  return vrfs;
}

void for_each_route(const net::Derivation& derivation, const ShownVrf& shown,
                    const std::function<bool(const Prefix&)>& wanted,
                    const std::function<bool(const Prefix&, const net::Route&)>& visit) {
  std::vector<Prefix> heap;
  const auto offer = [&](const Prefix& prefix) {
    if (wanted(prefix)) heap.push_back(prefix);
  };
  std::ranges::for_each(shown.prefixes, offer);
  if (!derivation.routing.placed.contains(shown.id)) {
    for (const Rt& target : shown.vrf->import_targets) {
      if (const auto* routes = derivation.state.rib.by_target.routes_with(target))
        routes->for_each_prefix(offer);
    }
  }
  std::ranges::make_heap(heap, std::greater());
  for (std::optional<Prefix> last; !heap.empty(); heap.pop_back()) {
    std::ranges::pop_heap(heap, std::greater());
    const Prefix& prefix = heap.back();
    if (std::exchange(last, prefix) == prefix) continue;
    const net::Route* held = derivation.routing.fib.find({shown.id, prefix});
    const auto received = held == nullptr ? net::received_route(derivation, shown.id, prefix) : std::nullopt;
    if ((held != nullptr || received) && !visit(prefix, held != nullptr ? *held : *received)) return;
  }
}

std::vector<ShownPath> shown_paths(const net::Derivation& derived, const net::Vrf& vrf, const Prefix& prefix,
                                   const net::Route& route) {
  const net::Vrf* exporter =
      route.origin == net::Origin::imported ? derived.routing.vrfs.find(route.exporter) : nullptr;
  std::vector<ShownPath> paths;
  for (const net::Path& path : route.paths) {
    const ShownPath shown = show_path(exporter != nullptr ? *exporter : vrf, prefix.family(), path);
    if (shown.next_hop && std::ranges::count(paths, shown) == 0) paths.push_back(shown);
  }
  return paths;
}

}  // namespace weft::views
