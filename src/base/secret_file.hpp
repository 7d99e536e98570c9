// Files that hold secrets.
#pragma once

#include <filesystem>

#include "base/error.hpp"

namespace weft {

/// The file appears whole or not at all, and is never readable by others.
Result<> write_secret(const std::filesystem::path& file, std::string_view text);

}  // namespace weft
