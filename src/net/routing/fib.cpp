// Chooses each prefix's best paths, and advertises those that are the VRF's own.
#include "net/routing/best_paths.hpp"
#include "net/rules.hpp"

namespace weft::net::routing {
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

/// A host keeps its RD while it serves the route, so that peers hear nothing of it when another comes or
/// goes.
std::map<Ipv4, Rd> share_out_rds(Derivation& d, const Vrf& vrf, const Prefix& prefix,
                                 std::span<const Ipv4> hosts) {
  const auto name_for = [&](Ipv4 host) { return fmt::format("{} by {} in {}", prefix, host, vrf.owner); };
  const auto number_of = [](const Rd& rd) { return ByteReader(rd.bytes).u64(); };
  std::vector<Rd> unused = vrf.rds;
  std::map<Ipv4, Rd> given;
  for (const bool newcomers : {false, true}) {
    for (const Ipv4 host : hosts) {
      const auto held = d.state.path_rds.present_number(name_for(host));
      const auto rd =
          std::ranges::find_if(unused, [&](const Rd& each) { return newcomers || number_of(each) == held; });
      if (rd == unused.end() || !given.emplace(host, *rd).second) continue;
      d.state.path_rds.keep(name_for(host), [&](std::optional<uint64_t>) { return number_of(*rd); });
      unused.erase(rd);
    }
  }
  return given;
}

/// Each host that serves the prefix gets an RD of its own, so that route reflectors pass every path on.
void advertise_route(Derivation& d, const RouteKey& key, const Route& route) {
  if (route.origin == Origin::imported || route.origin == Origin::bgp) return;
  const Vrf& vrf = *d.facts.vrfs.find(key.first);
  if (vrf.rds.empty()) return;
  std::vector<Ipv4> hosts;
  for (const Path& path : route.paths) {
    if (path.via && std::ranges::count(hosts, *path.via) == 0) hosts.push_back(*path.via);
  }
  if (hosts.size() > vrf.rds.size()) {
    d.facts.warnings.emit(
        subject(vrf.owner),
        fmt::format("{} is served by more hosts than the VPN has RDs, so only {} advertised", key.second,
                    vrf.rds.size() == 1 ? "one is" : "some are"));
  }
  const auto advertise = [&](Ipv4 host, const Rd& rd) {
    advertise_path(d, vrf, rd, key.second, *std::ranges::find(route.paths, host, &Path::via), host);
  };
  if (route.origin == Origin::extra) {
    for (const auto& [host, rd] : share_out_rds(d, vrf, key.second, hosts)) advertise(host, rd);
  } else {
    for (size_t i = 0; i < std::min(hosts.size(), vrf.rds.size()); ++i) advertise(hosts[i], vrf.rds[i]);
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

}  // namespace weft::net::routing
