// Which network each EVPN has.
#include <set>

#include "net/evpn/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {

Vni outer_vni(const Derivation& d, const Uuid& network) {
  const Evpn* evpn = d.evpn.evpns.find(network);
  return evpn != nullptr ? evpn->vni : d.switching.segments.find(network)->vni;
}

namespace {

/// An EVPN is one broadcast domain (RFC 7432 section 6.1), so it keeps the network that it had first.
void claim_evpn_network(Derivation& d, const Uuid& id) {
  const model::Vpn& vpn = *d.state.vpns.find(id);
  if (vpn.type != model::VpnType::l2) return;
  const Ref self{Kind::vpn, id};
  if (!vpn.routers.empty()) d.report<cause::evpn_with_routers>(subject(self));
  std::set<Claim<Uuid>> networks;
  for (const Uuid& network : vpn.networks) {
    const Ref member{Kind::network, network};
    if (d.state.networks.contains(network)) {
      networks.insert({seniority(d, self.to_string(), member.to_string()), network});
    } else {
      report_missing(d, subject(self), member);
    }
  }
  if (networks.empty()) return;
  const auto& [since, network] = *networks.begin();
  if (networks.size() > 1) {
    d.report<cause::second_network>(subject(self), subject("network", network));
  }
  const Segment* segment = d.switching.segments.find(network);
  if (segment == nullptr || segment->is_provider()) {
    d.report<cause::not_vxlan>(subject(self), subject("network", network));
    return;
  }
  if (vpn.vni && vpn.vni != segment->vni) {
    const Claim<Ref>* owner = d.switching.segment_claims.find({"", vpn.vni->value});
    if (owner == nullptr || owner->by != self) return;
  }
  d.evpn.evpn_claims.emit(network, {since, id});
}

void activate_evpn(Derivation& d, const Uuid& network, const Values<Claim<Uuid>>& claims) {
  const Uuid& id = claims.front().by;
  for (const auto& claim : claims) {
    if (claim.by == id) continue;
    d.report<cause::in_other_evpn>(subject("vpn", claim.by), network, subject("vpn", id));
  }
  const model::Vpn& vpn = *d.state.vpns.find(id);
  Evpn evpn{.vpn = id,
            .vni = vpn.vni.value_or(d.switching.segments.find(network)->vni),
            .ethernet_tag = vpn.ethernet_tag,
            .attributes = {.targets = vpn.export_targets,
                           .med = vpn.med,
                           .local_pref = vpn.local_pref.value_or(bgp::default_local_pref),
                           .communities = vpn.communities}};
  if (const auto& rds = d.l3vpn.vpns.find(id)->rds; !rds.empty()) evpn.rd = rds.front();
  d.evpn.evpns.emit(network, std::move(evpn));
  for (const Rt& target : vpn.import_targets) {
    d.evpn.importers.emit(target, network);
    d.outputs.memberships.emit(target, {});
  }
}

void find_routing_vrfs(Derivation& d, const Uuid& network) {
  for (const Membership& member : d.routing.network_memberships.all(network)) {
    d.evpn.routed_in.emit(member.vrf, network);
    for (const Rt& target : d.routing.vrfs.find(member.vrf)->export_targets) {
      for (const Importer& importer : d.l3vpn.importers.all({target, member.cidr.family()}))
        d.evpn.routed_in.emit(importer.vrf, network);
    }
  }
}

}  // namespace

void add_evpn_routing_rules(Derivation& d) {
  Rules(d, "routing into EVPNs")
      .reads(d.routing.network_memberships, d.routing.vrfs, d.l3vpn.importers)
      .writes(d.evpn.routed_in)
      .for_each_in(d.evpn.evpns, find_routing_vrfs);
}

void add_evpn_rules(Derivation& d) {
  Rules(d, "EVPNs")
      .reads(d.switching.segment_claims, d.switching.segments)
      .writes(d.evpn.evpn_claims, d.evpn.evpns, d.evpn.importers, d.problems.conflicts)
      .for_each_in(d.l3vpn.vpns, claim_evpn_network)
      .for_each_in(d.evpn.evpn_claims, activate_evpn);
}

}  // namespace weft::net
