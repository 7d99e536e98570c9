#include "api/json.hpp"

#include <algorithm>
#include <boost/json/monotonic_resource.hpp>
#include <boost/json/parser.hpp>

namespace weft::api {
namespace {

/// A parsed value takes up to 50 bytes, however short its text.
constexpr size_t most_body_values = 10'000'000;

/// Every value but the outermost follows a comma or an opening bracket.
bool has_too_many_values(std::string_view text) {
  if (text.size() <= most_body_values) return false;
  size_t values = 1;
  bool quoted = false;
  for (size_t i = 0; i < text.size() && values <= most_body_values; ++i) {
    const char letter = text[i];
    if (letter == '\\') ++i;
    if (letter == '"') quoted = !quoted;
    if (!quoted && (letter == ',' || letter == '[' || letter == '{')) ++values;
  }
  return values > most_body_values;
}

}  // namespace

Result<json::object> parse_body(std::string_view text) {
  constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
  if (text.starts_with(byte_order_mark)) text.remove_prefix(byte_order_mark.size());
  if (text.empty()) return fail("the request needs a JSON body");
  if (has_too_many_values(text)) return fail("the body holds more than {} values", most_body_values);
  json::parse_options options;
  options.max_depth = deepest_nesting;
  options.allow_trailing_commas = true;
  json::parser parser({}, options);
  parser.reset(json::make_shared_resource<json::monotonic_resource>());
  json::error_code error;
  const size_t taken = parser.write(text, error);
  if (error == json::error::too_deep) return fail("the body nests deeper than {} levels", deepest_nesting);
  if (error) {
    const auto line = 1 + std::ranges::count(text.substr(0, taken), '\n');
    return fail("the body is not JSON: {} at byte {}, line {}", error.message(), taken, line);
  }
  json::value body = parser.release();
  if (!body.is_object()) return fail("the body must be a JSON object");
  return std::move(body.get_object());
}

}  // namespace weft::api
