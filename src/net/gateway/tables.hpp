// Routers' gateways, and what each router owns beyond its own. Tables are by router unless they say
// otherwise.
#pragma once

#include "net/core/tables.hpp"

namespace weft::net {

/// A router's subnet or extra route, as seen from beyond its gateway.
struct TenantPrefix {
  Uuid router;
  Prefix prefix;
  /// Absent for an extra route.
  std::optional<Uuid> subnet;
  /// The external network, and since when the router has been in its routing domain.
  Uuid network;
  uint64_t gateway_seniority = 0;
  auto operator<=>(const TenantPrefix&) const = default;
};

/// A router's gateway port, and the host that acts for it.
struct Gateway {
  ActiveRouter router;
  Outside outside;
  Segment segment;
  Chassis host;
  Mac mac;
  std::vector<IpAddress> addresses;
  bool snat = false;
  uint16_t nat_zone = 0;
  Uuid router_id;

  std::optional<IpAddress> address(IpFamily family) const {
    const auto found = std::ranges::find(addresses, family, &IpAddress::family);
    return found == addresses.end() ? std::nullopt : std::optional(*found);
  }
  /// The router's MAC on a provider network, at a host that acts for it there. A physical switch knows a MAC
  /// at one port, so only the gateway host may use the gateway port's.
  Mac mac_at(const Chassis& sender) const { return sender == host ? mac : mac_of_host(sender.tep); }
  auto operator<=>(const Gateway&) const = default;
};

/// Why a router's prefix is not made known beyond its gateway. The first that applies counts.
enum class KeptInside : uint8_t { translated, unique_local, not_announced, not_owned };

/// Where an extra route leads on the external network. With no hop, the network's own routes apply.
struct OutwardHop {
  Prefix prefix;
  std::optional<Hop> hop;
  auto operator<=>(const OutwardHop&) const = default;
};

struct GatewayTables {
  engine::Engine& engine;

  Relation<Uuid, Gateway> gateways{engine};
  /// Each prefix that wants to be known beyond a gateway, by the routing domain there.
  Relation<std::string, Claim<TenantPrefix>> prefix_claims{engine};
  /// Each prefix that is a router's beyond its gateway. Only these are exported, and only these may send.
  Relation<Uuid, Prefix> owned_prefixes{engine};
  Relation<std::pair<Uuid, Prefix>, KeptInside> kept_inside{engine};
  /// Each gateway address that wants to be the upstream routers' next hop for a prefix.
  Relation<Prefix, Claim<IpAddress>> upstream_claims{engine};
  /// Each extra route whose next hop is on the external network, and where that leads.
  Relation<Uuid, model::StaticRoute> outward_routes{engine};
  Relation<Uuid, OutwardHop> outward_hops{engine};
  /// Routers' and floating addresses on the external networks of Internet VPNs.
  Relation<std::pair<Uuid, IpAddress>> outside_addresses{engine};
  /// Each family's upstream router on a provider network, once its MAC is known.
  Relation<Uuid, std::pair<IpFamily, ToNeighbor>> uplinks{engine};
  /// Each host, other than its gateway host, that sends a router's IPv6 straight to the provider network.
  Relation<Uuid, Chassis> direct_egress_hosts{engine};
};

AddRules add_tenant_prefix_rules, add_gateway_rules, add_outward_route_rules, add_gateway_flows;
inline constexpr std::array gateway_groups{add_tenant_prefix_rules, add_gateway_rules,
                                           add_outward_route_rules, add_gateway_flows};

/// Whether a tenant's prefix may be made known beyond its router's gateway.
bool may_leave(const Derivation& d, const Prefix& prefix);
/// Whether an address is in a subnet of the external network that is active beyond the gateway.
bool is_outside(Derivation& d, const Outside& outside, const IpAddress& address);
/// Whether a host maps the gateway's provider network, and has a link to it.
bool is_cabled(Derivation& d, HostId host, const Gateway& gateway);
/// Has the gateway's host keep asking for the MAC of an address on its provider network.
void ask_from_gateway(Derivation& d, const Gateway& gateway, const IpAddress& address);

}  // namespace weft::net
