// What can be wrong with floating IPs.
#pragma once

#include "net/reason.hpp"

namespace weft::net::cause {

inline constexpr Cause not_ipv4 = waiting("it joins no two IPv4 addresses");
inline constexpr Cause no_gateway = waiting("no router with a working gateway joins its port to its network");
inline constexpr Cause not_outside = waiting("it is in no active subnet of its network");
inline constexpr Cause floating_ip_taken = waiting("{1} {0} has its address");
inline constexpr Cause shared_zone =
    warning("no conntrack zone is left for it, so its running flows will stop if it is changed");

}  // namespace weft::net::cause
