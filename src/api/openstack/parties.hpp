// The objects that a conflict may depend on. Weft's copy lags Neutron's database, so the driver compares
// these before it believes the conflict.
#pragma once

#include "api/neutron/objects.hpp"

namespace weft::api {

/// Those that the message names, and the ports and VPNs that attach its subnets and routers.
std::vector<std::pair<const Resource*, Uuid>> parties_to(Transaction& transaction, std::string_view message);

}  // namespace weft::api
