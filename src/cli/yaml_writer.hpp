// JSON to YAML that a person would write. yaml-cpp's emitter would change what is exported: it leaves `100:1`
// and `no` unquoted, escapes strings differently, and cannot choose flow or block style by a line's width.
#pragma once

#include <boost/json/value.hpp>
#include <string>

namespace weft::cli {

std::string yaml_text(const boost::json::value& value);

}  // namespace weft::cli
