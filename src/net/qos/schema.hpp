// QoS policies: limits on rates, and DSCP marking.
#pragma once

#include "model/record.hpp"

namespace weft::model {

/// A rate of zero is no limit, and a burst of zero is the usual one.
struct RateLimits {
  uint32_t kbps = 0;
  uint32_t burst_kbit = 0;
  uint32_t kpps = 0;
  uint32_t burst_kpackets = 0;
  bool operator==(const RateLimits&) const = default;
};

/// Directions are as the guest sees them.
struct QosPolicy {
  std::string name;
  RateLimits egress;
  RateLimits ingress;
  /// For egress.
  std::optional<uint8_t> dscp;
  bool operator==(const QosPolicy&) const = default;
};

std::vector<Resource> qos_resources();

}  // namespace weft::model
