// The families of weft's commands. Each adds itself in its own file, and main.cpp gives the order.
#pragma once

#include "cli/session.hpp"

namespace weft::cli {

void add_site_files(Command& weft, Session& session);
void add_plug(Command& weft, Session& session);
void add_views(Command& weft, Session& session);
void add_trace(Command& weft, Session& session);
void add_why(Command& weft, Session& session);
void add_check(Command& weft, Session& session);
void add_bgp(Command& weft, Session& session);
void add_vpns(Command& weft, Session& session);
void add_tunnel_endpoints(Command& weft, Session& session);
void add_hosts(Command& weft, Session& session);
void add_bridging(Command& weft, Session& session);
void add_storage(Command& weft, Session& session);

}  // namespace weft::cli
