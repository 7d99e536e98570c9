// Security groups, as their flows know them.
#pragma once

#include "net/core/tables.hpp"

namespace weft::net {

struct ActiveGroup {
  /// Names it in registers, and is the scope of its rules.
  InternalId id;
  bool stateful = true;
  bool closed = false;
  auto operator<=>(const ActiveGroup&) const = default;
};

/// One way in which rules look for a remote address.
struct Lookup {
  IpFamily family = IpFamily::v4;
  bool ingress = true;
  bool stateful = true;
  auto operator<=>(const Lookup&) const = default;
};

struct SecurityTables {
  engine::Engine& engine;

  Relation<Uuid, ActiveGroup> groups{engine};
  /// The group whose rules or members an id stands for.
  Relation<InternalId, Uuid> named{engine};
  /// Each list of members that a group's rules refer to. A list is a scope of its own.
  Relation<InternalId, InternalId> remotes{engine};
  /// Each way in which the list of a group's members is used, so that no member has a needless flow.
  Relation<Uuid, std::pair<InternalId, Lookup>> lookups{engine};
  /// The groups that each host needs.
  Relation<std::pair<HostId, InternalId>> needed{engine};
  /// The networks with a guest whose datapath drops small IPv4 fragments, so that weftd must not make any.
  Relation<InternalId> reassembling_networks{engine};
};

AddRules add_security_group_rules, add_port_security_flows;
inline constexpr std::array security_groups{add_security_group_rules, add_port_security_flows};

}  // namespace weft::net
