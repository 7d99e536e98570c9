// Which VPNs are active, with which RDs, and which VPN has each router and network.
#include "net/l3vpn/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

/// Neutron leaves RDs to the backend. The router id makes ours distinct (RFC 4364 section 4.2, type 1).
std::vector<Rd> pick_rd(Derivation& d, const Uuid& id) {
  const model::BgpRouter* router = d.state.bgp_router.find({});
  const auto number = d.state.rd_numbers.number_for(id.to_string());
  if (router != nullptr && router->router_id && number) {
    const auto rd = Rd::parse(fmt::format("{}:{}", *router->router_id, *number));
    if (rd && !d.l3vpn.rd_claims.contains(*rd)) {
      d.l3vpn.picked_rds.emit(*rd);
      return {*rd};
    }
  }
  d.report<cause::no_rd>(subject("vpn", id));
  return {};
}

std::vector<Rd> rds_won(Derivation& d, const Uuid& id, const model::Vpn& vpn) {
  std::vector<Rd> won;
  for (const Rd& rd : vpn.rds) {
    const Uuid& owner = d.l3vpn.rd_claims.find(rd)->by;
    if (owner != id) {
      d.report<cause::rd_taken>(subject("vpn", id), rd, subject("vpn", owner));
    } else if (std::ranges::find(won, rd) == won.end()) {
      won.push_back(rd);
    }
  }
  return won;
}

void claim_members(Derivation& d, const Ref& vpn, Kind kind, const std::vector<Uuid>& members) {
  for (const Uuid& id : members) {
    const Ref member{kind, id};
    d.l3vpn.vpn_claims.emit(member, {seniority(d, vpn.to_string(), member.to_string()), vpn.id});
    if (!(kind == Kind::router ? d.state.routers.contains(id) : d.state.networks.contains(id))) {
      report_missing(d, subject(vpn), member);
    }
  }
}

void activate_vpn(Derivation& d, const Uuid& id, const model::Vpn& vpn) {
  const Ref self{Kind::vpn, id};
  ActiveVpn active{.rds = vpn.rds.empty() ? pick_rd(d, id) : rds_won(d, id, vpn)};
  if (active.rds.empty() && !vpn.rds.empty()) return;
  if (vpn.type == model::VpnType::l3) {
    if (vpn.vni && d.switching.segment_claims.find({"", vpn.vni->value})->by != self) return;
    const auto vrf = internal_id(d, self, "vrf");
    if (!vrf) return;
    active.vrf = *vrf;
    d.routing.vrf_owners.emit(*vrf, self);
    claim_members(d, self, Kind::router, vpn.routers);
    claim_members(d, self, Kind::network, vpn.networks);
  }
  d.l3vpn.vpns.emit(id, std::move(active));
}

void claim_rds(Derivation& d, const Uuid& id, const model::Vpn& vpn) {
  const std::string self = Ref{Kind::vpn, id}.to_string();
  for (const Rd& rd : vpn.rds) d.l3vpn.rd_claims.emit(rd, {seniority(d, self, fmt::format("RD {}", rd)), id});
}

void report_shared_member(Derivation& d, const Ref& member, const Values<Claim<Uuid>>& claims) {
  for (const auto& claim : claims) {
    if (claim != claims.front())
      d.report<cause::in_other_vpn>(subject("vpn", claim.by), member, subject("vpn", claims.front().by));
  }
}

/// An ebgp:bgp entry whose RD is no VPN's has a VRF of its own.
void add_bgp_vrf(Derivation& d, const Rd& rd) {
  if (d.l3vpn.rd_claims.contains(rd) || d.l3vpn.picked_rds.contains(rd)) return;
  Ref owner{.kind = Kind::bgp_vrf};
  std::ranges::copy(rd.bytes, owner.id.bytes.begin());
  if (const auto id = internal_id(d, owner, "vrf")) d.routing.vrf_owners.emit(*id, owner);
}

}  // namespace

void add_vpn_rules(Derivation& d) {
  Rules(d, "VPNs")
      .reads(d.switching.segment_claims)
      .writes(d.routing.vrf_owners, d.l3vpn.picked_rds, d.l3vpn.rd_claims, d.l3vpn.vpn_claims, d.l3vpn.vpns,
              d.problems.conflicts)
      .for_each_in(d.state.vpns, claim_rds)
      .for_each_in(d.state.vpns, activate_vpn)
      .for_each_in(d.l3vpn.vpn_claims, report_shared_member)
      .for_each_in(d.state.bgp_vrfs, add_bgp_vrf);
}

}  // namespace weft::net
