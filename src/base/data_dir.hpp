// Where weftd keeps its state, and so where weft looks for the password.
#pragma once

#include <filesystem>

namespace weft {

constexpr std::string_view system_data_dir = "/var/lib/weft";

constexpr std::string_view password_file_name(std::string_view user) {
  return user == "admin" ? "password" : "reader-password";
}

/// $WEFT_DATA_DIR, else /var/lib/weft for root, else $XDG_STATE_HOME/weft, else ~/.local/state/weft.
std::filesystem::path default_data_dir();

}  // namespace weft
