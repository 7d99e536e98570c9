// What answers a request: three APIs and the dashboard. `request` lives only during the call.
#pragma once

#include "api/message.hpp"
#include "views/backend.hpp"

namespace weft::api {

class OpenStack;

// `path` is what follows an API's own prefix.
void serve_neutron(const Backend& backend, const Request& request, Segments path, const Reply& reply);
void serve_restconf(const Backend& backend, const Request& request, Segments path, const Reply& reply);
void serve_v1(const Backend& backend, OpenStack& openstack, const Request& request, const Reply& reply);

/// A file that is compiled into weftd. `path` is relative to src/api.
Response embedded_file(std::string_view path);

/// The path is that of the dashboard's page or of one of its files.
bool is_dashboard(const Request& request);
Response dashboard(const Request& request);

}  // namespace weft::api
