// Finds damage in SQLite's write-ahead log, which SQLite itself takes for the log's end.
#pragma once

#include <filesystem>

namespace weft::store {

/// True if SQLite would silently leave out committed transactions. Damage to the last one cannot be told from
/// a power cut while it was written, and is not reported.
bool is_log_damaged(const std::filesystem::path& log);

}  // namespace weft::store
