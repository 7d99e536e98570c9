// Which network each EVPN has.
#include <set>

#include "net/bridging.hpp"
#include "net/rules.hpp"

namespace weft::net {

Vni outer_vni(const Derivation& d, const Uuid& network) {
  const Evpn* evpn = d.bridging->evpns.find(network);
  return evpn != nullptr ? evpn->vni : d.facts.segments.find(network)->vni;
}

namespace routing {
namespace {

/// An EVPN is one broadcast domain (RFC 7432 section 6.1), so it keeps the network that it had first.
void claim_evpn_network(Derivation& d, const Uuid& id, const model::Vpn& vpn) {
  const Ref self{Kind::vpn, id};
  if (!vpn.routers.empty()) d.facts.warnings.emit(subject(self), "an EVPN's routers have no effect");
  std::set<Claim<Uuid>> networks;
  for (const Uuid& network : vpn.networks) {
    const Ref member{Kind::network, network};
    if (d.state.networks.contains(network)) {
      networks.insert({seniority(d, self.to_string(), member.to_string()), network});
    } else {
      d.facts.waiting.emit(subject(self), fmt::format("{} does not exist", member));
    }
  }
  if (networks.empty()) return;
  const auto& [since, network] = *networks.begin();
  if (networks.size() > 1) {
    d.facts.conflicts.emit(subject(self),
                           fmt::format("an EVPN has only one network, and it has {}", network));
  }
  const Segment* segment = d.facts.segments.find(network);
  if (segment == nullptr || segment->is_provider()) {
    d.facts.waiting.emit(subject(self), fmt::format("network {} is not an active VXLAN network", network));
    return;
  }
  if (vpn.vni && vpn.vni != segment->vni) {
    const Claim<Ref>* owner = d.facts.segment_claims.find({"", vpn.vni->value});
    if (owner == nullptr || owner->by != self) return;
  }
  d.bridging->evpn_claims.emit(network, {since, id});
}

void activate_evpn(Derivation& d, const Uuid& network, const Values<Claim<Uuid>>& claims) {
  const Uuid& id = claims.front().by;
  for (const auto& claim : claims) {
    if (claim.by == id) continue;
    d.facts.conflicts.emit(subject("vpn", claim.by),
                           fmt::format("network {} is already in EVPN {}", network, id));
  }
  const model::Vpn& vpn = *d.state.vpns.find(id);
  Evpn evpn{.vpn = id,
            .vni = vpn.vni.value_or(d.facts.segments.find(network)->vni),
            .export_targets = vpn.export_targets};
  if (const auto& rds = d.facts.vpns.find(id)->rds; !rds.empty()) evpn.rd = rds.front();
  d.bridging->evpns.emit(network, std::move(evpn));
  for (const Rt& target : vpn.import_targets) d.bridging->importers.emit(target, network);
}

}  // namespace

void evpns(Derivation& d) {
  for_each_in(d.facts.vpns, [&d](const Uuid& id, const auto&) {
    const model::Vpn& vpn = *d.state.vpns.find(id);
    if (vpn.type == model::VpnType::l2) claim_evpn_network(d, id, vpn);
  });
  for_each_in(d.bridging->evpn_claims,
              [&d](const Uuid& network, const auto& claims) { activate_evpn(d, network, claims); });
}

}  // namespace routing
}  // namespace weft::net
