// The operations of /v1 that are more than a view. v1.cpp gives each its route.
#pragma once

#include "api/message.hpp"
#include "api/openstack/board.hpp"
#include "views/backend.hpp"

namespace weft::api {

// actions.cpp: what an operator asks of switches and neighbours.
void serve_sync(const Backend& backend, Duration timeout, const Reply& reply);
/// `action` is drain, undrain or forget.
void serve_host(const Backend& backend, const std::string& name, const std::string& action,
                const Reply& reply);
Response reset_neighbor(const Backend& backend, const std::string& text);
void serve_check(const Backend& backend, Duration timeout, const Reply& reply);
Response forget_device(const Backend& backend, const std::string& name);

// ports.cpp: where ports are, with the status that Neutron is told.
void serve_port(const Backend& backend, StatusBoard& board, const std::string& id, const Reply& reply);
void serve_ports(const Backend& backend, StatusBoard& board, const Request& request, const Reply& reply);

// site_files.cpp.
void serve_apply(const Backend& backend, const Request& request, const Reply& reply);
void serve_plan(const Backend& backend, const Request& request, const Reply& reply);
Response exported_site(const Backend& backend, const Request& request);

// storage.cpp.
Response cluster_status(const Backend& backend);
Response backup(const Backend& backend);
void serve_release(const Backend& backend, const Request& request, const Reply& reply);
void serve_restore(const Backend& backend, const Request& request, const Reply& reply);

// openapi.cpp and trace.cpp.
Response openapi_document();
void serve_trace(const Backend& backend, const Request& request, const Reply& reply);

}  // namespace weft::api
