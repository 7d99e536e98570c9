// Look-ups in a server's answer, which may leave out what is empty. Input that must be checked, and refused
// with the path of its fault, is read with JsonField.
#pragma once

#include <boost/json/value.hpp>
#include <span>

namespace weft {

/// Null if it is absent, or if `object` is not an object.
inline const boost::json::value& member_of(const boost::json::value& object, std::string_view name) {
  static const boost::json::value none;
  const boost::json::value* found = object.is_object() ? object.get_object().if_contains(name) : nullptr;
  return found != nullptr ? *found : none;
}

/// Empty unless the member is a list.
inline std::span<const boost::json::value> items_of(const boost::json::value& object, std::string_view name) {
  const boost::json::array* all = member_of(object, name).if_array();
  return all != nullptr ? std::span(all->data(), all->size()) : std::span<const boost::json::value>();
}

}  // namespace weft
