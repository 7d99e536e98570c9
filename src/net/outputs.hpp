// The second derived layer: what should exist outside Weft.
#pragma once

#include <variant>

#include "engine/output.hpp"
#include "net/guest_services/tables.hpp"
#include "wire/bgp/route.hpp"
#include "wire/openflow/entry.hpp"

namespace weft::net {

/// A set of switch entries that is placed on hosts as a whole. An entry's identity belongs to one scope.
struct Scope {
  enum class Kind : uint8_t { everywhere, host, shared };

  Kind kind = Kind::everywhere;
  uint64_t id = 0;

  static Scope everywhere() { return {}; }
  static Scope of(HostId host) { return {Kind::host, host.value}; }
  /// That of a network, a VRF or a transport zone.
  static Scope of(InternalId id) { return {Kind::shared, id.value}; }
  bool operator==(const Scope&) const = default;
};

/// A guest that has just come up on a network with router advertisements, and should not have to wait for
/// one.
struct Arrival {
  Uuid network;
  OfPort ofport;
  uint64_t plug_serial = 0;
  bool operator==(const Arrival&) const = default;
};

/// An address that this host now answers for on a provider network, or just a MAC that is now there.
struct Announcement {
  InternalId network_id;
  std::optional<IpAddress> address;
  Mac mac;
  bool operator==(const Announcement&) const = default;
};

/// A neighbour whose MAC a route needs: an upstream router, or an extra route's next hop that is no port's.
struct Resolution {
  Uuid network;
  InternalId network_id;
  IpAddress target;
  IpAddress source;
  Mac source_mac;
  bool operator==(const Resolution&) const = default;
};

/// Packets that Weft itself must send through a host.
using Service = std::variant<Advertiser, Arrival, Announcement, Resolution>;

struct Outputs {
  engine::Engine& engine;

  engine::Output<Scope, of::Entry> entries{engine};
  engine::Output<HostId, Scope> placements{engine};
  engine::Output<HostId, model::HostSetup> setups{engine};
  engine::Output<bgp::RouteKey, bgp::Advertisement> advertisements{engine};
  /// The route targets that some VPN imports.
  engine::Output<Rt, Only> memberships{engine};
  engine::Output<HostId, Service> services{engine};
};

}  // namespace weft::net
