// The metadata of a port that has its own, in the layouts of cloud-init's OpenStack and NoCloud sources.
#pragma once

#include <boost/json/value.hpp>

#include "base/ids.hpp"
#include "metadata/http.hpp"

namespace weft::metadata {

/// `port` is its stored document, and `name` its host name with the domain.
Response own_data(const Uuid& id, const boost::json::value& port, const std::string& name,
                  const Request& request);

}  // namespace weft::metadata
