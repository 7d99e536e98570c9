// Answers for the names and addresses of the asker's neighbours, and passes other queries on.
#pragma once

#include "respond/context.hpp"

namespace weft::respond {

void answer_dns(const Context& context, const Punted& punted);

}  // namespace weft::respond
