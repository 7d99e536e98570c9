// A program's man page, made from its tree of commands.
#pragma once

#include "command/command.hpp"

namespace weft::command {

/// In man(7)'s macros.
std::string manual(const Command& program);

}  // namespace weft::command
