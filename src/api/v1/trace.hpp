// GET /v1/trace.
#pragma once

#include "api/message.hpp"
#include "views/backend.hpp"

namespace weft::api {

void serve_trace(const Backend& backend, const Request& request, const Reply& reply);

}  // namespace weft::api
