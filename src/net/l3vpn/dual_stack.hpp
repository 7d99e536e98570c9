// The limits that the dual-stack specification puts on a VPN's members, for the setting strict_dual_stack.
#pragma once

#include "base/address.hpp"
#include "base/ids.hpp"

namespace weft::net {

/// A router or network, and how many subnets it has.
struct SubnetCount {
  Uuid of;
  size_t v4 = 0;
  size_t v6 = 0;

  void add(IpFamily family) { ++(family == IpFamily::v4 ? v4 : v6); }
  bool is_dual_stack() const { return v4 > 0 && v6 > 0; }
  bool is_too_many() const { return is_dual_stack() && v4 + v6 > 2; }
};

Result<> check_strict_routers(std::span<const SubnetCount> routers);
Result<> check_strict_networks(std::span<const SubnetCount> networks);

}  // namespace weft::net
