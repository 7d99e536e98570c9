// Floating IPs and their port forwardings, reduced to the fields that have an effect.
#pragma once

#include "model/record.hpp"
#include "wire/packet/numbers.hpp"

namespace weft::model {

struct FloatingIp {
  IpAddress address;
  Uuid network;
  std::optional<Uuid> router;
  std::optional<Uuid> port;
  std::optional<IpAddress> fixed_address;
  std::optional<Uuid> qos_policy;
  bool operator==(const FloatingIp&) const = default;
};

struct PortRange {
  uint16_t first = 0;
  uint16_t last = 0;
  auto operator<=>(const PortRange&) const = default;
};

struct PortForwarding {
  Uuid floating_ip;
  /// TCP or UDP.
  packet::Protocol protocol{};
  PortRange external;
  Uuid port;
  IpAddress fixed_address;
  /// As long as `external`, or one port that takes all of those.
  PortRange internal;
  auto operator<=>(const PortForwarding&) const = default;
};

std::vector<Resource> nat_resources();

}  // namespace weft::model
