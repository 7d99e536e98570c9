// /v1/topology: as much of the site's graph as a picture can hold.
#pragma once

#include "api/backend.hpp"
#include "api/message.hpp"

namespace weft::api {

/// Call it when the derived tables have settled.
Response topology(const Backend& backend, const Request& request);

}  // namespace weft::api
