// Routes that lead out of the site: those received by BGP, and those the operator configured.
#include "net/received.hpp"
#include "net/routing/best_paths.hpp"
#include "net/rules.hpp"

namespace weft::net::routing {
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

/// Visits each path to `prefix` that has the target, and is for a VRF that uses EVPN or for one that does
/// not.
void for_each_offer(const model::Rib& rib, const Rt& target, const Prefix& prefix, bool evpn,
                    const auto& visit) {
  for (const bgp::RouteKey& key : rib.by_target.routes_with(target)->keys_of(prefix)) {
    // No read is recorded, since the index wakes its readers for every change to a path.
    for (const model::Path& path : *rib.peek(key)) {
      if (std::ranges::count(path.forwarding().targets, target) == 0) continue;
      if (const auto candidate = offer_of(key, path, evpn)) visit(path, *candidate);
    }
  }
}

Candidate imported_by(const Vrf& vrf, const Rt& target, Candidate candidate) {
  candidate.preference.from_internet = vrf.imports_internet_by(target);
  return candidate;
}

void import_prefix(Derivation& d, const Rt& target, const Prefix& prefix) {
  for (const auto& importer : d.facts.placed_importers.all({target, prefix.family()})) {
    const auto type = importer.second ? model::TunnelType::vxlan : model::TunnelType::mpls_over_gre;
    for_each_offer(
        d.state.rib, target, prefix, importer.second, [&](const model::Path& path, const auto& candidate) {
          if (!candidate)
            return d.facts.warnings.emit(subject("neighbor", path.peer()), std::string(candidate.error()));
          d.facts.candidates.emit({importer.first, prefix},
                                  imported_by(*d.facts.vrfs.find(importer.first), target, *candidate));
          d.facts.tunnel_sources.emit({path.forwarding().next_hop.to_v4().value_or(Ipv4{}), type}, true);
        });
  }
}

void want_targets(Derivation& d, InternalId id) {
  const Vrf* vrf = d.facts.vrfs.find(id);
  if (vrf == nullptr) return;
  for (const Rt& target : vrf->import_targets) {
    d.state.rib.by_target.want(target);
    for (const IpFamily family : vrf->families)
      d.facts.placed_importers.emit({target, family}, {id, vrf->l3vni.has_value()});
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
  for_each_in(d.facts.placed, [&d](InternalId id, const auto&) { want_targets(d, id); });
  for_each_in(d.state.rib.by_target,
              [&d](const auto& key, const auto&) { import_prefix(d, key.first, key.second); });
  for_each_in(d.state.bgp_networks, [&d](const auto& key, const auto& network) {
    add_configured(d, key.first, key.second, network);
  });
  for_each_in(d.state.tunnel_endpoints,
              [&d](const auto& key, Only) { d.facts.tunnel_sources.emit(key, false); });
}

}  // namespace weft::net::routing

namespace weft::net {

std::optional<std::expected<Candidate, std::string_view>> offer_of(const bgp::RouteKey& key,
                                                                   const model::Path& path, bool evpn) {
  const auto vni = routing::routed_vni(key, path);
  if (evpn ? !vni : key.type != bgp::RouteType::vpn) return std::nullopt;
  return routing::candidate_from(path, vni);
}

std::optional<Route> received_route(const Derivation& d, InternalId vrf, const Prefix& prefix) {
  const Vrf& importer = *d.facts.vrfs.find(vrf);
  const Route* own = d.facts.fib.find({vrf, prefix});
  if (!importer.has(prefix.family()) || (own != nullptr && own->origin != Origin::bgp)) return std::nullopt;
  std::vector<Candidate> offers;
  for (const Rt& target : importer.import_targets) {
    if (d.state.rib.by_target.routes_with(target) == nullptr) continue;
    routing::for_each_offer(d.state.rib, target, prefix, importer.l3vni.has_value(),
                            [&](const auto&, const auto& candidate) {
                              if (candidate)
                                offers.push_back(routing::imported_by(importer, target, *candidate));
                            });
  }
  if (offers.empty()) return std::nullopt;
  std::ranges::sort(offers);
  return routing::best_paths(d, {vrf, prefix}, offers);
}

}  // namespace weft::net
