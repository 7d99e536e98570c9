// Chooses each prefix's best paths, and advertises those that are the VRF's own.
#include "derive/routing/best_paths.hpp"
#include "derive/rules.hpp"

namespace weft::derive::routing {
namespace {

void advertise_path(Derivation& d, const Vrf& vrf, const Rd& rd, const Prefix& prefix, const Path& path,
                    Ipv4 via) {
  bgp::RouteKey key{.rd = rd, .prefix = prefix};
  bgp::Advertisement advertisement{{IpAddress(via), vrf.export_targets}, {vrf.label(prefix.family()).value}};
  if (const auto* configured = std::get_if<ToMpls>(&path.hop)) {
    advertisement.labels.first = configured->label.value;
  } else if (vrf.l3vni) {
    key.type = bgp::RouteType::evpn_prefix;
    advertisement.labels.first = vrf.l3vni->value;
    advertisement.forwarding.router_mac = mac_of_host(via);
  } else if (advertisement.labels.first == 0) {
    return;
  }
  d.outputs.advertisements.emit(key, std::move(advertisement));
}

/// Each host that serves the prefix gets an RD of its own, so that route reflectors pass every path on.
void advertise_route(Derivation& d, const RouteKey& key, const Route& route) {
  if (route.origin == Origin::imported || route.origin == Origin::bgp) return;
  const Vrf& vrf = *d.facts.vrfs.find(key.first);
  if (vrf.rds.empty()) return;
  std::vector<Ipv4> hosts;
  for (const Path& path : route.paths) {
    if (!path.via || std::ranges::find(hosts, *path.via) != hosts.end()) continue;
    if (hosts.size() == vrf.rds.size()) {
      d.facts.warnings.emit(
          subject(vrf.owner),
          fmt::format("{} is served by more hosts than the VPN has RDs, so only {} advertised", key.second,
                      hosts.size() == 1 ? "one is" : "some are"));
      return;
    }
    advertise_path(d, vrf, vrf.rds[hosts.size()], key.second, path, *path.via);
    hosts.push_back(*path.via);
  }
}

}  // namespace

void fib(Derivation& d) {
  for_each_in(d.facts.candidates, [&d](const RouteKey& key, const Values<Candidate>& candidates) {
    Route route = best_paths(d, key, candidates);
    advertise_route(d, key, route);
    d.facts.fib.emit(key, std::move(route));
  });
}

}  // namespace weft::derive::routing
