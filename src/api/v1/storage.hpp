// /v1/cluster, /v1/backup and /v1/restore.
#pragma once

#include "api/message.hpp"
#include "views/backend.hpp"

namespace weft::api {

Response cluster_status(const Backend& backend);
Response backup(const Backend& backend);
void serve_release(const Backend& backend, const Request& request, const Reply& reply);
void serve_restore(const Backend& backend, const Request& request, const Reply& reply);

}  // namespace weft::api
