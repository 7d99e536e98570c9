#include "io/basic_auth.hpp"

#include <openssl/evp.h>

namespace weft::io {

std::string basic_token(std::string_view password, std::string_view user) {
  const std::string plain = std::string(user) + ":" + std::string(password);
  std::string token((plain.size() + 2) / 3 * 4, '\0');
  EVP_EncodeBlock(reinterpret_cast<unsigned char*>(token.data()),
                  reinterpret_cast<const unsigned char*>(plain.data()), static_cast<int>(plain.size()));
  return token;
}

}  // namespace weft::io
