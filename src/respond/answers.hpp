// The answers that need no memory of earlier packets.
#pragma once

#include "respond/context.hpp"

namespace weft::respond {

void answer_neighbor_solicitation(const Context& context, const Punted& punted);
void answer_expired(const Context& context, const Punted& punted);
void answer_too_big(const Context& context, const Punted& punted);
void answer_unreachable(const Context& context, const Punted& punted, packet::Unreachable what);
void answer_dhcp(const Context& context, const Punted& punted);

}  // namespace weft::respond
