#include "command/command.hpp"

#include <fmt/ranges.h>

namespace weft::command {

Option& Option::required() {
  is_required = true;
  return *this;
}

Option& Option::one_of(std::vector<std::string> allowed) {
  choices = std::move(allowed);
  return *this;
}

Option& Option::or_variable(std::string name) {
  variable = std::move(name);
  return *this;
}

Option& Option::by_default(std::string text) {
  value = std::move(text);
  return *this;
}

std::string Option::value_name() const {
  return choices.empty() ? type : fmt::to_string(fmt::join(choices, "|"));
}

Command& Command::add(std::string word, std::string what, std::vector<std::string> lines) {
  return commands.emplace_back(
      Command{.name = std::move(word), .purpose = std::move(what), .examples = std::move(lines)});
}

Option& Command::option(std::string names, std::string type, std::string what) {
  return options.emplace_back(
      Option{.names = std::move(names), .purpose = std::move(what), .type = std::move(type)});
}

Option& Command::list(std::string names, std::string type, const std::string& what) {
  Option& added = option(std::move(names), std::move(type), what + "; may be repeated");
  added.takes = Option::Takes::list;
  return added;
}

Option& Command::flag(std::string names, std::string what) {
  Option& added = option(std::move(names), "", std::move(what));
  added.takes = Option::Takes::nothing;
  return added;
}

Option& Command::argument(std::string word, std::string what) {
  return option(std::move(word), "", std::move(what)).required();
}

}  // namespace weft::command
