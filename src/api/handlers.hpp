// The three APIs. `path` is what follows an API's own prefix, and `request` lives only during the call.
#pragma once

#include "api/message.hpp"
#include "views/backend.hpp"

namespace weft::api {

class OpenStack;

void serve_neutron(const Backend& backend, const Request& request, Segments path, const Reply& reply);
void serve_restconf(const Backend& backend, const Request& request, Segments path, const Reply& reply);
void serve_v1(const Backend& backend, OpenStack& openstack, const Request& request, const Reply& reply);

}  // namespace weft::api
