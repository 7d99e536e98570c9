// Floating IPs, reduced to the fields that have an effect.
#pragma once

#include "model/record.hpp"

namespace weft::model {

struct FloatingIp {
  IpAddress address;
  Uuid network;
  std::optional<Uuid> router;
  std::optional<Uuid> port;
  std::optional<IpAddress> fixed_address;
  bool operator==(const FloatingIp&) const = default;
};

std::vector<Resource> nat_resources();

}  // namespace weft::model
