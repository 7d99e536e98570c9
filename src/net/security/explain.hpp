// What can be wrong with security groups.
#pragma once

#include "net/reason.hpp"

namespace weft::net::cause {

inline constexpr Cause port_without_group = warning("security group {} does not exist");
inline constexpr Cause mixed_groups =
    warning("its stateless security groups have no effect, since it has a stateful one");
inline constexpr Cause no_group_id = waiting("no internal id is left");
inline constexpr Cause ports_unseen =
    waiting("a stateless group can match the ports of TCP, UDP and SCTP only");

}  // namespace weft::net::cause
