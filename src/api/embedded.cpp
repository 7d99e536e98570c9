// The files that are compiled into weftd: the dashboard, and the description of /v1.
#include <algorithm>
#include <array>

#include "api/handlers.hpp"
#include "base/text.hpp"

namespace weft::api {
namespace {

struct EmbeddedFile {
  std::string_view path;
  std::string_view content;
};

// Written by cmake/embed.cmake.
constexpr auto embedded_files = std::to_array<EmbeddedFile>({
#include "embedded_files.inc"
});

// Trusted Types, with no policy, make the browser refuse any text that a script offers as markup.
constexpr std::string_view page_headers =
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'\r\n"
    "Referrer-Policy: no-referrer\r\n"
    "Cache-Control: no-cache\r\n";

std::string content_type_of(std::string_view path) {
  if (path.ends_with(".html")) return "text/html; charset=utf-8";
  if (path.ends_with(".css")) return "text/css; charset=utf-8";
  if (path.ends_with(".js")) return "text/javascript; charset=utf-8";
  return path.ends_with(".svg") ? "image/svg+xml" : "application/json";
}

}  // namespace

Response embedded_file(std::string_view path) {
  const auto* file = std::ranges::find(embedded_files, path, &EmbeddedFile::path);
  if (file == embedded_files.end()) return refuse(404, "there is no file " + quote(path));
  return {.body = std::string(file->content), .content_type = content_type_of(path), .headers = page_headers};
}

bool is_dashboard(const Request& request) {
  return request.path.empty() || (request.path.size() == 2 && request.path.front() == "dashboard");
}

Response dashboard(const Request& request) {
  if (request.method != Method::get) return refuse_method("GET");
  return embedded_file("dashboard/" + (request.path.empty() ? "index.html" : request.path.back()));
}

}  // namespace weft::api
