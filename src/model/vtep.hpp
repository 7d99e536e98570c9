// What Weft wants in a hardware gateway's database.
#pragma once

#include "model/observations.hpp"

namespace weft::model {

/// A network and a MAC on it.
using MacKey = std::pair<Uuid, Mac>;

struct VlanBinding {
  std::string port;
  /// Zero is untagged.
  uint16_t vlan = 0;
  auto operator<=>(const VlanBinding&) const = default;
};

/// One network on one device.
struct LogicalSwitch {
  Uuid network;
  Vni vni;
  std::vector<VlanBinding> bindings;
  /// Where the device sends broadcasts and unknown unicast.
  std::vector<Ipv4> flood;
  /// The tunnel ends of the device and of its HA partners. The MACs there are not remote.
  std::vector<Ipv4> own;
  bool operator==(const LogicalSwitch&) const = default;
};

}  // namespace weft::model
