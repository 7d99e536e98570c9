// What can be wrong with a router's gateway.
#pragma once

#include "net/reason.hpp"

namespace weft::net::cause {

inline constexpr Cause no_gateway_port = waiting("it has no gateway port on its external network");
inline constexpr Cause no_host = waiting("no host has joined");
inline constexpr Cause no_host_maps = waiting("no host maps {}");
inline constexpr Cause no_gateway_zone =
    waiting("no conntrack zone is left: too many routers have a gateway");
inline constexpr Cause upstream_silent = waiting("the upstream router {} has not answered");
inline constexpr Cause next_hop_silent = waiting("the next hop {} of {} has not answered");
inline constexpr Cause prefix_too_short = warning("{} is kept behind its gateway: it is shorter than /{}");
inline constexpr Cause prefix_not_routable = warning("{} is kept behind its gateway: it is not routable");
inline constexpr Cause prefix_not_allowed =
    warning("{} is kept behind its gateway: it is outside the {} of network {}");
inline constexpr Cause prefix_taken = warning("{0} is kept behind its gateway: it overlaps {3} of {2} {1}");
inline constexpr Cause no_allow_list =
    warning("tenants' prefixes are exported, but it has neither tenant_prefixes nor an address scope");

}  // namespace weft::net::cause
