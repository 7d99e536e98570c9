// Tells peers the routes that are a VRF's own.
#include <map>

#include "net/l3vpn/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

void advertise_path(Derivation& d, const Vrf& vrf, const Rd& rd, const Prefix& prefix, const Path& path,
                    Ipv4 via, uint32_t local_pref) {
  bgp::RouteKey key{.rd = rd, .prefix = prefix};
  bgp::Advertisement advertisement{{IpAddress(via), vrf.export_targets}, {vrf.label(prefix.family()).value}};
  advertisement.forwarding.local_pref = local_pref;
  advertisement.forwarding.med = vrf.med;
  advertisement.forwarding.communities = vrf.communities;
  if (const auto* configured = std::get_if<ToMpls>(&path.hop)) {
    advertisement.labels.first = configured->label.value;
  } else if (vrf.l3vni) {
    key.type = bgp::RouteType::evpn_prefix;
    advertisement.labels.first = vrf.l3vni->value;
    advertisement.forwarding.router_mac = mac_of_host(via);
  } else if (d.options.mpls_over_udp && d.hosts.udp_teps.contains(via)) {
    advertisement.forwarding.encapsulations = {.named = true, .gre = true, .mpls_over_udp = true};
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

}  // namespace

/// Each host that serves the prefix gets an RD of its own, so that route reflectors pass every path on.
Withheld advertise_route(Derivation& d, InternalId id, const Prefix& prefix, const Route& route,
                         uint32_t local_pref) {
  if (route.origin == Origin::bgp) return Withheld::no;
  if (route.origin == Origin::imported) return Withheld::imported;
  const Vrf& vrf = *d.routing.vrfs.find(id);
  if (vrf.owner.kind == Kind::router || vrf.owner.kind == Kind::network) return Withheld::no_vpn;
  if (route.origin == Origin::router) return Withheld::router_address;
  if (vrf.rds.empty()) return Withheld::no_rd;
  if (!permits(vrf.prefixes_out, prefix)) return Withheld::filtered;
  std::vector<Ipv4> hosts;
  for (const Path& path : route.paths) {
    if (path.via && std::ranges::count(hosts, *path.via) == 0) hosts.push_back(*path.via);
  }
  if (hosts.empty()) return route.origin == Origin::connected ? Withheld::not_plugged : Withheld::no_host;
  if (route.origin != Origin::configured && !vrf.l3vni && vrf.label(prefix.family()) == Label{})
    return Withheld::no_label;
  if (hosts.size() > vrf.rds.size()) {
    d.report<cause::too_few_rds>(subject(vrf.owner), prefix, vrf.rds.size() == 1 ? "one is" : "some are");
  }
  const auto advertise = [&](Ipv4 host, const Rd& rd) {
    advertise_path(d, vrf, rd, prefix, *std::ranges::find(route.paths, host, &Path::via), host, local_pref);
  };
  if (route.origin == Origin::extra) {
    for (const auto& [host, rd] : share_out_rds(d, vrf, prefix, hosts)) advertise(host, rd);
  } else {
    for (size_t i = 0; i < std::min(hosts.size(), vrf.rds.size()); ++i) advertise(hosts[i], vrf.rds[i]);
  }
  return Withheld::no;
}

}  // namespace weft::net
