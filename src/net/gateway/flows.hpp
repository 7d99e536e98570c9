// What plain forwarding and NAT share at a router's gateway.
#pragma once

#include "net/core/program.hpp"

namespace weft::net {

Actions cross_out(const Outside& outside);
Actions cross_in(const ActiveRouter& router);
/// Sends what `match` selects to the host that acts on it, and has that host act.
void send_out(Derivation& d, const Gateway& gateway, const Chassis& host, uint16_t priority,
              const Match& match, const Actions& act);

}  // namespace weft::net
