// What switches and guests report.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "base/address.hpp"
#include "base/ids.hpp"

namespace weft::model {

// Tunnel ports have the same numbers on every host, so that one flow serves all. Guests get lower numbers.
constexpr OfPort highest_guest_port{32767};
constexpr OfPort vxlan_port{65001};
constexpr OfPort gre_port{65002};
constexpr OfPort mpls_udp_port{65004};
/// Stands for the number of a vhost-user interface whose link is down.
constexpr OfPort no_link{0};

struct Host {
  /// What binding:host_id may call it, the name to show first. Never empty.
  std::vector<std::string> names;
  /// other_config:local_ip.
  std::optional<Ipv4> tep;
  std::string transport_zone = "default-transport-zone";
  /// The datapath can rewrite a solicitation into an advertisement (nd_ext).
  bool answers_nd = false;
  /// Each mapped physical network, and the port of the integration bridge that leads to it.
  std::map<std::string, OfPort> provider_ports;
  /// The mapped physical networks whose interfaces all have no link.
  std::vector<std::string> uplinks_down;
  /// Where its database dials from.
  std::optional<IpAddress> address;
  /// Its Open vSwitch can limit the size of a conntrack zone.
  bool limits_zones = false;
  /// Its datapath is in user space.
  bool userspace = false;
  /// Its Open vSwitch has DPDK, and so can serve vhost-user ports.
  bool vhost_user = false;
  /// It has a working port for MPLS over UDP.
  bool mpls_over_udp = false;
  bool operator==(const Host&) const = default;
};

/// An interface with a port's iface-id.
struct Plug {
  OfPort ofport;
  /// Grows with each new plug, so that the latest wins and one VM is told from the next.
  uint64_t serial = 0;
  bool operator==(const Plug&) const = default;
};

/// An address heard in ARP or neighbour discovery.
struct LearntAddress {
  Mac mac;
  /// Absent for a neighbour that is not behind a port: on a provider network or behind a hardware gateway.
  std::optional<Uuid> port;
  /// The port's plug at the time. The address ends with that plug.
  uint64_t plug_serial = 0;
  /// Seconds since 1970. A MAC that several ports claim is where it was learnt last.
  int64_t created = 0;
  bool operator==(const LearntAddress&) const = default;
};

/// A hardware gateway: one Physical_Switch of a hardware_vtep database, or an HA pair that shares its name.
struct Vtep {
  std::optional<Ipv4> tep;
  /// Devices with the same one act as one. Empty for a device on its own.
  std::string ha_id;
  /// In order.
  std::vector<std::string> ports;
  bool operator==(const Vtep&) const = default;
};

/// A network, a MAC on it, and a hardware gateway's name.
using VtepMacKey = std::pair<Uuid, std::pair<Mac, std::string>>;

/// A MAC that a hardware gateway has seen on one of its ports.
struct VtepMac {
  std::optional<IpAddress> address;
  /// Grows with each new report, so that the latest wins.
  uint64_t serial = 0;
  bool operator==(const VtepMac&) const = default;
};

/// Weft's connections to a hardware gateway.
struct VtepLink {
  std::vector<IpAddress> addresses;
  std::vector<std::string> problems;
  bool operator==(const VtepLink&) const = default;
};

/// What Weft wants in a host's database beyond the bridge and its two tunnel ports.
struct HostSetup {
  /// Absent until the host has a usable tunnel address.
  std::optional<Ipv4> tep;
  std::vector<Ipv4> bfd_peers;
  /// If its datapath can.
  bool mpls_over_udp = false;
  bool operator==(const HostSetup&) const = default;
};

}  // namespace weft::model
