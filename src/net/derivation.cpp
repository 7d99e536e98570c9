#include "net/derivation.hpp"

namespace weft::net {

Derivation::Derivation(model::State& inputs, const Options& chosen) : state(inputs), options(chosen) {
  // The engine puts these in order, by the tables that each group reads and writes.
  for (const auto add : {add_host_rules,
                         add_segment_rules,
                         add_port_rules,
                         add_router_rules,
                         add_membership_rules,
                         add_address_rules,
                         add_extra_route_rules,
                         add_placement_rules,
                         add_fib_rules,
                         add_tunnel_flows,
                         add_switching_flows,
                         add_entrance_flows,
                         add_route_flows,
                         add_vpn_rules,
                         add_dual_stack_rules,
                         add_vrf_rules,
                         add_configured_route_rules,
                         add_import_rules,
                         add_evpn_rules,
                         add_evpn_import_rules,
                         add_mac_mobility_rules,
                         add_evpn_advertisement_rules,
                         add_remote_address_rules,
                         add_evpn_flows,
                         add_device_rules,
                         add_device_server_rules,
                         add_logical_switch_rules,
                         add_device_flows,
                         add_tenant_prefix_rules,
                         add_gateway_rules,
                         add_outward_route_rules,
                         add_gateway_flows,
                         add_floating_ip_rules,
                         add_nat_flows,
                         add_wire_server_rules,
                         add_provider_flows,
                         add_security_group_rules,
                         add_port_security_flows,
                         add_answer_flows,
                         add_router_advertisement_rules,
                         add_punt_flows,
                         add_dhcp_flows})
    add(*this);
  end_of_conflicts_ = groups_.start(problems.conflicts);
  always_.set({}, {});
}

std::vector<model::Conflict> Derivation::conflicts() {
  state.engine.run(engine::Engine::unlimited, end_of_conflicts_);
  std::vector<model::Conflict> all;
  for (const auto& [about, reasons] : problems.conflicts) {
    for (const Reason& reason : reasons) {
      all.push_back({fmt::format("{} {} {} {}", about.kind, about.id, fmt::ptr(reason.code), reason.part),
                     fmt::format("{} {}: {}", about.kind, about.id, reason.text)});
    }
  }
  return all;
}

}  // namespace weft::net
