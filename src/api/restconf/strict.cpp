#include "api/restconf/restconf.hpp"
#include "model/state.hpp"

namespace weft::api {
namespace {

struct SubnetCount {
  size_t v4 = 0;
  size_t v6 = 0;

  void add(IpFamily family) { ++(family == IpFamily::v4 ? v4 : v6); }
  bool is_dual_stack() const { return v4 > 0 && v6 > 0; }
  bool is_too_many() const { return is_dual_stack() && v4 + v6 > 2; }
};

SubnetCount count_for_router(const model::State& state, const Uuid& router) {
  SubnetCount count;
  for (const auto& [id, port] : state.ports) {
    if (port.role != model::PortRole::router_interface || port.device != router) continue;
    for (const model::FixedIp& fixed : port.fixed_ips) count.add(fixed.address.family());
  }
  return count;
}

}  // namespace

Result<> check_strict_routers(const model::State& state, std::span<const Uuid> routers) {
  if (routers.size() > 2) return fail("strict_dual_stack: a VPN can have at most two routers");
  size_t dual_stack = 0;
  for (const Uuid& router : routers) {
    const SubnetCount count = count_for_router(state, router);
    if (count.is_too_many()) {
      return fail("strict_dual_stack: dual-stack router {} can have only one subnet of each family", router);
    }
    if (count.is_dual_stack()) ++dual_stack;
  }
  if (dual_stack == 2) return fail("strict_dual_stack: a VPN can have only one dual-stack router");
  if (dual_stack == 1 && routers.size() == 2) {
    return fail("strict_dual_stack: a VPN cannot have both a dual-stack and a single-stack router");
  }
  return {};
}

Result<> check_strict_networks(const model::State& state, std::span<const Uuid> networks) {
  if (networks.size() > 1) return fail("strict_dual_stack: a VPN can have only one network");
  SubnetCount count;
  for (const auto& [id, subnet] : state.subnets) {
    if (subnet.network == networks.front()) count.add(subnet.cidr.family());
  }
  if (count.is_too_many()) {
    return fail("strict_dual_stack: dual-stack network {} can have only one subnet of each family",
                networks.front());
  }
  return {};
}

}  // namespace weft::api
