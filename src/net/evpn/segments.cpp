// Other sites' multihomed segments: aliasing and mass withdrawal (RFC 7432 section 8).
#include "net/rules.hpp"

namespace weft::net {
namespace {

bool is_segment_route(const bgp::RouteKey& key) { return key.type == bgp::RouteType::evpn_segment; }

void import_segment_route(Derivation& d, const bgp::RouteKey& key, const model::Paths& paths) {
  // RFC 7432 section 8.2.1.
  const bool for_whole_segment = ByteReader(key.ethernet_tag).u32() == UINT32_MAX;
  for (const model::Path& path : paths) {
    const bgp::Forwarding& forwarding = path.forwarding();
    const bgp::Esi& esi = forwarding.overlay.esi;
    if (for_whole_segment) {
      if (const auto tep = forwarding.next_hop.to_v4())
        d.evpn.segment_ends.emit(esi, {*tep, forwarding.single_active});
      continue;
    }
    for (const Rt& target : forwarding.targets) {
      for (const Uuid& network : d.evpn.importers.all(target)) {
        const auto end = bridged_tunnel_end(d, network, key, path);
        if (!end) continue;
        d.evpn.aliases.emit({network, esi}, *end);
        d.hosts.tunnel_sources.emit({end->tep, model::TunnelType::vxlan}, true);
      }
    }
  }
}

}  // namespace

bool has_left_segment(const Derivation& d, const bgp::Esi& esi, Ipv4 tep) {
  if (!esi.is_multihomed()) return false;
  const auto& attached = d.evpn.segment_ends.all(esi);
  return !attached.empty() && std::ranges::count(attached, tep, &SegmentEnd::tep) == 0;
}

std::vector<FloodPeer> ends_of_segment(const Derivation& d, const Uuid& network, const bgp::Esi& esi,
                                       const FloodPeer& advertiser) {
  if (!esi.is_multihomed()) return {advertiser};
  const auto& attached = d.evpn.segment_ends.all(esi);
  std::vector<FloodPeer> ends;
  const auto add = [&](const FloodPeer& end) {
    if (std::ranges::count(attached, end.tep, &SegmentEnd::tep) != 0 &&
        std::ranges::count(ends, end.tep, &FloodPeer::tep) == 0)
      ends.push_back(end);
  };
  add(advertiser);
  for (const FloodPeer& alias : d.evpn.aliases.all({network, esi})) add(alias);
  // The others are then only backups (RFC 7432 section 14.1.1).
  if (ends.size() > 1 && std::ranges::any_of(attached, &SegmentEnd::single_active)) ends.resize(1);
  return ends;
}

void add_segment_route_rules(Derivation& d) {
  Rules(d, "Ethernet segments")
      .reads(d.hosts.tep_claims, d.evpn.evpns, d.evpn.importers, d.l2gw.device_teps)
      .writes(d.hosts.tunnel_sources, d.evpn.aliases, d.evpn.segment_ends)
      .for_each_in(d.state.rib, import_segment_route, is_segment_route);
}

}  // namespace weft::net
