// Intent with its references resolved: what is active, and where.
#pragma once

#include "model/observations.hpp"
#include "model/state.hpp"

namespace weft::net {

class Derivation;

/// Names a network, router or VRF in registers, and between hosts as a VNI.
using InternalId = Number<struct InternalTag, uint32_t>;

enum class Kind : uint8_t { network, subnet, port, router, floating_ip, vpn, bgp_vrf };

inline std::string_view kind_name(Kind kind) {
  constexpr std::array names{"network", "subnet", "port", "router", "floatingip", "vpn", "vrf"};
  return names[static_cast<size_t>(kind)];
}

struct Ref {
  Kind kind = Kind::network;
  /// For a bgp_vrf, its RD followed by zeros.
  Uuid id;

  std::string to_string() const { return fmt::format("{} {}", kind_name(kind), id); }
  auto operator<=>(const Ref&) const = default;
};

/// A claim on something that only one object can have. The least is the oldest, and wins.
template <class T>
struct Claim {
  uint64_t seniority = 0;
  T by;
  auto operator<=>(const Claim&) const = default;
};

/// A host with a tunnel address of its own.
struct Chassis {
  HostId id;
  Ipv4 tep;
  auto operator<=>(const Chassis&) const = default;
};

/// Whether a host hears another by BFD.
struct BfdVote {
  bool hears = false;
  HostId witness;
  auto operator<=>(const BfdVote&) const = default;
};

/// An active network.
struct Segment {
  InternalId id;
  /// The declared VNI, or else the id. Provider networks use it for routed packets only.
  Vni vni;
  uint16_t mtu = 0;
  bool external = false;
  /// Empty for an overlay network.
  std::string physical_network;
  std::optional<uint16_t> vlan;

  bool is_provider() const { return !physical_network.empty(); }
  auto operator<=>(const Segment&) const = default;
};

/// A VLAN of a physical network, where zero is the flat network; or a VNI, under the empty name.
struct SegmentKey {
  std::string physical_network;
  uint32_t number = 0;
  auto operator<=>(const SegmentKey&) const = default;
};

struct SubnetRange {
  Prefix cidr;
  Uuid id;
  auto operator<=>(const SubnetRange&) const = default;
};

/// Where frames for a MAC are delivered.
struct Location {
  Ipv4 tep;
  Vni vni;
  /// Both are zero for a tunnel end that is not one of our hosts.
  HostId host;
  OfPort ofport;

  bool on_host() const { return ofport != OfPort{}; }
  auto operator<=>(const Location&) const = default;
};

struct SwitchPort {
  HostId host;
  OfPort ofport;
  auto operator<=>(const SwitchPort&) const = default;
};

/// Why a port has no Binding. The first that applies is given.
enum class Unbound : uint8_t {
  disabled,
  network_disabled,
  direct,
  no_parent,
  host_not_in_use,
  link_down,
  not_plugged,
  inactive
};

/// A port that is plugged in and may pass traffic.
struct Binding {
  Uuid network;
  InternalId network_id;
  Location at;
  uint64_t plug_serial = 0;
  /// The number of its interface, or of its trunk's.
  OfPort interface;
  /// Zero unless it is a subport.
  uint16_t vlan = 0;
  bool is_parent = false;
  auto operator<=>(const Binding&) const = default;
};

struct MacEntry {
  /// In order of precedence. A MAC of another site is entered only if no local claim beats it, and a device's
  /// is one behind a hardware gateway.
  enum class Origin : uint8_t { router, remote, port, learnt, device };

  Origin origin = Origin::port;
  /// Decides between entries of one origin: the least wins.
  uint64_t order = 0;
  /// Unset for a router's MAC, which is on every host.
  Location at;
  auto operator<=>(const MacEntry&) const = default;
};

struct AddressClaim {
  /// In order of precedence. A reserved address is a router's or a floating IP.
  enum class Origin : uint8_t { reserved, bound_port, learnt, unbound_port };

  Origin origin = Origin::bound_port;
  uint64_t order = 0;
  Mac mac;
  std::optional<Uuid> port;
  /// A learnt address that its port may hold, or that is behind no port.
  bool permitted = false;
  auto operator<=>(const AddressClaim&) const = default;
};

/// An address that a router can reach on a network.
struct Neighbor {
  Mac mac;
  /// Absent on the wire of a provider network.
  std::optional<Location> at;
  bool learnt = false;
  auto operator<=>(const Neighbor&) const = default;
};

/// What lies beyond a router's gateway.
struct Outside {
  Uuid network;
  InternalId vrf;
  /// The external network is in a VPN; otherwise it is a provider network with a VRF of its own.
  bool via_vpn = false;
  uint64_t seniority = 0;
  auto operator<=>(const Outside&) const = default;
};

struct ActiveRouter {
  InternalId id;
  /// Its VPN's, or its own.
  InternalId vrf;
  std::optional<Claim<Uuid>> vpn;
  std::optional<Outside> outside;
  auto operator<=>(const ActiveRouter&) const = default;
};

/// One address of a router's interface port.
struct Interface {
  Uuid router;
  Uuid port;
  Mac mac;
  IpAddress address;
  auto operator<=>(const Interface&) const = default;
};

/// A subnet's place in one VRF.
struct Membership {
  enum class Role : uint8_t {
    /// What guests send to `mac` enters this VRF.
    home,
    /// The VRF of a router whose subnet is at home in its network's VPN; it is searched second.
    second,
    /// An Internet VPN, where the subnet is only exported.
    internet,
    /// The VRF of an external provider network.
    external,
  };

  InternalId vrf;
  Role role = Role::home;
  Uuid subnet;
  Uuid network;
  Prefix cidr;
  /// The VRF is a VPN's.
  std::optional<Uuid> vpn;
  std::optional<Uuid> router;
  Mac mac;
  /// The address that Weft answers for on this subnet.
  std::optional<IpAddress> address;
  auto operator<=>(const Membership&) const = default;
};

/// The gateway MAC of a subnet that is in a VPN and has no router. NetVirt used the same.
constexpr Mac routerless_gateway_mac{{0xde, 0xad, 0xbe, 0xef, 0x00, 0x01}};

/// A locally administered MAC that no other host has.
inline Mac mac_of_host(Ipv4 tep) {
  return {{0x0e, 0x77, tep.bytes[0], tep.bytes[1], tep.bytes[2], tep.bytes[3]}};
}

}  // namespace weft::net
