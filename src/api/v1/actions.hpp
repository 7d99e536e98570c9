// What an operator asks of switches and neighbours: /v1/sync, and the actions under /v1/hosts and /v1/bgp.
#pragma once

#include "api/message.hpp"
#include "views/backend.hpp"

namespace weft::api {

void serve_sync(const Backend& backend, Duration timeout, const Reply& reply);
/// `action` is drain, undrain or forget.
void serve_host(const Backend& backend, const std::string& name, const std::string& action,
                const Reply& reply);
Response reset_neighbor(const Backend& backend, const std::string& text);
void serve_check(const Backend& backend, Duration timeout, const Reply& reply);
Response clear_duplicates(const Backend& backend);
Response forget_device(const Backend& backend, const std::string& name);

}  // namespace weft::api
