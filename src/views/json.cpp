#include "views/json.hpp"

#include <algorithm>
#include <boost/json/parser.hpp>

namespace weft::views {

json::object wrap(std::string_view name, json::value value) {
  json::object wrapper(value.storage());
  wrapper.emplace(name, std::move(value));
  return wrapper;
}

std::string plain_text(const json::value& value) {
  return value.is_string() ? std::string(value.get_string()) : json::serialize(value);
}

bool is_utf8(std::string_view text) {
  if (std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; })) return true;
  json::error_code error;
  json::parser().write(json::serialize(json::string_view(text)), error);
  return !error;
}

json::value foreign_text(std::string_view text) {
  return is_utf8(text) ? json::string(text) : json::string(quote(text));
}

json::array with_foreign_text(json::array objects, std::string_view member) {
  for (json::value& object : objects) object.at(member) = foreign_text(object.at(member).as_string());
  return objects;
}

}  // namespace weft::views
