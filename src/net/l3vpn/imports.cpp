// Routes that lead out of the site: those received by BGP, and those the operator configured.
#include "net/core/best_paths.hpp"
#include "net/l3vpn/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

/// Reflectors send each member of a cluster the others' routes, so this is no fault to report.
constexpr std::string_view own_next_hop = "its next hop is a host of this site";

/// The VNI of an EVPN route that can be routed along: type 5, or type 2 with a second label.
std::optional<Vni> routed_vni(const bgp::RouteKey& key, const model::Path& path) {
  if (key.type == bgp::RouteType::evpn_prefix) return Vni{path.labels.first};
  return key.type == bgp::RouteType::evpn_mac && path.labels.second != 0
             ? std::optional(Vni{path.labels.second})
             : std::nullopt;
}

using Followed = std::expected<Hop, std::string_view>;

/// A static MAC outranks every move.
uint32_t sequence_of(const bgp::RouteKey& key, const model::Path& path) {
  const auto& mobility = path.forwarding().mobility;
  if (key.type != bgp::RouteType::evpn_mac || !mobility) return 0;
  return mobility->sticky ? UINT32_MAX : mobility->sequence;
}

Followed follow_label(const Derivation& d, const model::Path& path, Ipv4 gateway) {
  if (path.labels.first < lowest_label.value)
    return std::unexpected("routes with a reserved label are ignored");
  const bgp::Encapsulations& allowed = path.forwarding().encapsulations;
  const bool udp = allowed.mpls_over_udp && d.options.mpls_over_udp;
  if (allowed.named && !allowed.gre) {
    if (!allowed.mpls_over_udp) return std::unexpected("VPN routes are ignored unless they allow GRE or UDP");
    // Every host of a VRF gets the same routes.
    if (!udp || d.hosts.lacks_udp.contains({}))
      return std::unexpected("routes that allow only MPLS over UDP are ignored unless every host has it");
  }
  return ToMpls{gateway, {path.labels.first}, udp};
}

Followed follow_vni(const Derivation& d, const Vrf& vrf, const bgp::Forwarding& forwarding, Ipv4 gateway,
                    Vni vni) {
  if (const auto why = why_not_vxlan(forwarding, vrf.l3vni == vni); !why.empty()) return std::unexpected(why);
  const Mac router_mac = forwarding.router_mac.value_or(Mac{});
  if (router_mac.is_zero() || router_mac.is_multicast())
    return std::unexpected("EVPN routes without a unicast router MAC are ignored");
  // RFC 9136 section 3.2: its overlay index is then a MAC or a segment, which Weft does not resolve.
  if (vni == Vni{})
    return std::unexpected("EVPN prefix routes with VNI 0 and no gateway address are ignored");
  if (has_left_segment(d, forwarding.overlay.esi, gateway))
    return std::unexpected("routes are ignored while their next hop has left their Ethernet segment");
  return ToVxlan{gateway, vni, router_mac};
}

Followed follow_next_hop(const Derivation& d, const Vrf& vrf, const model::Path& path,
                         std::optional<Vni> vni) {
  const auto gateway = path.forwarding().next_hop.to_v4();
  if (!gateway) return std::unexpected("routes with an IPv6 next hop are ignored: tunnels run over IPv4");
  if (d.hosts.tep_claims.contains(*gateway)) return std::unexpected(own_next_hop);
  return vni ? follow_vni(d, vrf, path.forwarding(), *gateway, *vni) : follow_label(d, path, *gateway);
}

/// RFC 9136 section 4.1: the address is a host's on a network of the VRF, or has a routed type 2 route.
Followed follow_gateway(const Derivation& d, InternalId id, const Vrf& vrf, const IpAddress& gateway) {
  for (const Membership& member : d.routing.vrf_memberships.all(id)) {
    if (!member.cidr.contains(gateway)) continue;
    if (const Neighbor* own = d.switching.neighbors.find({member.network, gateway}))
      return path_to(d, member, *own).hop;
    if (const Mac* mac = d.evpn.remote_neighbors.find({member.network, gateway}))
      return path_to(d, member, {*mac, d.switching.macs.find({member.network, *mac})->at}).hop;
  }
  std::optional<Candidate> best;
  for (const Rt& target : vrf.import_targets) {
    d.state.rib.for_each_path(
        target, Prefix::host(gateway), [&](const bgp::RouteKey& key, const model::Path& path) {
          if (key.type != bgp::RouteType::evpn_mac || path.labels.second == 0) return;
          const Followed hop = follow_next_hop(d, vrf, path, Vni{path.labels.second});
          if (!hop) return;
          const Candidate found{
              {.rank = path.rank(), .sequence = sequence_of(key, path)}, path.tie_break(), {*hop}};
          if (!best || found < *best) best = found;
        });
  }
  if (best) return best->path.hop;
  return std::unexpected("EVPN prefix routes are ignored until a type 2 route has their gateway address");
}

