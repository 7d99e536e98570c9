#include "api/access.hpp"

#include <openssl/crypto.h>

#include <algorithm>
#include <cctype>

#include "api/restconf/tree.hpp"
#include "io/base64.hpp"

namespace weft::api {
namespace {

constexpr size_t longest_reader_body = size_t{64} << 10;

bool has_token(std::string_view header, std::string_view token) {
  constexpr std::string_view scheme = "Basic ";
  const auto lower = [](unsigned char letter) { return std::tolower(letter); };
  return header.size() == scheme.size() + token.size() &&
         std::ranges::equal(header.substr(0, scheme.size()), scheme, {}, lower, lower) &&
         CRYPTO_memcmp(header.substr(scheme.size()).data(), token.data(), token.size()) == 0;
}

// A browser adds remembered credentials to the requests of any site's page, but names that site.
bool is_foreign(const Credentials& credentials) {
  if (!credentials.origin) return false;
  const std::string host(credentials.host);
  return *credentials.origin != "http://" + host && *credentials.origin != "https://" + host;
}

/// NetVirt's getters are RPCs, and a plan has a body, so those are POSTed.
bool only_reads(const Request& request) {
  if (request.method == Method::get) return true;
  const Segments path = request.path;
  if (path.size() == 2 && path[0] == "v1" && path[1] == "plan") return true;
  return path.size() == 3 && (path[0] == "restconf" || path[0] == "rests") && path[1] == "operations" &&
         (bare_name(path[2]) == "getL3VPN" || bare_name(path[2]) == "getEVPN");
}

}  // namespace

Access::Access(std::string_view admin_password, std::string_view reader_password)
    : admin_token_(io::basic_token(admin_password)),
      reader_token_(io::basic_token(reader_password, "reader")) {}

std::optional<Response> Access::admit(const Request& request, const Credentials& credentials) const {
  if (request.path.size() == 1 && request.path.front() == "healthz") {
    return request.method == Method::get ? Response{200, "ok\n", "text/plain"} : refuse_method("GET");
  }
  if (is_foreign(credentials)) return refuse(403, "requests from another web origin are refused");
  if (has_token(credentials.authorization, admin_token_)) return std::nullopt;
  if (!has_token(credentials.authorization, reader_token_)) {
    return refuse(401, "HTTP Basic credentials for the user admin or reader are missing or wrong");
  }
  if (!only_reads(request)) return refuse(403, "the user reader may not change anything");
  if (credentials.body_bytes.value_or(SIZE_MAX) <= longest_reader_body) return std::nullopt;
  return refuse(413,
                fmt::format("a reader's body needs a Content-Length of at most {}", longest_reader_body));
}

}  // namespace weft::api
