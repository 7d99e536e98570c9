// Site files as people save them, to JSON and back. Failures are thrown, worded for the user.
#pragma once

#include <boost/json/value.hpp>
#include <string>

namespace weft::cli {

/// Each document of a file as /v1/apply takes it: `name`, `content` and `lines`. Every scalar stays a string,
/// so that `100:1`, `no` and `010` mean what they say. The path `-` is standard input.
boost::json::array read_yaml(const std::string& path);

/// JSON to YAML that a person would write. yaml-cpp's emitter would change what is exported: it leaves
/// `100:1` and `no` unquoted, escapes strings differently, and cannot choose flow or block style by a line's
/// width.
std::string yaml_text(const boost::json::value& value);

}  // namespace weft::cli
