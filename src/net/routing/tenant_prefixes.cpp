// Which prefixes are each router's beyond its gateway. Tenants choose their subnets and extra routes freely,
// so a prefix counts there only if the operator allows it and nobody else has it.
//
// This reads intent alone: an owner keeps its prefix while its router, network or guests are down.
#include "net/rules.hpp"

namespace weft::net::routing {
namespace {

constexpr unsigned shortest_ipv4_prefix = 8;

/// Where an external network's routers share one address space.
struct Domain {
  std::string name;
  std::optional<Claim<Uuid>> vpn;
};

Domain domain_of(Derivation& d, const Uuid& network, IpFamily family) {
  if (const Claim<Uuid>* claim = d.facts.vpn_claims.find({Kind::network, network})) {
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

void withhold(Derivation& d, const TenantPrefix& claim, std::string_view why) {
  d.facts.warnings.emit(subject("router", claim.router),
                        fmt::format("{} is kept behind its gateway: {}", claim.prefix, why));
}

/// Empty if it may be claimed.
std::string objection_to(Derivation& d, const TenantPrefix& claim, const model::Network& external) {
  const Prefix& prefix = claim.prefix;
  const IpFamily family = prefix.family();
  const unsigned shortest = family == IpFamily::v4 ? shortest_ipv4_prefix : d.options.shortest_tenant_prefix;
  if (prefix.length() < shortest) return fmt::format("it is shorter than /{}", shortest);
  if (prefix.address().is_multicast() || prefix.address().is_link_local()) return "it is not routable";

  const bool listed = has_allow_list(external, family);
  const std::optional<Uuid>& scope = external.scope(family);
  if (!listed && !scope) return {};
  if (listed && std::ranges::any_of(*external.tenant_prefixes,
                                    [&](const Prefix& allowed) { return allowed.contains(prefix); }))
    return {};
  if (scope && claim.subnet &&
      d.state.networks.find(d.state.subnets.find(*claim.subnet)->network)->scope(family) == scope)
    return {};
  return fmt::format("it is outside the {} of network {}", listed ? "tenant_prefixes" : "address scope",
                     claim.network);
}

void claim_prefixes(Derivation& d, const Uuid& id, const model::Router& router, const Uuid& network) {
  const model::Network* external = d.state.networks.find(network);
  if (external == nullptr) return;
  const std::string self = Ref{Kind::router, id}.to_string();
  const uint64_t has_gateway = seniority(d, self, Ref{Kind::network, network}.to_string());
  const auto claim = [&](const Prefix& prefix, const std::optional<Uuid>& subnet, uint64_t since) {
    const Domain domain = domain_of(d, network, prefix.family());
    const bool leaves_as_it_is =
        domain.vpn ? may_leave(d, prefix) : prefix.family() == IpFamily::v6 || !router.snat;
    if (!leaves_as_it_is || prefix.length() == 0) return;
    const TenantPrefix wanted{id, prefix, subnet, network,
                              std::max(has_gateway, domain.vpn ? domain.vpn->seniority : 0)};
    if (const std::string why = objection_to(d, wanted, *external); !why.empty())
      return withhold(d, wanted, why);
    d.facts.prefix_claims.emit(domain.name, {std::max(since, wanted.gateway_seniority), wanted});
  };

  std::vector<Prefix> inside;
  for (const Uuid& subnet : d.facts.router_subnets.all(id)) {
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
class Register {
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
void register_operators_subnets(Derivation& d, const Uuid& external, Register& taken) {
  const auto add_network = [&](const Uuid& network) {
    for (const auto& [cidr, subnet] : d.facts.subnets_of.all(network))
      taken.add({.prefix = cidr, .subnet = subnet});
  };
  const Claim<Uuid>* claim = d.facts.vpn_claims.find({Kind::network, external});
  if (claim == nullptr) return add_network(external);
  const model::Vpn& vpn = *d.state.vpns.find(claim->by);
  std::ranges::for_each(vpn.networks, add_network);
  for (const Uuid& router : vpn.routers) {
    for (const Uuid& subnet : d.facts.router_subnets.all(router))
      taken.add({.prefix = d.state.subnets.find(subnet)->cidr, .subnet = subnet});
  }
}

void refuse_overlap(Derivation& d, const TenantPrefix& claim, const TenantPrefix& rival) {
  const Claim<Uuid>* vpn = d.facts.vpn_claims.find({Kind::network, claim.network});
  if (vpn != nullptr && claim.subnet && rival.subnet) {
    return d.facts.conflicts.emit(subject("subnet", *claim.subnet),
                                  fmt::format("{} overlaps {} of subnet {} in the VRF of {}", claim.prefix,
                                              rival.prefix, *rival.subnet, Ref{Kind::vpn, vpn->by}));
  }
  const Ref owner = rival.subnet ? Ref{Kind::subnet, *rival.subnet} : Ref{Kind::router, rival.router};
  withhold(d, claim, fmt::format("it overlaps {} of {}", rival.prefix, owner));
}

void warn_if_unchecked(Derivation& d, const TenantPrefix& owned) {
  const model::Network& external = *d.state.networks.find(owned.network);
  const bool exported =
      may_leave(d, owned.prefix) &&
      (d.options.advertise_tenant_prefixes || d.facts.vpn_claims.contains({Kind::network, owned.network}));
  if (!exported || external.tenant_prefixes || external.ipv6_scope) return;
  d.facts.warnings.emit(
      subject("network", owned.network),
      "tenants' prefixes are exported, but it has neither tenant_prefixes nor an address scope");
}

/// Only an owner holds a number for its prefix. So a claim that has long been waiting displaces no later one
/// that was granted meanwhile.
void award_prefixes(Derivation& d, const Values<Claim<TenantPrefix>>& claims) {
  const auto title_of = [](const TenantPrefix& claim) {
    return fmt::format("router {} on {}", claim.router, claim.prefix);
  };
  Register taken;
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
    d.facts.owned_prefixes.emit(claim->router, claim->prefix);
    warn_if_unchecked(d, *claim);
  }
}

}  // namespace

void tenant_prefixes(Derivation& d) {
  for_each_in(d.state.routers, [&d](const Uuid& id, const model::Router& router) {
    if (router.external_network) claim_prefixes(d, id, router, *router.external_network);
  });
  for_each_in(d.facts.prefix_claims,
              [&d](const std::string&, const auto& claims) { award_prefixes(d, claims); });
}

}  // namespace weft::net::routing
