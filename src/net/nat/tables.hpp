// Floating IPs and port forwardings. SNAT needs no table, since a Gateway has all that it takes.
#pragma once

#include "net/core/tables.hpp"

namespace weft::net {

/// A floating IP that is in use.
struct Translation {
  Uuid router;
  Uuid id;
  IpAddress floating;
  /// Unspecified if the floating IP only forwards ports.
  IpAddress fixed;
  /// Where it is translated.
  Chassis host;
  /// The guest's network, and its host if it is on one.
  InternalId network;
  std::optional<Chassis> guest_host;
  auto operator<=>(const Translation&) const = default;
};

/// The TCP or UDP ports of a floating IP, or of a fixed address on a network.
struct PortSpace {
  Uuid floating_ip_or_network;
  /// Unspecified for a floating IP.
  IpAddress address;
  packet::Protocol protocol{};
  auto operator<=>(const PortSpace&) const = default;
};

struct PortUse {
  Uuid forwarding;
  model::PortRange ports;
  auto operator<=>(const PortUse&) const = default;
};

/// A port forwarding whose guest can be reached.
struct Forwarding {
  Translation addresses;
  packet::Protocol protocol{};
  model::PortRange external;
  model::PortRange internal;
  Uuid id;
  auto operator<=>(const Forwarding&) const = default;
};

struct NatTables {
  engine::Engine& engine;

  /// Each floating IP that wants an address in an outside VRF.
  Relation<RouteKey, Claim<Translation>> floating_claims{engine};
  /// Each floating IP in use, by router.
  Relation<Uuid, Translation> translations{engine};

  Relation<PortSpace, Claim<PortUse>> port_claims{engine};
  /// The port forwardings that want a port of an older one's.
  Relation<Uuid> refused_forwardings{engine};
  /// Each one of a router.
  Relation<Uuid, Forwarding> forwardings{engine};
};

/// Passes the translation that `floating` asks for to `use`, or reports about `self` why there is none.
void translate(Derivation& d, const Subject& self, const Uuid& id, const model::FloatingIp& floating,
               const std::function<void(Translation)>& use);
/// The oldest floating IP with an address gets its route.
void claim_address(Derivation& d, const Translation& translation);

AddRules add_floating_ip_rules, add_nat_flows, add_distributed_floating_ips, add_port_forwarding;
inline constexpr std::array nat_groups{add_floating_ip_rules, add_nat_flows, add_distributed_floating_ips,
                                       add_port_forwarding};

}  // namespace weft::net
