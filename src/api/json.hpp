// JSON in requests and responses.
#pragma once

#include "api/message.hpp"
#include "views/json.hpp"

namespace weft::api {

constexpr size_t deepest_nesting = 32;

/// A body must be an object. A byte order mark and trailing commas are let pass.
Result<json::object> parse_body(std::string_view text);

inline Response respond(const json::object& body, unsigned status = 200) {
  return {status, json::serialize(body)};
}

}  // namespace weft::api
