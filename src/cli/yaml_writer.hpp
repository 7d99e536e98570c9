// JSON to YAML that a person would write.
#pragma once

#include <boost/json/value.hpp>
#include <string>

namespace weft::cli {

std::string yaml_text(const boost::json::value& value);

}  // namespace weft::cli
