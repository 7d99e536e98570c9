// What can be wrong with VPNs and their routes.
#pragma once

#include "net/reason.hpp"

namespace weft::net::cause {

inline constexpr Cause rd_taken = conflict("RD {} is taken by VPN {}");
inline constexpr Cause no_rd =
    warning("nothing is advertised: give it a route distinguisher, or give BGP a router id");
inline constexpr Cause too_few_rds =
    warning("{} is served by more hosts than the VPN has RDs, so only {} advertised");
inline constexpr Cause no_label = warning("no MPLS label is left");
inline constexpr Cause beyond_dual_stack = warning("{}");
inline constexpr Cause target_left_off =
    warning("it exports {}, a route target of Internet VPN {}, which is left off its private routes");
inline constexpr Cause target_leaks =
    warning("it exports {}, a route target of Internet VPN {}, so its private routes reach the Internet");
inline constexpr Cause unusable_route = warning("{}");
inline constexpr Cause no_vrf = waiting("no VRF has its RD");
inline constexpr Cause no_family = waiting("its VRF does not have its address family");

}  // namespace weft::net::cause
