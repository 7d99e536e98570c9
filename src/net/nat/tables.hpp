// Floating IPs. SNAT needs no table, since a Gateway has all that it takes.
#pragma once

#include "net/core/tables.hpp"

namespace weft::net {

/// A floating IP that is in use.
struct Translation {
  Uuid router;
  Uuid id;
  IpAddress floating;
  IpAddress fixed;
  /// Where it is translated.
  Chassis host;
  /// The guest's network, and its host if it is on one.
  InternalId network;
  std::optional<Chassis> guest_host;
  auto operator<=>(const Translation&) const = default;
};

struct NatTables {
  engine::Engine& engine;

  /// Each floating IP that wants an address in an outside VRF.
  Relation<RouteKey, Claim<Translation>> floating_claims{engine};
  /// Each floating IP in use, by router.
  Relation<Uuid, Translation> translations{engine};
};

/// Passes the translation that `floating` asks for to `use`, or reports about `self` why there is none.
void translate(Derivation& d, const Subject& self, const Uuid& id, const model::FloatingIp& floating,
               const std::function<void(Translation)>& use);
/// The oldest floating IP with an address gets its route.
void claim_address(Derivation& d, const Translation& translation);

AddRules add_floating_ip_rules, add_nat_flows;
inline constexpr std::array nat_groups{add_floating_ip_rules, add_nat_flows};

}  // namespace weft::net
