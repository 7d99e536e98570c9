// The store that the settings name, and how this process is known in a cluster.
#pragma once

#include "daemon/settings.hpp"
#include "store/shared.hpp"

namespace weft::daemon {

Result<std::unique_ptr<store::Store>> open_store(io::Loop& loop, const Settings& settings);
store::Member member_of(const Settings& settings);

}  // namespace weft::daemon
