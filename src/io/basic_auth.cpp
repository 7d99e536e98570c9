#include "io/basic_auth.hpp"

#include "io/base64.hpp"

namespace weft::io {

std::string basic_token(std::string_view password, std::string_view user) {
  return to_base64(std::string(user) + ":" + std::string(password));
}

}  // namespace weft::io
