// Host names to addresses.
#pragma once

#include "base/address.hpp"

namespace weft::io {

/// At least one, the preferred first. It blocks while the system's resolver works.
Result<std::vector<IpAddress>> resolve(const std::string& host);

}  // namespace weft::io
