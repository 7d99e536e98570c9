// /v1/fib.
#pragma once

#include "api/backend.hpp"
#include "api/message.hpp"

namespace weft::api {

/// Call it when the derived tables have settled.
Response fib(const Backend& backend, const Request& request);

}  // namespace weft::api
