#include "net/l3vpn/dual_stack.hpp"

#include "net/l3vpn/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {

Result<> check_strict_routers(std::span<const SubnetCount> routers) {
  if (routers.size() > 2) return fail("strict_dual_stack: a VPN can have at most two routers");
  if (const auto full = std::ranges::find_if(routers, &SubnetCount::is_too_many); full != routers.end())
    return fail("strict_dual_stack: dual-stack router {} can have only one subnet of each family", full->of);
  const auto dual_stack = std::ranges::count_if(routers, &SubnetCount::is_dual_stack);
  if (dual_stack == 2) return fail("strict_dual_stack: a VPN can have only one dual-stack router");
  if (dual_stack == 1 && routers.size() == 2)
    return fail("strict_dual_stack: a VPN cannot have both a dual-stack and a single-stack router");
  return {};
}

Result<> check_strict_networks(std::span<const SubnetCount> networks) {
  if (networks.size() > 1) return fail("strict_dual_stack: a VPN can have only one network");
  if (networks.empty() || !networks.front().is_too_many()) return {};
  return fail("strict_dual_stack: dual-stack network {} can have only one subnet of each family",
              networks.front().of);
}

namespace {

/// The operator's API refuses a member that breaks the limits. Neutron cannot be refused, and a subnet may
/// come later.
void check_limits(Derivation& d, const Uuid& id, const model::Vpn& vpn) {
  if (vpn.type != model::VpnType::l3) return;
  std::vector<SubnetCount> routers;
  for (const Uuid& router : vpn.routers) {
    routers.push_back({router});
    for (const Uuid& subnet : d.routing.router_subnets.all(router))
      routers.back().add(d.state.subnets.find(subnet)->cidr.family());
  }
  std::vector<SubnetCount> networks;
  for (const Uuid& network : vpn.networks) {
    networks.push_back({network});
    for (const SubnetRange& range : d.switching.subnets_of.all(network))
      networks.back().add(range.cidr.family());
  }
  for (const Result<>& verdict : {check_strict_routers(routers), check_strict_networks(networks)}) {
    if (!verdict) d.report<cause::beyond_dual_stack>(subject("vpn", id), verdict.error().message);
  }
}

}  // namespace

void add_dual_stack_rules(Derivation& d) {
  if (!d.options.strict_dual_stack) return;
  Rules(d, "dual-stack limits")
      .reads(d.switching.subnets_of, d.routing.router_subnets)
      .for_each_in(d.state.vpns, check_limits);
}

}  // namespace weft::net
