// Hardware gateways. Tables are by network unless they say otherwise.
#pragma once

#include "engine/output.hpp"
#include "model/vtep.hpp"
#include "net/core/tables.hpp"

namespace weft::net {

/// A hardware gateway that has a tunnel address.
struct Device {
  Ipv4 tep;
  std::string name;
  std::string ha_id;

  bool acts_with(const Device& other) const {
    return tep == other.tep || (!ha_id.empty() && ha_id == other.ha_id);
  }
  auto operator<=>(const Device&) const = default;
};

/// A device's name, and a VLAN on one of its ports.
using DeviceVlan = std::pair<std::string, model::VlanBinding>;

struct VlanUser {
  Uuid network;
  Uuid connection;
  auto operator<=>(const VlanUser&) const = default;
};

struct L2gwTables {
  engine::Engine& engine;

  Relation<std::string, Device> devices{engine};
  /// Each device with an ha_id.
  Relation<std::string, std::string> ha_members{engine};
  Relation<Ipv4> device_teps{engine};
  /// Each connection that wants a VLAN.
  Relation<DeviceVlan, Claim<VlanUser>> vlan_claims{engine};
  /// Each VLAN that a network has on a device.
  Relation<std::pair<Uuid, std::string>, model::VlanBinding> vlans{engine};
  /// Each device on a network.
  Relation<Uuid, Device> devices_on{engine};
  /// Each tunnel end that gets a network's floods: one for each device or HA pair.
  Relation<Uuid, Ipv4> flood_devices{engine};
  /// The host that routes and serves DHCP for what is behind a network's hardware gateways.
  Relation<Uuid, Chassis> device_servers{engine};

  /// By device.
  engine::Output<std::string, model::LogicalSwitch> logical_switches{engine};
  /// Where each MAC of a network with devices is.
  engine::Output<model::MacKey, Ipv4> device_macs{engine};
};

AddRules add_device_rules, add_device_server_rules, add_logical_switch_rules, add_device_flows;
inline constexpr std::array l2gw_groups{add_device_rules, add_device_server_rules, add_logical_switch_rules,
                                        add_device_flows};

/// For the core's rule over each MAC.
void tell_devices(Derivation& d, const Uuid& network, Mac mac, const MacEntry& entry);

}  // namespace weft::net
