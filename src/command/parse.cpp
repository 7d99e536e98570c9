// CLI11 is slow to compile, so only this file includes it.
#include <fmt/ranges.h>

#include <CLI/CLI.hpp>

#include "command/command.hpp"

namespace weft::command {
namespace {

constexpr int usage_error = 2;

CLI::Option* bind_option(CLI::App& app, Option& option) {
  if (option.takes == Option::Takes::nothing) return app.add_flag(option.names, option.given, option.purpose);
  CLI::Option* bound = option.takes == Option::Takes::one
                           ? app.add_option(option.names, option.value, option.purpose)
                           : app.add_option(option.names, option.values, option.purpose);
  if (option.takes == Option::Takes::list) bound->allow_extra_args(false)->delimiter(',');
  if (!option.choices.empty()) bound->check(CLI::IsMember(option.choices).description(""));
  return bound->type_name(option.value_name())
      ->default_str(option.value)
      ->each([&option](const std::string&) { option.given = true; });
}

void bind_command(CLI::App& app, Command& command) {
  app.footer(fmt::format("{}{}Example{}:\n  {}", command.details, command.details.empty() ? "" : "\n\n",
                         command.examples.size() > 1 ? "s" : "", fmt::join(command.examples, "\n  ")));
  for (Option& option : command.options)
    bind_option(app, option)->required(option.is_required)->envname(option.variable);
  if (!command.commands.empty()) app.fallthrough()->require_subcommand(0, 1);
  for (Command& child : command.commands) bind_command(*app.add_subcommand(child.name, child.purpose), child);
}

const Command* chosen_in(const CLI::App& app, const Command* command) {
  for (const Command& child : command->commands) {
    if (app.got_subcommand(child.name)) return chosen_in(*app.get_subcommand(child.name), &child);
  }
  return command;
}

}  // namespace

std::expected<const Command*, int> parse(Command& program, const std::vector<std::string>& words) {
  if (!words.empty() && (words.front() == "--manual" || words.front() == "--complete")) {
    fmt::print("{}", words.front() == "--manual" ? manual(program)
                                                 : completions(program, std::span(words).subspan(1)));
    return std::unexpected(0);
  }
  CLI::App app(program.purpose, program.name);
  app.set_version_flag("--version", program.name + " " WEFT_VERSION);
  bind_command(app, program);
  try {
    app.parse(std::vector(words.rbegin(), words.rend()));
  } catch (const CLI::ParseError& error) {
    return std::unexpected(app.exit(error) == 0 ? 0 : usage_error);
  }
  if (const Command* chosen = chosen_in(app, &program); chosen->run) return chosen;
  fmt::print(stderr, "{}", app.help());
  return std::unexpected(usage_error);
}

}  // namespace weft::command
