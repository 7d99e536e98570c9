// What can be wrong with hosts, networks, ports and routers.
#pragma once

#include "net/reason.hpp"

namespace weft::net::cause {

inline constexpr Cause missing = waiting("{1} {0} does not exist");
inline constexpr Cause partly_stored = warning("{}");
inline constexpr Cause no_internal_id =
    waiting("no internal id is left: there are too many networks, routers and VPNs");
inline constexpr Cause no_tep = waiting("it has no tunnel address: set other_config:local_ip");
inline constexpr Cause tep_taken = waiting("host {1} has its tunnel address, {0}");
inline constexpr Cause tunnel_down = warning("its tunnel to host {}, at {}, is down");
inline constexpr Cause host_dead = warning("no other host hears it by BFD");
inline constexpr Cause uplink_down = warning("its uplink to {} is down");
inline constexpr Cause unmapped = warning("it has a port on network {}, but does not map {}");
inline constexpr Cause segment_taken = conflict("{0} is taken by {2} {1}");
inline constexpr Cause network_inactive = waiting("network {} is not active");
inline constexpr Cause not_vxlan = waiting("network {} is not an active VXLAN network");
inline constexpr Cause flood_too_large =
    warning("it floods to more than {} tunnel ends, and may not reach them all");
inline constexpr Cause in_no_subnet = waiting("address {} is in no subnet of its network");
inline constexpr Cause address_taken = waiting("port {1} has its address, {0}");
inline constexpr Cause plugged_elsewhere = waiting("it is bound to {}, but plugged on host {}");
inline constexpr Cause bad_dhcp_option = warning("{}");
inline constexpr Cause no_router = waiting("its device_id names no router");
inline constexpr Cause not_external = waiting("its gateway's network {} is not an active external one");
inline constexpr Cause no_way_out =
    waiting("its gateway's network {} is neither flat, nor VLAN, nor in a VPN");
inline constexpr Cause in_gateways_vpn = conflict("it is in the same VPN as its external network");
inline constexpr Cause overlap = conflict("{0} overlaps {3} of subnet {2} in the VRF of {1}");
inline constexpr Cause in_other_vpn = conflict("{} is already in VPN {}");
inline constexpr Cause next_hop_off_link =
    waiting("the next hop {} of {} is in none of the subnets that the router has an interface on");
inline constexpr Cause next_hop_is_own = waiting("the next hop {} of {} is the router's own address");
inline constexpr Cause next_hop_unknown =
    waiting("the next hop {} of {} is not the address of a plugged port, and has not been learnt");

}  // namespace weft::net::cause
