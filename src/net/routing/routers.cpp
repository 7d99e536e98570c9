// Each router's VRF, and the VRF beyond its gateway.
#include "net/rules.hpp"

namespace weft::net::routing {
namespace {

std::optional<Outside> find_outside(Derivation& d, const Ref& router, const Uuid& network) {
  const Ref external{Kind::network, network};
  const uint64_t since = seniority(d, router.to_string(), external.to_string());
  const Segment* segment = d.facts.segments.find(network);
  if (segment == nullptr || !segment->external) {
    d.facts.waiting.emit(subject(router),
                         fmt::format("its gateway's {} is not an active external one", external));
  } else if (const auto* claim = d.facts.vpn_claims.find(external)) {
    return Outside{network, d.facts.vpns.find(claim->by)->vrf, true, std::max(since, claim->seniority)};
  } else if (!segment->is_provider()) {
    d.facts.waiting.emit(subject(router),
                         fmt::format("its gateway's {} is neither flat, nor VLAN, nor in a VPN", external));
  } else if (const auto vrf = internal_id(d, external, "vrf")) {
    d.facts.vrf_owners.emit(*vrf, external);
    return Outside{network, *vrf, false, since};
  }
  return std::nullopt;
}

void activate_router(Derivation& d, const Uuid& id, const model::Router& router) {
  const Ref self{Kind::router, id};
  if (!router.admin_up) return;
  const auto internal = internal_id(d, self, "id");
  const Claim<Uuid>* vpn = d.facts.vpn_claims.find(self);
  const auto vrf = vpn != nullptr ? d.facts.vpns.find(vpn->by)->vrf : internal_id(d, self, "vrf");
  if (!internal || !vrf) return;

  ActiveRouter active{.id = *internal, .vrf = *vrf};
  if (vpn != nullptr) {
    active.vpn = *vpn;
  } else {
    d.facts.vrf_owners.emit(*vrf, self);
  }
  if (router.external_network) active.outside = find_outside(d, self, *router.external_network);
  if (active.outside && active.outside->vrf == active.vrf) {
    // Its private addresses would be exported, and translated packets would come back to it.
    d.facts.conflicts.emit(subject(self), "it is in the same VPN as its external network");
    active.outside.reset();
  }
  d.facts.routers.emit(id, active);
  d.facts.named.emit(*internal, id);
}

}  // namespace

void routers(Derivation& d) {
  for_each_in(d.state.routers, [&d](const Uuid& id, const auto& router) { activate_router(d, id, router); });
}

}  // namespace weft::net::routing
