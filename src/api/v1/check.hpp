// /v1/check: all that is not as it should be, after a fresh look at every switch.
#pragma once

#include "api/backend.hpp"
#include "api/message.hpp"

namespace weft::api {

void serve_check(const Backend& backend, Duration timeout, const Reply& reply);

}  // namespace weft::api
