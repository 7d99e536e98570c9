// weft plug: the one command that acts on the machine where it runs.
#pragma once

#include "cli/client.hpp"

namespace weft::cli {

/// The id of the one guest port with this name.
std::string find_port(const Client& client, const std::string& name);
/// Puts a local interface on the integration bridge as this port.
void plug(const std::string& port_id, const std::string& interface);

}  // namespace weft::cli
