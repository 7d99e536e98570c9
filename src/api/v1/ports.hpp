// /v1/ports: where ports are, with the status that Neutron is told.
#pragma once

#include "api/message.hpp"
#include "api/openstack/board.hpp"

namespace weft::api {

void serve_port(const Backend& backend, StatusBoard& board, const std::string& id, const Reply& reply);
void serve_ports(const Backend& backend, StatusBoard& board, const Request& request, const Reply& reply);

}  // namespace weft::api