Candidate imported_by(const Vrf& vrf, const Rt& target, Candidate candidate) {
  candidate.preference.from_internet = vrf.imports_internet_by(target);
  return candidate;
}

void import_prefix(Derivation& d, const Rt& target, const Prefix& prefix) {
  for (const Importer& importer : d.l3vpn.placed_importers.all({target, prefix.family()})) {
    const auto type = importer.uses_evpn ? model::TunnelType::vxlan : model::TunnelType::mpls_over_gre;
    const Vrf& vrf = *d.routing.vrfs.find(importer.vrf);
    if (!permits(vrf.prefixes_in, prefix)) continue;
    d.state.rib.for_each_path(target, prefix, [&](const bgp::RouteKey& key, const model::Path& path) {
      const auto offer = offer_of(d, importer.vrf, vrf, key, path);
      if (!offer || (!*offer && offer->error() == own_next_hop)) return;
      if (!*offer) return d.report<cause::unusable_route>(subject("neighbor", path.peer()), offer->error());
      d.routing.candidates.emit({importer.vrf, prefix}, imported_by(vrf, target, **offer));
      const auto* resolved = std::get_if<ToVxlan>(&(*offer)->path.hop);
      const auto source = resolved != nullptr ? resolved->gateway : path.forwarding().next_hop.to_v4();
      if (source && !std::holds_alternative<ToNeighbor>((*offer)->path.hop))
        d.hosts.tunnel_sources.emit({*source, type}, true);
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
      .reads(d.hosts.lacks_udp, d.hosts.tep_claims, d.switching.macs, d.switching.neighbors,
             d.switching.segments, d.routing.vrf_memberships, d.routing.vrfs, d.evpn.remote_neighbors,
             d.evpn.segment_ends)
      .writes(d.hosts.tunnel_sources, d.routing.candidates, d.l3vpn.placed_importers)
      .for_each_in(d.routing.placed, want_targets)
      .for_each_in(d.state.rib.by_target, import_prefix);
}

std::optional<std::expected<Candidate, std::string_view>> offer_of(const Derivation& d, InternalId id,
                                                                   const Vrf& vrf, const bgp::RouteKey& key,
                                                                   const model::Path& path) {
  const auto vni = routed_vni(key, path);
  if (vrf.l3vni ? !vni : key.type != bgp::RouteType::vpn) return std::nullopt;
  const IpAddress& gateway = path.forwarding().overlay.gateway;
  const Followed hop =
      gateway.is_unspecified() ? follow_next_hop(d, vrf, path, vni) : follow_gateway(d, id, vrf, gateway);
  if (!hop) return std::unexpected(hop.error());
  return Candidate{{.origin = Origin::bgp, .rank = path.rank(), .sequence = sequence_of(key, path)},
                   path.tie_break(),
                   {*hop}};
}

std::optional<Route> received_route(const Derivation& d, InternalId vrf, const Prefix& prefix) {
  const Vrf& importer = *d.routing.vrfs.find(vrf);
  const Route* own = d.routing.fib.find({vrf, prefix});
  if (!importer.has(prefix.family()) || !permits(importer.prefixes_in, prefix) ||
      (own != nullptr && own->origin != Origin::bgp))
    return std::nullopt;
  std::vector<Candidate> offers;
  for (const Rt& target : importer.import_targets) {
    d.state.rib.for_each_path(target, prefix, [&](const bgp::RouteKey& key, const model::Path& path) {
      const auto offer = offer_of(d, vrf, importer, key, path);
      if (offer && *offer) offers.push_back(imported_by(importer, target, **offer));
    });
  }
  if (offers.empty()) return std::nullopt;
  std::ranges::sort(offers);
  return best_paths(d, vrf, prefix, offers);
}

}  // namespace weft::net
