#include "net/why.hpp"

#include <fmt/ranges.h>

namespace weft::net {

void find_routes(const Derivation& d, Inquiry& inquiry) {
  explain_fib(d, inquiry);
  d.outputs.advertisements.for_each([&](const bgp::RouteKey& key, const bgp::Advertisement& advertisement) {
    if (key.type == bgp::RouteType::vpn || key.type == bgp::RouteType::evpn_prefix || !inquiry.covers(key))
      return;
    inquiry.local.push_back(key.type == bgp::RouteType::unicast
                                ? LocalRoute{key.prefix, "a prefix behind a router's gateway"}
                                : explain_evpn_route(d, key));
    inquiry.local.back().advertisements.emplace_back(key, advertisement);
  });
  for (const LocalRoute& route : inquiry.local) inquiry.present.emplace(route.prefix, route.owner);
  for (const auto explain : {explain_core, explain_nat, explain_bgp_networks}) explain(d, inquiry);

  for (const auto& [key, paths] : d.state.rib) {
    if (!inquiry.covers(key)) continue;
    for (const model::Path& path : paths) inquiry.received.push_back({&key, &path});
  }
  std::ranges::sort(inquiry.received, {}, [](const Received& route) {
    return std::tuple(-route.key->prefix.length(), route.path->rank(), route.path->tie_break(), *route.key);
  });
}

std::map<Ref, Verdict> imports_of(const Derivation& d, const Inquiry& inquiry, const Received& route) {
  std::map<Ref, Verdict> imports;
  const auto is_of_interest = [&](const Uuid& owner, std::span<const Rt> targets) {
    return inquiry.owners.empty() ? route.has_any(targets) : inquiry.owners.contains(owner);
  };
  const auto wrong_target = [](std::span<const Rt> imported) {
    return Verdict{"wrong_target", "it imports " + targets_text(imported)};
  };
  for (const auto& [id, only] : d.routing.vrfs) {
    const Vrf& vrf = only.front();
    if (is_of_interest(vrf.owner.id, vrf.import_targets))
      imports[vrf.owner] = route.has_any(vrf.import_targets) ? explain_import(d, inquiry, route, id)
                                                             : wrong_target(vrf.import_targets);
  }
  for (const auto& [network, evpn] : d.evpn.evpns) {
    const Uuid& id = evpn.front().vpn;
    const std::vector<Rt>& targets = d.state.vpns.peek(id)->import_targets;
    if (!is_of_interest(id, targets)) continue;
    imports[{Kind::vpn, id}] =
        route.has_any(targets) ? explain_evpn_import(d, route, network) : wrong_target(targets);
  }
  for (const auto& [id, vpn] : d.state.vpns) {
    if (!is_of_interest(id, vpn.import_targets)) continue;
    imports.try_emplace({Kind::vpn, id}, "inactive",
                        vpn.type == model::VpnType::l2 && vpn.networks.empty()
                            ? "the EVPN has no network"
                            : "a problem keeps the VPN from having effect; see weft status");
  }
  return imports;
}

std::string targets_text(std::span<const Rt> targets) {
  if (targets.empty()) return "no route target";
  return fmt::format("target{} {}", targets.size() > 1 ? "s" : "", fmt::join(targets, ", "));
}

std::string why_worse(const model::PathRank& loser, const model::PathRank& winner) {
  if (loser.local_pref != winner.local_pref)
    return fmt::format("a higher local preference ({}, not {})", winner.local_pref, loser.local_pref);
  if (loser.as_path_length != winner.as_path_length)
    return fmt::format("a shorter AS path ({}, not {})", winner.as_path_length, loser.as_path_length);
  if (loser.origin != winner.origin) return "a lower ORIGIN";
  if (loser.med != winner.med) return fmt::format("a lower MED ({}, not {})", winner.med, loser.med);
  return loser.internal != winner.internal ? "come by eBGP" : "";
}

}  // namespace weft::net
