// Trunks. A subport is plugged in wherever its parent is, and has a port number that no interface has.
#pragma once

#include "net/core/tables.hpp"

namespace weft::net {

/// A port's place in a trunk.
struct TrunkMember {
  Uuid trunk;
  Uuid parent;
  /// Zero for the parent itself.
  uint16_t vlan = 0;
  auto operator<=>(const TrunkMember&) const = default;
};

struct TrunkTables {
  engine::Engine& engine;

  /// By port: each trunk that lists it, and the place that is in force.
  Relation<Uuid, Claim<TrunkMember>> claims{engine};
  Relation<Uuid, TrunkMember> members{engine};
};

AddRules add_trunk_rules;
inline constexpr std::array trunk_groups{add_trunk_rules};

/// The number that names a subport in registers, which is also its conntrack zone. Reports it if none is
/// left.
std::optional<OfPort> subport_number(Derivation& d, const Uuid& port);

}  // namespace weft::net
