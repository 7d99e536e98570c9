// A program's man page, made from its tree of commands.
#include <fmt/ranges.h>

#include <algorithm>

#include "command/command.hpp"

namespace weft::command {
namespace {

/// One line of text that roff prints as it is, so that examples can be copied.
std::string roff_line(std::string_view text) {
  std::string line = "\\&";
  for (const char letter : text) {
    switch (letter) {
      case '\\': line += "\\e"; break;
      case '-': line += "\\-"; break;
      case '\'': line += "\\(aq"; break;
      case '~': line += "\\(ti"; break;
      case '\n': line += "\n\\&"; break;
      default: line += letter;
    }
  }
  return line + "\n";
}

std::string usage_line(const std::string& path, const Command& command) {
  std::string line = path;
  if (!std::ranges::all_of(command.options, &Option::positional)) line += " [OPTIONS]";
  for (const Option& option : command.options) {
    if (option.positional())
      line += option.is_required ? " <" + option.names + ">" : " [<" + option.names + ">]";
  }
  if (!command.commands.empty()) line += command.run ? " [COMMAND]" : " COMMAND";
  return ".B " + roff_line(line);
}

std::string option_list(const Command& command) {
  std::string text;
  for (const Option& option : command.options) {
    const std::string names = fmt::to_string(fmt::join(option.spellings(), ", "));
    text +=
        ".TP\n.B " + roff_line((option.positional() ? "<" + names + ">" : names) + " " + option.value_name());
    std::string about = option.purpose + ".";
    if (option.is_required && !option.positional()) about += " Required.";
    if (!option.variable.empty()) about += fmt::format(" Or set {}.", option.variable);
    if (!option.value.empty()) about += fmt::format(" The default is {}.", option.value);
    text += roff_line(about);
  }
  return text;
}

std::string description(const Command& command) {
  return roff_line(command.purpose + ".") +
         (command.details.empty() ? "" : ".PP\n" + roff_line(command.details));
}

std::string example_lines(const Command& command) {
  return ".EX\n" + roff_line(fmt::to_string(fmt::join(command.examples, "\n"))) + ".EE\n";
}

std::string command_sections(const std::string& path, const Command& parent) {
  std::string text;
  for (const Command& command : parent.commands) {
    const std::string name = path + " " + command.name;
    text += fmt::format(".SS {}{}.PP\n{}{}.PP\nFor example:\n.IP\n{}{}", roff_line(name),
                        usage_line(name, command), description(command), option_list(command),
                        example_lines(command), command_sections(name, command));
  }
  return text;
}

}  // namespace

std::string manual(const Command& program) {
  const bool daemon = program.name == "weftd";
  // Lines stay ragged and words whole, since many are flags and paths.
  std::string page = fmt::format(".TH {} {} \"\" \"Weft {}\" \"Weft Manual\"\n.nh\n.ad l\n",
                                 daemon ? "WEFTD" : "WEFT", daemon ? 8 : 1, WEFT_VERSION);
  page += fmt::format(".SH NAME\n{} \\- {}\n", program.name, program.purpose);
  page += ".SH SYNOPSIS\n" + usage_line(program.name, program);
  page += ".SH DESCRIPTION\n" + description(program);
  page += ".SH OPTIONS\n" + option_list(program);
  page += ".TP\n.B \\-h, \\-\\-help\nPrint help, with examples.\n.TP\n.B \\-\\-version\nPrint the version.\n";
  if (!program.commands.empty()) page += ".SH COMMANDS\n" + command_sections(program.name, program);
  page += ".SH EXAMPLES\n" + example_lines(program);
  return page + fmt::format(".SH SEE ALSO\n.BR {},\nand the rest of the manual in\n.IR {} .\n",
                            daemon ? "weft (1)" : "weftd (8)", "/usr/share/doc/weft");
}

}  // namespace weft::command
