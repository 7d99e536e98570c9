// A program's tree of commands as plain data. The parser, --help, the man pages and shell completion are all
// made from it, so they cannot disagree.
#pragma once

#include <expected>
#include <functional>
#include <list>
#include <span>
#include <string>
#include <vector>

#include "base/text.hpp"

namespace weft::command {

/// A flag, an option or a positional argument. Parsing leaves here what the user gave.
struct Option {
  enum class Takes {
    nothing,
    one,
    /// One for each time it is given, or several with commas between them.
    list,
    /// All the words up to the next option.
    words,
  };

  /// "-f,--file", or a bare word for a positional argument.
  std::string names;
  std::string purpose;
  /// What help calls the value. Shells complete FILE and DIR.
  std::string type;
  Takes takes = Takes::one;
  bool is_required = false;
  std::vector<std::string> choices;
  /// The environment variable that stands in for it.
  std::string variable;

  /// The default, until a value is given.
  std::string value;
  std::vector<std::string> values;
  bool given = false;

  Option& required();
  Option& one_of(std::vector<std::string> allowed);
  Option& or_variable(std::string name);
  Option& by_default(std::string text);
  bool positional() const { return !names.starts_with('-'); }
  std::vector<std::string_view> spellings() const { return split(names, ','); }
  /// Its choices, or else its type.
  std::string value_name() const;
};

/// What its methods add never moves, so `run` may capture the options by reference.
struct Command {
  std::string name;
  /// One line, with no full stop.
  std::string purpose;
  /// Whole command lines. A test parses each.
  std::vector<std::string> examples;
  /// More to say in the command's own help.
  std::string details;
  std::list<Option> options;
  std::list<Command> commands;
  /// Empty if it only groups other commands. It throws its failure, worded for the user.
  std::function<void()> run;

  Command& add(std::string word, std::string what, std::vector<std::string> lines);
  Option& option(std::string names, std::string type, std::string what);
  Option& list(std::string names, std::string type, const std::string& what);
  Option& flag(std::string names, std::string what);
  /// A positional argument, which is required.
  Option& argument(std::string word, std::string what);
};

/// Fills in the options, and gives the command to run. Or else it has printed help, the version or what is
/// wrong, and gives the exit status. A command's options may also follow the commands under it.
/// Two first words are for programs: --manual prints the man page, and --complete serves the shells.
std::expected<const Command*, int> parse(Command& program, const std::vector<std::string>& words);

/// The program's man page, in man(7)'s macros.
std::string manual(const Command& program);

/// What may stand for the last of `words`, which follow the program's name: lines of a word, a tab and its
/// purpose. Or else the one line FILE or DIR, for the shell to find the names.
std::string completions(const Command& program, std::span<const std::string> words);

/// Adds the command `completion SHELL`, which prints a script for weft and weftd.
void add_completion(Command& program);

}  // namespace weft::command
