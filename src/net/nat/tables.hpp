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

void add_floating_ip_rules(Derivation& d);
void add_nat_flows(Derivation& d);

}  // namespace weft::net
