// The API's credentials, for its server and its client.
#pragma once

#include "io/base64.hpp"

namespace weft::io {

/// What follows "Basic " in the Authorization header (RFC 7617).
inline std::string basic_token(std::string_view password, std::string_view user = "admin") {
  return to_base64(std::string(user) + ":" + std::string(password));
}

}  // namespace weft::io
