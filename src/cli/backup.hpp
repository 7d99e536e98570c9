// weft backup and weft restore.
#pragma once

#include "cli/client.hpp"

namespace weft::cli {

void backup(const Client& client, const std::filesystem::path& file, bool local);
void restore(const Client& client, const std::filesystem::path& file, bool replace);

}  // namespace weft::cli
