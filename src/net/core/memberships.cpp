// Which VRFs each subnet is in. A membership is as senior as the last step that made it, so of two that
// conflict the later one stays inactive, whichever step that was.
#include <map>
#include <set>

#include "net/rules.hpp"

namespace weft::net {
namespace {

using Role = Membership::Role;

/// Works out the memberships that one subnet asks for.
class SubnetClaims {
 public:
  SubnetClaims(Derivation& d, const Uuid& id, const model::Subnet& subnet)
      : d_(&d),
        subnet_(&subnet),
        base_{.subnet = id, .network = subnet.network, .cidr = subnet.cidr, .mac = routerless_gateway_mac},
        since_(seniority(d, fmt::format("subnet {}", id), subnet.cidr.to_string())) {}

  void emit() {
    find_attachments();
    choose_vpn();
    bool gateway_served = false;
    for (const Attachment& attachment : attachments_) {
      if (attach(attachment)) gateway_served |= attachment.interface.address == subnet_->gateway;
    }
    if (by_network_ && !gateway_served) attach_routerless();

    const Ref network{Kind::network, base_.network};
    if (!vpn_ && d_->switching.segments.find(base_.network)->external) {
      // The VRF exists only while a router uses it; without one this claim is ignored.
      if (const auto vrf = internal_id(*d_, network, "vrf")) claim(base_, Role::external, *vrf, {}, since_);
    }
  }

 private:
  struct Attachment {
    Interface interface;
    ActiveRouter router;
    uint64_t since;
  };

  void find_attachments() {
    for (const Interface& interface : d_->routing.interfaces_of.all(base_.subnet)) {
      const uint64_t since =
          seniority(*d_, fmt::format("router {}", interface.router), fmt::format("subnet {}", base_.subnet));
      if (const ActiveRouter* router = d_->routing.routers.find(interface.router)) {
        attachments_.push_back({interface, *router, std::max(since, since_)});
      }
    }
  }

  void choose_vpn() {
    std::set<Claim<Uuid>> claims;
    const Claim<Uuid>* direct = d_->l3vpn.vpn_claims.find({Kind::network, base_.network});
    if (direct != nullptr) claims.insert({std::max(direct->seniority, since_), direct->by});
    for (const auto& [interface, router, since] : attachments_) {
      if (router.vpn) claims.insert({std::max(router.vpn->seniority, since), router.vpn->by});
    }
    if (claims.empty()) return;
    vpn_ = *claims.begin();
    by_network_ = direct != nullptr && direct->by == vpn_->by;
    for (const auto& other : claims) {
      if (other.by == vpn_->by) continue;
      d_->report<cause::in_other_vpn>(subject("vpn", other.by), Ref{Kind::subnet, base_.subnet},
                                      subject("vpn", vpn_->by));
    }
  }

  bool attach(const Attachment& attachment) {
    const auto& [interface, router, since] = attachment;
    const bool in_other_vpn = router.vpn && router.vpn->by != vpn_->by;
    if (in_other_vpn && !by_network_) return false;

    Membership member = base_;
    member.mac = interface.mac;
    member.address = interface.address;
    if (!in_other_vpn) member.router = interface.router;
    if (by_network_ || router.vpn) {
      claim(member, Role::home, d_->l3vpn.vpns.find(vpn_->by)->vrf, vpn_->by,
            std::max(since, vpn_->seniority));
    }
    if (!router.vpn) claim(member, by_network_ ? Role::second : Role::home, router.vrf, {}, since);

    const auto& outside = router.outside;
    if (!in_other_vpn && outside && outside->via_vpn &&
        d_->gateway.owned_prefixes.all(interface.router).contains(base_.cidr)) {
      const Uuid& internet = d_->l3vpn.vpn_claims.find({Kind::network, outside->network})->by;
      claim(member, Role::internet, outside->vrf, internet, std::max(since, outside->seniority));
    }
    return true;
  }

  /// Weft answers for the subnet's gateway, unless a port has that address.
  void attach_routerless() {
    Membership member = base_;
    if (subnet_->gateway) {
      const auto& claims = d_->switching.address_claims.all({base_.network, *subnet_->gateway});
      const auto learnt = [](const AddressClaim& claim) {
        return claim.origin == AddressClaim::Origin::learnt;
      };
      if (std::ranges::all_of(claims, learnt)) member.address = subnet_->gateway;
    }
    claim(member, Role::home, d_->l3vpn.vpns.find(vpn_->by)->vrf, vpn_->by, vpn_->seniority);
  }

