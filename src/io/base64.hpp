// Base64 with padding (RFC 4648 section 4).
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace weft::io {

std::string to_base64(std::string_view plain);
std::optional<std::string> from_base64(std::string_view text);

/// What follows "Basic " in the Authorization header (RFC 7617).
inline std::string basic_token(std::string_view password, std::string_view user = "admin") {
  return to_base64(std::string(user) + ":" + std::string(password));
}

}  // namespace weft::io
