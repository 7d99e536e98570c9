// Each router's VRF, and the VRF beyond its gateway.
#include "net/rules.hpp"

namespace weft::net {
namespace {

std::optional<Outside> find_outside(Derivation& d, const Ref& router, const Uuid& network) {
  const Ref external{Kind::network, network};
  const uint64_t since = seniority(d, router.to_string(), external.to_string());
  const Segment* segment = d.switching.segments.find(network);
  if (segment == nullptr || !segment->external) {
    d.report<cause::not_external>(subject(router), subject(external));
  } else if (const auto* claim = d.l3vpn.vpn_claims.find(external)) {
    return Outside{network, d.l3vpn.vpns.find(claim->by)->vrf, true, std::max(since, claim->seniority)};
  } else if (!segment->is_provider()) {
    d.report<cause::no_way_out>(subject(router), subject(external));
  } else if (const auto vrf = internal_id(d, external, "vrf")) {
    d.routing.vrf_owners.emit(*vrf, external);
    return Outside{network, *vrf, false, since};
  }
  return std::nullopt;
}

void activate_router(Derivation& d, const Uuid& id, const model::Router& router) {
  const Ref self{Kind::router, id};
  if (!router.admin_up) return;
  const auto internal = internal_id(d, self, "id");
  const Claim<Uuid>* vpn = d.l3vpn.vpn_claims.find(self);
  const auto vrf = vpn != nullptr ? d.l3vpn.vpns.find(vpn->by)->vrf : internal_id(d, self, "vrf");
  if (!internal || !vrf) return;

  ActiveRouter active{.id = *internal, .vrf = *vrf};
  if (vpn != nullptr) {
    active.vpn = *vpn;
  } else {
    d.routing.vrf_owners.emit(*vrf, self);
  }
  if (router.external_network) active.outside = find_outside(d, self, *router.external_network);
  if (active.outside && active.outside->vrf == active.vrf) {
    // Its private addresses would be exported, and translated packets would come back to it.
    d.report<cause::in_gateways_vpn>(subject(self));
    active.outside.reset();
  }
  d.routing.routers.emit(id, active);
  d.switching.named.emit(*internal, id);
}

}  // namespace

void add_router_rules(Derivation& d) {
  Rules(d, "routers")
      .reads(d.switching.segments, d.l3vpn.vpn_claims, d.l3vpn.vpns)
      .writes(d.switching.named, d.routing.routers, d.routing.vrf_owners, d.problems.conflicts)
      .for_each_in(d.state.routers, activate_router);
}

}  // namespace weft::net
