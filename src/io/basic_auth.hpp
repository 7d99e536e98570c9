// The API's credentials, for its server and its client.
#pragma once

#include <string>
#include <string_view>

namespace weft::io {

/// What follows "Basic " in the Authorization header (RFC 7617).
std::string basic_token(std::string_view password, std::string_view user = "admin");

}  // namespace weft::io
