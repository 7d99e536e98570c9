#include "api/restconf/restconf.hpp"
#include "model/state.hpp"
#include "net/l3vpn/dual_stack.hpp"

namespace weft::api {

Result<> check_strict_routers(const model::State& state, std::span<const Uuid> routers) {
  std::vector<net::SubnetCount> counts;
  for (const Uuid& router : routers.first(std::min<size_t>(routers.size(), 3))) {
    counts.push_back({router});
    for (const auto& [id, port] : state.ports) {
      if (port.role != model::PortRole::router_interface || port.device != router) continue;
      for (const model::FixedIp& fixed : port.fixed_ips) counts.back().add(fixed.address.family());
    }
  }
  return net::check_strict_routers(counts);
}

Result<> check_strict_networks(const model::State& state, std::span<const Uuid> networks) {
  std::vector<net::SubnetCount> counts;
  for (const Uuid& network : networks) counts.push_back({network});
  for (const auto& [id, subnet] : state.subnets) {
    if (subnet.network == networks.front()) counts.front().add(subnet.cidr.family());
  }
  return net::check_strict_networks(counts);
}

}  // namespace weft::api
