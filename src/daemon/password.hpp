// The API's passwords. There is no default.
#pragma once

#include <filesystem>

#include "base/error.hpp"

namespace weft::daemon {

/// WEFT_PASSWORD or WEFT_READER_PASSWORD, or else the one in the data directory, which is made if it is
/// missing.
Result<std::string> obtain_password(const std::filesystem::path& data_dir, std::string_view user = "admin");

}  // namespace weft::daemon
