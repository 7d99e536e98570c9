// What plain forwarding and NAT share at a router's gateway.
#pragma once

#include "net/core/program.hpp"

namespace weft::net {

Actions cross_out(const Outside& outside);
Actions cross_in(const ActiveRouter& router);
/// Takes a frame from the provider network as one that has come to the router's gateway.
Actions enter_from_wire(const Gateway& gateway);
/// Lets a host send the router's packets to the provider network.
void leave_from(Derivation& d, const Gateway& gateway, const Chassis& host);
/// Sends what `match` selects to the host that acts on it, and has that host act.
void send_out(Derivation& d, const Gateway& gateway, const Chassis& host, uint16_t priority,
              const Match& match, const Actions& act);

}  // namespace weft::net
