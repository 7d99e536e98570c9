// Which prefixes are each router's beyond its gateway. Tenants choose their subnets and extra routes freely,
// so a prefix counts there only if the operator allows it and nobody else has it.
//
// This reads intent alone: an owner keeps its prefix while its router, network or guests are down.
#include <map>
#include <set>

#include "net/gateway/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

constexpr unsigned shortest_ipv4_prefix = 8;

/// Where an external network's routers share one address space.
struct Domain {
  std::string name;
  std::optional<Claim<Uuid>> vpn;
};

Domain domain_of(Derivation& d, const Uuid& network, IpFamily family) {
  if (const Claim<Uuid>* claim = d.l3vpn.vpn_claims.find({Kind::network, network})) {
    // VPNs with the same targets are one to their peers.
    const std::vector<Rt>& targets = d.state.vpns.find(claim->by)->export_targets;
    return {targets.empty() ? claim->by.to_string() : std::ranges::min(targets).to_string(), *claim};
  }
  // Every upstream router hears the prefixes of every provider network.
  return {family == IpFamily::v6 && d.options.advertise_tenant_prefixes ? "upstream" : network.to_string()};
}

/// A list that names no IPv4 prefix says nothing about IPv4, which is never exported.
bool has_allow_list(const model::Network& external, IpFamily family) {
  return external.tenant_prefixes &&
         (family == IpFamily::v6 ||
          std::ranges::count(*external.tenant_prefixes, family, &Prefix::family) != 0);
}

/// Returns false, for may_claim().
template <const Cause& cause>
bool withhold(Derivation& d, const TenantPrefix& claim, const auto&... arguments) {
  d.report<cause>(subject("router", claim.router), claim.prefix, arguments...);
  d.gateway.kept_inside.emit({claim.router, claim.prefix}, KeptInside::not_owned);
  return false;
}

bool may_claim(Derivation& d, const TenantPrefix& claim, const model::Network& external) {
  const Prefix& prefix = claim.prefix;
  const IpFamily family = prefix.family();
  const unsigned shortest = family == IpFamily::v4 ? shortest_ipv4_prefix : d.options.shortest_tenant_prefix;
  if (prefix.length() < shortest) return withhold<cause::prefix_too_short>(d, claim, shortest);
  if (prefix.address().is_multicast() || prefix.address().is_link_local())
    return withhold<cause::prefix_not_routable>(d, claim);

  const bool listed = has_allow_list(external, family);
  const std::optional<Uuid>& scope = external.scope(family);
  if (!listed && !scope) return true;
  if (listed && std::ranges::any_of(*external.tenant_prefixes,
                                    [&](const Prefix& allowed) { return allowed.contains(prefix); }))
    return true;
  if (scope && claim.subnet &&
      d.state.networks.find(d.state.subnets.find(*claim.subnet)->network)->scope(family) == scope)
    return true;
  return withhold<cause::prefix_not_allowed>(d, claim, listed ? "tenant_prefixes" : "address scope",
                                             subject("network", claim.network));
}

void claim_prefixes(Derivation& d, const Uuid& id, const model::Router& router) {
  if (!router.external_network) return;
  const Uuid& network = *router.external_network;
  const model::Network* external = d.state.networks.find(network);
  if (external == nullptr) return;
  const std::string self = Ref{Kind::router, id}.to_string();
  const uint64_t has_gateway = seniority(d, self, Ref{Kind::network, network}.to_string());
  const auto claim = [&](const Prefix& prefix, const std::optional<Uuid>& subnet, uint64_t since) {
    const Domain domain = domain_of(d, network, prefix.family());
    const bool leaves_as_it_is =
        domain.vpn ? may_leave(d, prefix) : prefix.family() == IpFamily::v6 || !router.snat;
    const auto keep_inside = [&](KeptInside why) { d.gateway.kept_inside.emit({id, prefix}, why); };
    if (prefix.family() == IpFamily::v6 && !may_leave(d, prefix)) keep_inside(KeptInside::unique_local);
    if (!domain.vpn && !d.options.advertise_tenant_prefixes) keep_inside(KeptInside::not_announced);
    if (!leaves_as_it_is)
      return keep_inside(prefix.address().is_v4() ? KeptInside::translated : KeptInside::not_owned);
    if (prefix.length() == 0) return keep_inside(KeptInside::not_owned);
    const TenantPrefix wanted{id, prefix, subnet, network,
                              std::max(has_gateway, domain.vpn ? domain.vpn->seniority : 0)};
    if (!may_claim(d, wanted, *external)) return;
    d.gateway.prefix_claims.emit(domain.name, {std::max(since, wanted.gateway_seniority), wanted});
  };

  std::vector<Prefix> inside;
  for (const Uuid& subnet : d.routing.router_subnets.all(id)) {
    const Prefix& cidr = inside.emplace_back(d.state.subnets.find(subnet)->cidr);
    const std::string name = Ref{Kind::subnet, subnet}.to_string();
    claim(cidr, subnet, std::max(seniority(d, name, cidr.to_string()), seniority(d, self, name)));
  }
  for (const model::StaticRoute& route : router.routes) {
    // Among prefixes that are claimed at one time, subnets come first.
    if (std::ranges::any_of(inside, [&](const Prefix& cidr) { return cidr.contains(route.next_hop); }))
      claim(route.destination, std::nullopt, UINT64_MAX);
  }
}

