#include "base/data_dir.hpp"

#include <unistd.h>

#include <cstdlib>

namespace weft {
namespace {

std::filesystem::path path_in(const char* variable) {
  const char* value = std::getenv(variable);
  return value != nullptr ? value : "";
}

}  // namespace

std::filesystem::path default_data_dir() {
  if (auto chosen = path_in("WEFT_DATA_DIR"); !chosen.empty()) return chosen;
  if (geteuid() == 0) return system_data_dir;
  if (const auto state = path_in("XDG_STATE_HOME"); !state.empty()) return state / "weft";
  return path_in("HOME") / ".local/state/weft";
}

}  // namespace weft
