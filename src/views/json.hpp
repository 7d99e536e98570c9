// Values as JSON.
#pragma once

#include <boost/json/serialize.hpp>
#include <boost/json/value.hpp>

#include "base/error.hpp"

namespace weft::views {

namespace json = boost::json;

/// {"name": value}.
json::object wrap(std::string_view name, json::value value);

inline json::value text_of(const Printable auto& value) { return json::string(value.to_string()); }

template <Printable T>
json::value text_of(const std::optional<T>& value) {
  return value ? text_of(*value) : json::value();
}

json::array texts_of(const auto& values) {
  json::array texts;
  for (const auto& value : values) texts.push_back(text_of(value));
  return texts;
}

/// A string as it is, and any other value as JSON.
std::string plain_text(const json::value& value);

bool is_utf8(std::string_view text);
/// Text that a switch or a peer chose, which may not be UTF-8, as a valid JSON string.
json::value foreign_text(std::string_view text);
/// The same for one member of each object in a list.
json::array with_foreign_text(json::array objects, std::string_view member);

}  // namespace weft::views