/// The prefixes of one domain that have an owner.
class OwnedPrefixes {
 public:
  /// The operator's subnets belong to no router.
  void add(const TenantPrefix& owned) {
    owners_.emplace(owned.prefix, owned);
    lengths_.insert(owned.prefix.length());
  }

  const TenantPrefix* find_rival(const TenantPrefix& claim) const {
    const auto is_rival = [&](const TenantPrefix& other) {
      return other.router != claim.router && (!claim.subnet || other.subnet != claim.subnet);
    };
    for (const uint8_t length : lengths_) {
      if (length >= claim.prefix.length()) break;
      for (auto [at, end] = owners_.equal_range(Prefix(claim.prefix.address(), length)); at != end; ++at) {
        if (is_rival(at->second)) return &at->second;
      }
    }
    for (auto at = owners_.lower_bound(claim.prefix); at != owners_.end() && claim.prefix.contains(at->first);
         ++at) {
      if (is_rival(at->second)) return &at->second;
    }
    return nullptr;
  }

 private:
  std::multimap<Prefix, TenantPrefix> owners_;
  std::set<uint8_t> lengths_;
};

/// What is on an external network, or directly in its VPN, comes before any tenant's claim.
void register_operators_subnets(Derivation& d, const Uuid& external, OwnedPrefixes& taken) {
  const auto add_network = [&](const Uuid& network) {
    for (const auto& [cidr, subnet] : d.switching.subnets_of.all(network))
      taken.add({.prefix = cidr, .subnet = subnet});
  };
  const Claim<Uuid>* claim = d.l3vpn.vpn_claims.find({Kind::network, external});
  if (claim == nullptr) return add_network(external);
  const model::Vpn& vpn = *d.state.vpns.find(claim->by);
  std::ranges::for_each(vpn.networks, add_network);
  for (const Uuid& router : vpn.routers) {
    for (const Uuid& subnet : d.routing.router_subnets.all(router))
      taken.add({.prefix = d.state.subnets.find(subnet)->cidr, .subnet = subnet});
  }
}

void refuse_overlap(Derivation& d, const TenantPrefix& claim, const TenantPrefix& rival) {
  const Claim<Uuid>* vpn = d.l3vpn.vpn_claims.find({Kind::network, claim.network});
  if (vpn != nullptr && claim.subnet && rival.subnet) {
    return d.report<cause::overlap>(subject("subnet", *claim.subnet), claim.prefix, Ref{Kind::vpn, vpn->by},
                                    subject("subnet", *rival.subnet), rival.prefix);
  }
  const Ref owner = rival.subnet ? Ref{Kind::subnet, *rival.subnet} : Ref{Kind::router, rival.router};
  withhold<cause::prefix_taken>(d, claim, subject(owner), kind_name(owner.kind), rival.prefix);
}

void warn_if_unchecked(Derivation& d, const TenantPrefix& owned) {
  const model::Network& external = *d.state.networks.find(owned.network);
  const bool exported =
      may_leave(d, owned.prefix) &&
      (d.options.advertise_tenant_prefixes || d.l3vpn.vpn_claims.contains({Kind::network, owned.network}));
  if (!exported || external.tenant_prefixes || external.ipv6_scope) return;
  d.report<cause::no_allow_list>(subject("network", owned.network));
}

/// Only an owner holds a number for its prefix. So a claim that has long been waiting displaces no later one
/// that was granted meanwhile.
void award_prefixes(Derivation& d, const std::string& /*domain*/, const Values<Claim<TenantPrefix>>& claims) {
  const auto title_of = [](const TenantPrefix& claim) {
    return fmt::format("router {} on {}", claim.router, claim.prefix);
  };
  OwnedPrefixes taken;
  std::set<Uuid> networks;
  std::vector<std::pair<uint64_t, const TenantPrefix*>> in_order;
  for (const auto& [since, claim] : claims) {
    if (networks.insert(claim.network).second) register_operators_subnets(d, claim.network, taken);
    const auto owned_since = d.state.seniority.present_number(title_of(claim));
    in_order.emplace_back(owned_since ? std::max(*owned_since, claim.gateway_seniority) : UINT64_MAX, &claim);
  }
  std::ranges::stable_sort(in_order, {}, [](const auto& each) { return each.first; });
  for (const auto& [since, claim] : in_order) {
    if (const TenantPrefix* rival = taken.find_rival(*claim)) {
      refuse_overlap(d, *claim, *rival);
      continue;
    }
    d.state.seniority.number_for(title_of(*claim));
    taken.add(*claim);
    d.gateway.owned_prefixes.emit(claim->router, claim->prefix);
    warn_if_unchecked(d, *claim);
  }
}

}  // namespace

bool may_leave(const Derivation& d, const Prefix& prefix) {
  return prefix.family() == IpFamily::v6 &&
         (d.options.export_unique_local || !prefix.address().is_unique_local());
}

void add_tenant_prefix_rules(Derivation& d) {
  Rules(d, "tenants' prefixes")
      .reads(d.switching.subnets_of, d.routing.router_subnets, d.l3vpn.vpn_claims)
      .writes(d.gateway.kept_inside, d.gateway.owned_prefixes, d.gateway.prefix_claims, d.problems.conflicts)
      .for_each_in(d.state.routers, claim_prefixes)
      .for_each_in(d.gateway.prefix_claims, award_prefixes);
}

}  // namespace weft::net
