// Shell completion. The scripts ask the program itself, so they need no change when its commands do.
#pragma once

#include <span>

#include "command/command.hpp"

namespace weft::command {

/// What may stand for the last of `words`, which follow the program's name: lines of a word, a tab and its
/// purpose. Or else the one line FILE or DIR, for the shell to find the names.
std::string completions(const Command& program, std::span<const std::string> words);

/// Adds the command `completion SHELL`, which prints a script for weft and weftd.
void add_completion(Command& program);

}  // namespace weft::command
