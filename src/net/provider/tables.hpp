// Flat and VLAN networks.
#pragma once

#include "net/core/tables.hpp"

namespace weft::net {

struct ProviderTables {
  engine::Engine& engine;

  /// The part of SwitchingTables::bindings and presence that is on provider networks.
  Relation<Uuid, Binding> ports{engine};
  Relation<std::pair<HostId, Uuid>> attachments{engine};
  /// The provider networks whose wire has the next hop of an extra route, and the host that routes for it.
  Relation<Uuid> routed_wires{engine};
  Relation<Uuid, Chassis> wire_servers{engine};
};

AddRules add_wire_server_rules, add_provider_flows;
inline constexpr std::array provider_groups{add_wire_server_rules, add_provider_flows};

}  // namespace weft::net
