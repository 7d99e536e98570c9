// L2 gateways and their connections, reduced to the fields that have an effect.
#pragma once

#include "model/record.hpp"

namespace weft::model {

struct L2GatewayInterface {
  std::string device;
  std::string name;
  std::vector<uint16_t> vlans;
  bool operator==(const L2GatewayInterface&) const = default;
};

struct L2Gateway {
  std::string name;
  std::vector<L2GatewayInterface> interfaces;
  bool operator==(const L2Gateway&) const = default;
};

struct L2GatewayConnection {
  Uuid gateway;
  Uuid network;
  /// For interfaces with no VLAN of their own. Zero is untagged.
  uint16_t vlan = 0;
  bool operator==(const L2GatewayConnection&) const = default;
};

std::vector<Resource> l2gw_resources();

}  // namespace weft::model
