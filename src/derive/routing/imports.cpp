// Routes that lead out of the site: those received by BGP, and those the operator configured.
#include "derive/rules.hpp"

namespace weft::derive::routing {
namespace {

/// The VNI of an EVPN route that can be routed along: type 5, or type 2 with an address and a second label.
std::optional<Vni> routed_vni(const bgp::RouteKey& key, const model::Path& path) {
  if (key.type == bgp::RouteType::evpn_prefix) return Vni{path.labels.first};
  if (key.type == bgp::RouteType::evpn_mac && key.prefix.is_host() && path.labels.second != 0) {
    return Vni{path.labels.second};
  }
  return std::nullopt;
}

void import_path(Derivation& d, const bgp::RouteKey& key, const model::Path& path) {
  const bgp::Forwarding& forwarding = path.forwarding();
  const auto vni = routed_vni(key, path);
  if (key.type != bgp::RouteType::vpn && !vni) return;

  for (const Rt& target : forwarding.targets) {
    for (const auto& [vrf, evpn] : d.facts.importers.all({target, key.prefix.family()})) {
      if (evpn != vni.has_value()) continue;
      const auto gateway = forwarding.next_hop.to_v4();
      if (!gateway || (vni && !forwarding.router_mac)) {
        d.facts.warnings.emit(subject("neighbor", path.peer()),
                              gateway ? "EVPN routes without a router MAC are ignored"
                                      : "routes with an IPv6 next hop are ignored: tunnels run over IPv4");
        return;
      }
      const Hop hop = vni ? Hop(ToVxlan{*gateway, *vni, forwarding.router_mac.value_or(Mac{})})
                          : Hop(ToMpls{*gateway, {path.labels.first}});
      d.facts.candidates.emit({vrf, key.prefix},
                              {{.origin = Origin::bgp, .rank = path.rank()}, path.tie_break(), {hop}});
      d.facts.tunnel_sources.emit(
          {*gateway, vni ? model::TunnelType::vxlan : model::TunnelType::mpls_over_gre}, true);
    }
  }
}

void add_configured(Derivation& d, const Rd& rd, const Prefix& prefix, const model::BgpNetwork& network) {
  const InternalId* vrf = d.facts.vrf_with_rd.find(rd);
  if (vrf == nullptr || !d.facts.vrfs.find(*vrf)->has(prefix.family())) {
    d.facts.waiting.emit({"bgp-network", fmt::format("{} {}", rd, prefix)},
                         vrf == nullptr ? "no VRF has its RD" : "its VRF does not have its address family");
    return;
  }
  offer(d, *vrf, prefix, Origin::configured, {ToMpls{network.next_hop, network.label}, network.next_hop});
}

}  // namespace

void imports(Derivation& d) {
  for_each_in(d.state.rib, [&d](const bgp::RouteKey& key, const model::Paths& paths) {
    for (const model::Path& path : paths) import_path(d, key, path);
  });
  for_each_in(d.state.bgp_networks, [&d](const auto& key, const auto& network) {
    add_configured(d, key.first, key.second, network);
  });
  for_each_in(d.state.tunnel_endpoints,
              [&d](const auto& key, Only) { d.facts.tunnel_sources.emit(key, false); });
}

}  // namespace weft::derive::routing
