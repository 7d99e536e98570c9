// What can be wrong with hardware gateways.
#pragma once

#include "net/reason.hpp"

namespace weft::net::cause {

inline constexpr Cause device_without_tep = waiting("it has no IPv4 address in tunnel_ips");
inline constexpr Cause unknown_device = waiting("device {} has not connected");
inline constexpr Cause unknown_device_port = waiting("device {} has no port {}");
inline constexpr Cause device_fault = warning("{}");
inline constexpr Cause vlan_taken = conflict("VLAN {} on port {} of device {} is taken by network {}");
inline constexpr Cause other_vni = warning("its devices cannot reach {}, which uses VNI {} in place of {}");

}  // namespace weft::net::cause
