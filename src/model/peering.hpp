// What the operator says about BGP and tunnels, of which Neutron knows nothing.
#pragma once

#include <chrono>
#include <map>

#include "wire/bgp/family.hpp"
#include "wire/bgp/route.hpp"

namespace weft::model {

struct BgpRouter {
  uint32_t as = 0;
  /// When absent, each session uses its own local address.
  std::optional<Ipv4> router_id;
  std::chrono::seconds stale_time{360};
  /// The graceful-restart Forwarding State bit. Switches forward while Weft is down, so it is on unless
  /// refused.
  bool announce_forwarding = true;
  std::chrono::seconds keepalive{60};
  std::chrono::seconds hold_time{180};
  bool operator==(const BgpRouter&) const = default;
};

struct BgpNeighbor {
  uint32_t as = 0;
  uint16_t port = 179;
  std::string md5_password;
  std::optional<uint8_t> multihop;
  std::optional<IpAddress> source;
  /// Empty means all that Weft supports.
  std::vector<bgp::Family> families;
  std::optional<uint32_t> prefix_limit;

  bgp::FamilySet offered() const {
    return families.empty() ? bgp::FamilySet(bgp::all_families) : bgp::FamilySet(families);
  }
  bool operator==(const BgpNeighbor&) const = default;
};

/// Adds to the VRF of the VPN that has its RD, or else is a VRF with no ports.
struct BgpVrf {
  std::vector<Rt> import_targets;
  std::vector<Rt> export_targets;
  /// With none, a VRF without a VPN takes both families.
  std::vector<IpFamily> families;
  bool operator==(const BgpVrf&) const = default;
};

/// A route that is advertised as given.
struct BgpNetwork {
  Ipv4 next_hop;
  Label label;
  bool operator==(const BgpNetwork&) const = default;
};

enum class TunnelType : uint8_t { mpls_over_gre, vxlan };

struct TransportZone {
  /// An address here replaces the host's own local_ip.
  std::map<HostId, Ipv4> hosts;
  bool operator==(const TransportZone&) const = default;
};

constexpr unsigned most_paths = 64;

}  // namespace weft::model
