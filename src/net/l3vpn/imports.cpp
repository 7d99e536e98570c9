// Routes that lead out of the site: those received by BGP, and those the operator configured.
#include "net/core/best_paths.hpp"
#include "net/l3vpn/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

/// The VNI of an EVPN route that can be routed along: type 5, or type 2 with a second label.
std::optional<Vni> routed_vni(const bgp::RouteKey& key, const model::Path& path) {
  if (key.type == bgp::RouteType::evpn_prefix) return Vni{path.labels.first};
  return key.type == bgp::RouteType::evpn_mac && path.labels.second != 0
             ? std::optional(Vni{path.labels.second})
             : std::nullopt;
}

/// Or why the path is of no use.
std::expected<Candidate, std::string_view> candidate_from(const model::Path& path, std::optional<Vni> vni) {
  const bgp::Forwarding& forwarding = path.forwarding();
  const auto gateway = forwarding.next_hop.to_v4();
  if (!gateway) return std::unexpected("routes with an IPv6 next hop are ignored: tunnels run over IPv4");
  const Mac router_mac = forwarding.router_mac.value_or(Mac{});
  if (vni && (router_mac.is_zero() || router_mac.is_multicast()))
    return std::unexpected("EVPN routes without a unicast router MAC are ignored");
  // RFC 9136 section 3.1: such a route leads to an overlay index, which Weft does not resolve.
  if (vni == Vni{}) return std::unexpected("EVPN prefix routes with VNI 0 are ignored");
  if (!vni && path.labels.first < lowest_label.value)
    return std::unexpected("routes with a reserved label are ignored");
  const Hop hop = vni ? Hop(ToVxlan{*gateway, *vni, router_mac}) : Hop(ToMpls{*gateway, {path.labels.first}});
  return Candidate{{.origin = Origin::bgp, .rank = path.rank()}, path.tie_break(), {hop}};
}

Candidate imported_by(const Vrf& vrf, const Rt& target, Candidate candidate) {
  candidate.preference.from_internet = vrf.imports_internet_by(target);
  return candidate;
}

void import_prefix(Derivation& d, const Rt& target, const Prefix& prefix) {
  for (const Importer& importer : d.l3vpn.placed_importers.all({target, prefix.family()})) {
    const auto type = importer.uses_evpn ? model::TunnelType::vxlan : model::TunnelType::mpls_over_gre;
    d.state.rib.for_each_path(target, prefix, [&](const bgp::RouteKey& key, const model::Path& path) {
      const auto offer = offer_of(key, path, importer.uses_evpn);
      if (!offer) return;
      if (!*offer) return d.report<cause::unusable_route>(subject("neighbor", path.peer()), offer->error());
      d.routing.candidates.emit({importer.vrf, prefix},
                                imported_by(*d.routing.vrfs.find(importer.vrf), target, **offer));
      d.hosts.tunnel_sources.emit({path.forwarding().next_hop.to_v4().value_or(Ipv4{}), type}, true);
    });
  }
}

void want_targets(Derivation& d, InternalId id) {
  const Vrf* vrf = d.routing.vrfs.find(id);
  if (vrf == nullptr) return;
  for (const Rt& target : vrf->import_targets) {
    d.state.rib.by_target.want(target);
    for (const IpFamily family : vrf->families)
      d.l3vpn.placed_importers.emit({target, family}, {id, vrf->l3vni.has_value()});
  }
}

void add_configured(Derivation& d, const Rd& rd, const Prefix& prefix, const model::BgpNetwork& network) {
  const InternalId* vrf = d.l3vpn.vrf_with_rd.find(rd);
  const Subject self{"bgp-network", fmt::format("{} {}", rd, prefix)};
  if (vrf == nullptr) return d.report<cause::no_vrf>(self);
  if (!d.routing.vrfs.find(*vrf)->has(prefix.family())) return d.report<cause::no_family>(self);
  offer(d, *vrf, prefix, Origin::configured, {ToMpls{network.next_hop, network.label}, network.next_hop});
}

void accept_endpoint(Derivation& d, Ipv4 source, model::TunnelType type) {
  d.hosts.tunnel_sources.emit({source, type}, false);
}

}  // namespace

void add_configured_route_rules(Derivation& d) {
  Rules(d, "configured routes")
      .reads(d.switching.named, d.routing.routers, d.routing.vrfs, d.l3vpn.importers, d.l3vpn.vrf_with_rd)
      .writes(d.hosts.tunnel_sources, d.routing.candidates, d.routing.vrf_links)
      .for_each_in(d.state.bgp_networks, add_configured)
      .for_each_in(d.state.tunnel_endpoints, accept_endpoint);
}

void add_import_rules(Derivation& d) {
  Rules(d, "imports")
      .reads(d.routing.vrfs)
      .writes(d.hosts.tunnel_sources, d.routing.candidates, d.l3vpn.placed_importers)
      .for_each_in(d.routing.placed, want_targets)
      .for_each_in(d.state.rib.by_target, import_prefix);
}

std::optional<std::expected<Candidate, std::string_view>> offer_of(const bgp::RouteKey& key,
                                                                   const model::Path& path, bool evpn) {
  const auto vni = routed_vni(key, path);
  if (evpn ? !vni : key.type != bgp::RouteType::vpn) return std::nullopt;
  return candidate_from(path, vni);
}

std::optional<Route> received_route(const Derivation& d, InternalId vrf, const Prefix& prefix) {
  const Vrf& importer = *d.routing.vrfs.find(vrf);
  const Route* own = d.routing.fib.find({vrf, prefix});
  if (!importer.has(prefix.family()) || (own != nullptr && own->origin != Origin::bgp)) return std::nullopt;
  std::vector<Candidate> offers;
  for (const Rt& target : importer.import_targets) {
    d.state.rib.for_each_path(target, prefix, [&](const bgp::RouteKey& key, const model::Path& path) {
      const auto offer = offer_of(key, path, importer.l3vni.has_value());
      if (offer && *offer) offers.push_back(imported_by(importer, target, **offer));
    });
  }
  if (offers.empty()) return std::nullopt;
  std::ranges::sort(offers);
  return best_paths(d, vrf, prefix, offers);
}

}  // namespace weft::net
