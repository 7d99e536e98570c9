// Which VRFs each subnet is in. A membership is as senior as the last step that made it, so of two that
// conflict the later one stays inactive, whichever step that was.
#include <map>

#include <set>

#include "net/rules.hpp"

namespace weft::net::routing {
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
    if (!vpn_ && d_->facts.segments.find(base_.network)->external) {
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
    for (const Interface& interface : d_->facts.interfaces_of.all(base_.subnet)) {
      const uint64_t since =
          seniority(*d_, fmt::format("router {}", interface.router), fmt::format("subnet {}", base_.subnet));
      if (const ActiveRouter* router = d_->facts.routers.find(interface.router)) {
        attachments_.push_back({interface, *router, std::max(since, since_)});
      }
    }
  }

  void choose_vpn() {
    std::set<Claim<Uuid>> claims;
    const Claim<Uuid>* direct = d_->facts.vpn_claims.find({Kind::network, base_.network});
    if (direct != nullptr) claims.insert({std::max(direct->seniority, since_), direct->by});
    for (const auto& [interface, router, since] : attachments_) {
      if (router.vpn) claims.insert({std::max(router.vpn->seniority, since), router.vpn->by});
    }
    if (claims.empty()) return;
    vpn_ = *claims.begin();
    by_network_ = direct != nullptr && direct->by == vpn_->by;
    for (const auto& other : claims) {
      if (other.by == vpn_->by) continue;
      d_->facts.conflicts.emit(subject("vpn", other.by),
                               fmt::format("subnet {} is already in VPN {}", base_.subnet, vpn_->by));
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
      claim(member, Role::home, d_->facts.vpns.find(vpn_->by)->vrf, vpn_->by,
            std::max(since, vpn_->seniority));
    }
    if (!router.vpn) claim(member, by_network_ ? Role::second : Role::home, router.vrf, {}, since);

    const auto& outside = router.outside;
    if (!in_other_vpn && outside && outside->via_vpn &&
        d_->facts.owned_prefixes.all(interface.router).contains(base_.cidr)) {
      const Uuid& internet = d_->facts.vpn_claims.find({Kind::network, outside->network})->by;
      claim(member, Role::internet, outside->vrf, internet, std::max(since, outside->seniority));
    }
    return true;
  }

  /// Weft stands in for the gateway, unless a port has that address.
  void attach_routerless() {
    Membership member = base_;
    if (subnet_->gateway) {
      const auto& claims = d_->facts.address_claims.all({base_.network, *subnet_->gateway});
      const auto learnt = [](const AddressClaim& claim) {
        return claim.origin == AddressClaim::Origin::learnt;
      };
      if (std::ranges::all_of(claims, learnt)) member.address = subnet_->gateway;
    }
    claim(member, Role::home, d_->facts.vpns.find(vpn_->by)->vrf, vpn_->by, vpn_->seniority);
  }

  void claim(Membership member, Role role, InternalId vrf, std::optional<Uuid> vpn, uint64_t since) {
    member.role = role;
    member.vrf = vrf;
    member.vpn = vpn;
    d_->facts.membership_claims.emit(vrf, {since, member});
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
  d.facts.memberships.emit(member.subnet, member);
  d.facts.network_memberships.emit(member.network, member);
  d.facts.vrf_memberships.emit(member.vrf, member);
  d.facts.vrf_families.emit(member.vrf, member.cidr.family());
  if (member.router && member.role != Role::internet) d.facts.router_memberships.emit(*member.router, member);
  if (member.router && member.role == Role::home) {
    const auto& outside = d.facts.routers.find(*member.router)->outside;
    if (outside && outside->via_vpn) d.facts.internet_users.emit(member.vrf);
  }
  if (member.address) d.facts.macs.emit({member.network, member.mac}, {.origin = MacEntry::Origin::router});
  if (member.vpn || member.role == Role::external || d.facts.learning_networks.contains(member.network)) {
    d.facts.learning_subnets.emit(member.subnet);
  }
}

void admit_members(Derivation& d, InternalId vrf, const Values<Claim<Membership>>& claims) {
  const Ref* owner = d.facts.vrf_owners.find(vrf);
  if (owner == nullptr) return;
  std::map<Prefix, Uuid> admitted;
  for (const auto& [since, member] : claims) {
    const auto* other = find_overlap(admitted, member.cidr);
    if (other != nullptr && other->second != member.subnet) {
      d.facts.conflicts.emit(subject("subnet", member.subnet),
                             fmt::format("{} overlaps {} of subnet {} in the VRF of {}", member.cidr,
                                         other->first, other->second, *owner));
    } else {
      admitted.emplace(member.cidr, member.subnet);
      admit_member(d, member);
    }
  }
}

}  // namespace

void memberships(Derivation& d) {
  for_each_in(d.state.subnets, [&d](const Uuid& id, const model::Subnet& subnet) {
    if (d.facts.segments.contains(subnet.network)) SubnetClaims(d, id, subnet).emit();
  });
  for_each_in(d.facts.membership_claims,
              [&d](InternalId vrf, const auto& claims) { admit_members(d, vrf, claims); });
  // An extra route brings its family into an Internet VPN even if no subnet does.
  for_each_in(d.facts.owned_prefixes, [&d](const Uuid& id, const Values<Prefix>& owned) {
    const ActiveRouter* router = d.facts.routers.find(id);
    if (router == nullptr || !router->outside || !router->outside->via_vpn) return;
    for (const Prefix& prefix : owned) d.facts.vrf_families.emit(router->outside->vrf, prefix.family());
  });
}

}  // namespace weft::net::routing
