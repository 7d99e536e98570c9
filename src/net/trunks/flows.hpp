// What a trunk adds to the flows of its ports.
#pragma once

#include "net/core/program.hpp"

namespace weft::net {

/// Keeps every tag but those of its subports off a parent's interface.
void add_parent_port(const Program& host, OfPort port);
/// Untags a subport's frames and does `admit`. Returns the actions that send a copy of a frame to it.
Actions add_subport(const Program& host, const Binding& port, const Actions& admit);

}  // namespace weft::net
