// /v1/why: why a route is or is not advertised or imported. Call it when the derived tables have settled.
#pragma once

#include "api/backend.hpp"
#include "api/message.hpp"

namespace weft::api {

Response explain_route(const Backend& backend, const Request& request);

}  // namespace weft::api
