// What can be wrong with EVPNs.
#pragma once

#include "net/reason.hpp"

namespace weft::net::cause {

inline constexpr Cause evpn_with_routers = warning("an EVPN's routers have no effect");
inline constexpr Cause second_network = conflict("an EVPN has only one network, and it has {}");
inline constexpr Cause in_other_evpn = conflict("network {} is already in EVPN {}");
inline constexpr Cause static_elsewhere = warning("MAC {} is here, but {} has it as a static MAC");
inline constexpr Cause mac_on_both_sites = warning("MAC {} is here, but {} has it too");
inline constexpr Cause duplicate_mac = warning(
    "MAC {} moves between sites so often that two hosts must have it, so "
    "its routes are neither sent nor used");
inline constexpr Cause address_moved = warning("{} has moved to another MAC at {}, in another site");

}  // namespace weft::net::cause