  void claim(Membership member, Role role, InternalId vrf, std::optional<Uuid> vpn, uint64_t since) {
    member.role = role;
    member.vrf = vrf;
    member.vpn = vpn;
    d_->routing.membership_claims.emit(vrf, {since, member});
  }

  Derivation* d_;
  const model::Subnet* subnet_;
  Membership base_;
  uint64_t since_;
  std::vector<Attachment> attachments_;
  std::optional<Claim<Uuid>> vpn_;
  bool by_network_ = false;
};

/// The admitted prefixes are disjoint, so only the two beside `cidr` can overlap it.
const std::pair<const Prefix, Uuid>* find_overlap(const std::map<Prefix, Uuid>& admitted,
                                                  const Prefix& cidr) {
  const auto next = admitted.lower_bound(cidr);
  if (next != admitted.end() && next->first.overlaps(cidr)) return &*next;
  if (next != admitted.begin() && std::prev(next)->first.overlaps(cidr)) return &*std::prev(next);
  return nullptr;
}

void admit_member(Derivation& d, const Membership& member) {
  d.routing.memberships.emit(member.subnet, member);
  d.routing.network_memberships.emit(member.network, member);
  d.routing.vrf_memberships.emit(member.vrf, member);
  d.routing.vrf_families.emit(member.vrf, member.cidr.family());
  if (member.router && member.role != Role::internet)
    d.routing.router_memberships.emit(*member.router, member);
  if (member.router && member.role == Role::home) {
    const auto& outside = d.routing.routers.find(*member.router)->outside;
    if (outside && outside->via_vpn) d.l3vpn.internet_users.emit(member.vrf);
  }
  if (member.address)
    d.switching.macs.emit({member.network, member.mac}, {.origin = MacEntry::Origin::router});
  if (member.vpn || member.role == Role::external || d.switching.learning_networks.contains(member.network)) {
    d.routing.learning_subnets.emit(member.subnet);
  }
}

void admit_members(Derivation& d, InternalId vrf, const Values<Claim<Membership>>& claims) {
  const Ref* owner = d.routing.vrf_owners.find(vrf);
  if (owner == nullptr) return;
  std::map<Prefix, Uuid> admitted;
  for (const auto& [since, member] : claims) {
    const auto* other = find_overlap(admitted, member.cidr);
    if (other != nullptr && other->second != member.subnet) {
      d.report<cause::overlap>(subject("subnet", member.subnet), member.cidr, *owner,
                               subject("subnet", other->second), other->first);
    } else {
      admitted.emplace(member.cidr, member.subnet);
      admit_member(d, member);
    }
  }
}

void claim_memberships(Derivation& d, const Uuid& id, const model::Subnet& subnet) {
  if (d.switching.segments.contains(subnet.network)) SubnetClaims(d, id, subnet).emit();
}

/// An extra route brings its family into an Internet VPN even if no subnet does.
void bring_families(Derivation& d, const Uuid& id, const Values<Prefix>& owned) {
  const ActiveRouter* router = d.routing.routers.find(id);
  if (router == nullptr || !router->outside || !router->outside->via_vpn) return;
  for (const Prefix& prefix : owned) d.routing.vrf_families.emit(router->outside->vrf, prefix.family());
}

}  // namespace

void add_membership_rules(Derivation& d) {
  Rules(d, "memberships")
      .reads(d.switching.address_claims, d.switching.learning_networks, d.switching.segments,
             d.routing.interfaces_of, d.routing.routers, d.routing.vrf_owners, d.l3vpn.vpn_claims,
             d.l3vpn.vpns)
      .writes(d.switching.macs, d.routing.learning_subnets, d.routing.membership_claims,
              d.routing.memberships, d.routing.network_memberships, d.routing.router_memberships,
              d.routing.vrf_families, d.routing.vrf_memberships, d.l3vpn.internet_users, d.problems.conflicts)
      .for_each_in(d.state.subnets, claim_memberships)
      .for_each_in(d.routing.membership_claims, admit_members)
      .for_each_in(d.gateway.owned_prefixes, bring_families);
}

}  // namespace weft::net
