// Reads a command line against a tree of commands.
#pragma once

#include <expected>

#include "command/command.hpp"

namespace weft::command {

/// Fills in the options, and gives the command to run. Or else it has printed help, the version or what is
/// wrong, and gives the exit status. A command's options may also follow the commands under it.
/// Two first words are for programs: --manual prints the man page, and --complete serves the shells.
std::expected<const Command*, int> parse(Command& program, const std::vector<std::string>& words);

}  // namespace weft::command
