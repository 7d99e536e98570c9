// Site files as people save them, to JSON. Failures are thrown, worded for the user.
#pragma once

#include <boost/json/value.hpp>
#include <string>

namespace weft::cli {

/// Each document of a file as /v1/apply takes it: `name`, `content` and `lines`. Every scalar stays a string,
/// so that `100:1`, `no` and `010` mean what they say. The path `-` is standard input.
boost::json::array read_yaml(const std::string& path);

}  // namespace weft::cli
