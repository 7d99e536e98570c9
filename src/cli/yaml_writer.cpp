#include "cli/yaml.hpp"

#include <algorithm>
#include <array>
#include <boost/json/serialize.hpp>
#include <utility>

namespace weft::cli {

namespace json = boost::json;

namespace {

/// Other tools read `100:1`, `010` and `no` as numbers and booleans, so those are quoted.
bool is_plain(std::string_view text) {
  const auto is_usual = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || std::string_view("_-./").contains(static_cast<char>(letter));
  };
  if (text.empty() || !std::ranges::all_of(text, is_usual)) return false;
  const auto first = static_cast<unsigned char>(text.front());
  if (std::isdigit(first) != 0) return std::ranges::count(text, '.') > 2 || std::ranges::count(text, '-') > 3;
  const auto is_word = [&](std::string_view word) {
    return std::ranges::equal(text, word, {}, [](unsigned char letter) { return std::tolower(letter); });
  };
  constexpr std::array words{"null", "true", "false", "yes", "no", "on", "off", "y", "n"};
  return std::isalpha(first) != 0 && std::ranges::none_of(words, is_word);
}

std::string scalar_text(std::string_view text) {
  return is_plain(text) ? std::string(text) : json::serialize(json::string_view(text));
}

std::string flow_text(const json::value& value) {
  std::string text;
  const auto add = [&](const std::string& part) { text.append(text.empty() ? "" : ", ").append(part); };
  if (const json::object* members = value.if_object()) {
    for (const auto& [key, member] : *members) add(scalar_text(key) + ": " + flow_text(member));
    return '{' + text + '}';
  }
  if (const json::array* items = value.if_array()) {
    for (const json::value& item : *items) add(flow_text(item));
    return '[' + text + ']';
  }
  return value.is_string() ? scalar_text(value.get_string()) : json::serialize(value);
}

constexpr size_t widest_line = 100;

/// `lead` starts the first line, and the others are indented as far.
void add_block(std::string& out, const json::object& members, std::string lead) {
  const std::string indent(lead.size(), ' ');
  for (const auto& [key, value] : members) {
    out.append(std::exchange(lead, indent)).append(scalar_text(key)).append(":");
    const json::array* items = value.if_array();
    if (value.is_object() && !value.get_object().empty()) {
      add_block(out.append("\n"), value.get_object(), indent + "  ");
    } else if (items != nullptr && std::ranges::any_of(*items, &json::value::is_object)) {
      out += '\n';
      for (const json::value& item : *items) {
        const std::string line = indent + "  - " + flow_text(item);
        if (line.size() > widest_line && item.is_object()) {
          add_block(out, item.get_object(), indent + "  - ");
        } else {
          out.append(line).append("\n");
        }
      }
    } else {
      out.append(" ").append(flow_text(value)).append("\n");
    }
  }
}

}  // namespace

std::string yaml_text(const json::value& value) {
  if (!value.is_object() || value.get_object().empty()) return flow_text(value) + '\n';
  std::string out;
  for (const auto& [key, section] : value.get_object())
    add_block(out.append(out.empty() ? "" : "\n"), json::object{{key, section}}, "");
  return out;
}

}  // namespace weft::cli
