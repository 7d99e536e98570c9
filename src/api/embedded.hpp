// The files that are compiled into weftd: the dashboard, and the description of /v1.
#pragma once

#include "api/message.hpp"

namespace weft::api {

/// `path` is relative to src/api.
Response embedded_file(std::string_view path);

/// The path is that of the dashboard's page or of one of its files.
bool is_dashboard(const Request& request);
Response dashboard(const Request& request);

}  // namespace weft::api
