// /v1/apply, /v1/plan and /v1/export.
#pragma once

#include "api/message.hpp"
#include "views/backend.hpp"

namespace weft::api {

void serve_apply(const Backend& backend, const Request& request, const Reply& reply);
void serve_plan(const Backend& backend, const Request& request, const Reply& reply);
Response exported_site(const Backend& backend, const Request& request);

}  // namespace weft::api
