// Which VPNs are active, with which RDs, and which VPN has each router and network.
#include "net/rules.hpp"

namespace weft::net::routing {
namespace {

/// Neutron leaves RDs to the backend. The router id makes ours distinct (RFC 4364 section 4.2, type 1).
std::vector<Rd> pick_rd(Derivation& d, const Uuid& id) {
  const model::BgpRouter* router = d.state.bgp_router.find({});
  const auto number = d.state.rd_numbers.number_for(id.to_string());
  if (router != nullptr && router->router_id && number) {
    const auto rd = Rd::parse(fmt::format("{}:{}", *router->router_id, *number));
    if (rd && !d.facts.rd_claims.contains(*rd)) {
      d.facts.picked_rds.emit(*rd);
      return {*rd};
    }
  }
  d.facts.warnings.emit(subject("vpn", id),
                        "nothing is advertised: give it a route distinguisher, or give BGP a router id");
  return {};
}

std::vector<Rd> rds_won(Derivation& d, const Uuid& id, const model::Vpn& vpn) {
  std::vector<Rd> won;
  for (const Rd& rd : vpn.rds) {
    const Uuid& owner = d.facts.rd_claims.find(rd)->by;
    if (owner != id) {
      d.facts.conflicts.emit(subject("vpn", id), fmt::format("RD {} is taken by VPN {}", rd, owner));
    } else if (std::ranges::find(won, rd) == won.end()) {
      won.push_back(rd);
    }
  }
  return won;
}

void claim_members(Derivation& d, const Ref& vpn, Kind kind, const std::vector<Uuid>& members) {
  for (const Uuid& id : members) {
    const Ref member{kind, id};
    d.facts.vpn_claims.emit(member, {seniority(d, vpn.to_string(), member.to_string()), vpn.id});
    if (!(kind == Kind::router ? d.state.routers.contains(id) : d.state.networks.contains(id))) {
      d.facts.waiting.emit(subject(vpn), fmt::format("{} does not exist", member));
    }
  }
}

void activate_vpn(Derivation& d, const Uuid& id, const model::Vpn& vpn) {
  const Ref self{Kind::vpn, id};
  ActiveVpn active{.rds = vpn.rds.empty() ? pick_rd(d, id) : rds_won(d, id, vpn)};
  if (active.rds.empty() && !vpn.rds.empty()) return;
  if (vpn.type == model::VpnType::l3) {
    if (vpn.vni && d.facts.segment_claims.find({"", vpn.vni->value})->by != self) return;
    const auto vrf = internal_id(d, self, "vrf");
    if (!vrf) return;
    active.vrf = *vrf;
    d.facts.vrf_owners.emit(*vrf, self);
    claim_members(d, self, Kind::router, vpn.routers);
    claim_members(d, self, Kind::network, vpn.networks);
  }
  d.facts.vpns.emit(id, std::move(active));
}

}  // namespace

void vpns(Derivation& d) {
  for_each_in(d.state.vpns, [&d](const Uuid& id, const model::Vpn& vpn) {
    const std::string self = Ref{Kind::vpn, id}.to_string();
    for (const Rd& rd : vpn.rds)
      d.facts.rd_claims.emit(rd, {seniority(d, self, fmt::format("RD {}", rd)), id});
  });
  for_each_in(d.state.vpns, [&d](const Uuid& id, const model::Vpn& vpn) { activate_vpn(d, id, vpn); });
  for_each_in(d.facts.vpn_claims, [&d](const Ref& member, const Values<Claim<Uuid>>& claims) {
    for (const auto& claim : claims) {
      if (claim == claims.front()) continue;
      d.facts.conflicts.emit(subject("vpn", claim.by),
                             fmt::format("{} is already in VPN {}", member, claims.front().by));
    }
  });
}

}  // namespace weft::net::routing
