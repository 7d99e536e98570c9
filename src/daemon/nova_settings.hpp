// How weftd reaches Nova's metadata API.
#pragma once

#include "daemon/settings.hpp"
#include "metadata/nova.hpp"

namespace weft::daemon {

/// Nothing without the setting metadata_url. A host name is resolved now, once.
Result<std::optional<metadata::NovaSettings>> load_nova_settings(const Settings& settings);

}  // namespace weft::daemon
