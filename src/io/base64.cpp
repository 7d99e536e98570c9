#include "io/base64.hpp"

#include <openssl/evp.h>

namespace weft::io {

std::string to_base64(std::string_view plain) {
  std::string text((plain.size() + 2) / 3 * 4, '\0');
  EVP_EncodeBlock(reinterpret_cast<unsigned char*>(text.data()),
                  reinterpret_cast<const unsigned char*>(plain.data()), static_cast<int>(plain.size()));
  return text;
}

std::optional<std::string> from_base64(std::string_view text) {
  if (text.size() % 4 != 0) return std::nullopt;
  std::string plain(text.size() / 4 * 3, '\0');
  const int size =
      EVP_DecodeBlock(reinterpret_cast<unsigned char*>(plain.data()),
                      reinterpret_cast<const unsigned char*>(text.data()), static_cast<int>(text.size()));
  if (size != std::ssize(plain)) return std::nullopt;
  // OpenSSL decodes the padding as zeros.
  if (text.ends_with('=')) plain.resize(plain.size() - (text.ends_with("==") ? 2 : 1));
  return plain;
}

}  // namespace weft::io
