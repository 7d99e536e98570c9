#include "cli/yaml.hpp"

#include <map>
#include <set>
#include <sstream>
#include <utility>

#include "base/text.hpp"
#include "base/yaml.hpp"
#include "cli/text_file.hpp"

namespace weft::cli {

namespace json = boost::json;

namespace {

constexpr size_t largest_file = 8 << 20;
// Limits on a file after its aliases are expanded.
constexpr size_t most_yaml_values = 1'000'000;
constexpr size_t most_yaml_bytes = 4 * largest_file;

/// The only tag is `!env NAME`, which keeps a password out of the file.
void resolve_tag(std::string_view tag, std::string_view key, Yaml& value) {
  if (tag != "!env" || key != "md5_password")
    throw YamlFault{value.line,
                    "quote a value that starts with '!'; the only tag is md5_password: !env NAME"};
  const char* secret = std::getenv(value.text.c_str());
  if (secret == nullptr || *secret == '\0')
    throw YamlFault{value.line, fmt::format("the environment variable {} is not set", quote(value.text))};
  value.text = secret;
}

/// Makes JSON of a document, with its aliases and merge keys expanded.
class Expander {
 public:
  json::array lines;
  std::vector<YamlFault> faults;

  /// A value under a key has the key's line.
  json::value expand(const Yaml& node, int line, size_t depth) {
    count(node, depth);
    lines.emplace_back(line);
    if (node.type == Yaml::Type::scalar) return json::string(node.text);
    if (node.type == Yaml::Type::null) return nullptr;
    if (node.type == Yaml::Type::mapping) {
      json::object members;
      add_members(members, node, depth);
      return members;
    }
    json::array items;
    for (const auto& child : node.children) items.push_back(expand(*child, child->line, depth + 1));
    return items;
  }

 private:
  void count(const Yaml& node, size_t depth) {
    bytes_ += node.text.size();
    if (depth > deepest_yaml) throw YamlFault{node.line, "it nests too deeply"};
    if (++values_ > most_yaml_values || bytes_ > most_yaml_bytes)
      throw YamlFault{node.line, "it is too large once its aliases are expanded"};
  }

  /// Its own keys come before those that `<<` merges in, and so win.
  void add_members(json::object& members, const Yaml& mapping, size_t depth) {
    std::map<std::string_view, int> own;
    std::vector<const Yaml*> merged;
    for (size_t i = 0; i < mapping.children.size(); i += 2) {
      const Yaml& key = *mapping.children[i];
      const Yaml& value = *mapping.children[i + 1];
      count(key, depth);
      if (key.type != Yaml::Type::scalar) {
        faults.push_back({key.line, "a key must be a word; quote it"});
      } else if (const auto [first, added] = own.emplace(key.text, key.line); !added) {
        faults.push_back({key.line, fmt::format("this key is already at line {}", first->second)});
      } else if (key.text == "<<" && value.type == Yaml::Type::list) {
        for (const auto& child : value.children) merged.push_back(child.get());
      } else if (key.text == "<<") {
        merged.push_back(&value);
      } else if (!members.contains(key.text)) {
        members.emplace(key.text, expand(value, key.line, depth + 1));
      }
    }
    for (const Yaml* other : merged) {
      count(*other, depth + 1);
      if (other->type != Yaml::Type::mapping) throw YamlFault{other->line, "<< merges only mappings"};
      add_members(members, *other, depth + 1);
    }
  }

  size_t values_ = 0;
  size_t bytes_ = 0;
};

/// yaml-cpp reads a whole run of brackets into memory before it reports the first.
void check_brackets(std::string_view text) {
  constexpr size_t most_open = 1000;
  size_t open = 0;
  int line = 1;
  for (const char letter : text) {
    if (letter == '\n') ++line;
    if ((letter == ']' || letter == '}') && open > 0) --open;
    if ((letter == '[' || letter == '{') && ++open > most_open) throw YamlFault{line, "it nests too deeply"};
  }
}

/// Rewords a fault of the parser, and looks for its likely cause.
YamlFault explain(const YamlFault& fault, const std::string& text) {
  std::istringstream stream(text);
  // What follows a colon in its message is a piece of the file, perhaps of a secret.
  const std::string what = "this is not valid YAML: " + fault.message.substr(0, fault.message.find(':'));
  int line = 0;
  for (std::string read; line < fault.line && std::getline(stream, read);) {
    ++line;
    if (read.substr(0, read.find('#')).contains("\xc2\xa0"))
      return {line, what + "; it has a no-break space"};
    if (line >= fault.line && read.substr(0, read.find_first_not_of(" \t")).contains('\t'))
      return {line, what + "; indent with spaces, not tabs"};
  }
  return {line, what + "; check the indentation, quotes and brackets here and above"};
}

}  // namespace

json::array read_yaml(const std::string& path) {
  const std::string name = path == "-" ? "stdin" : path;
  const std::string text = read_text_file(path, name, largest_file);
  // The API takes no longer name.
  const std::string short_name = name.size() > 200 ? name.substr(name.rfind('/') + 1) : name;
  json::array documents;
  Expander expander;
  try {
    check_brackets(text);
    // Without a last line, yaml-cpp takes all that follows an unclosed quote for one value.
    std::istringstream stream(text + "\n#");
    const auto add_document = [&](const Yaml& root) {
      if (root.type == Yaml::Type::null) return true;
      json::value content = expander.expand(root, root.line, 0);
      documents.push_back(json::object{{"name", short_name},
                                       {"content", std::move(content)},
                                       {"lines", std::exchange(expander.lines, {})}});
      return true;
    };
    parse_yaml(stream, add_document, resolve_tag);
    if (documents.empty()) throw YamlFault{1, "it is empty; write {} if that is meant"};
  } catch (const YamlFault& fault) {
    expander.faults.push_back(fault.from_parser ? explain(fault, text) : fault);
  }
  std::set<std::pair<int, std::string>> faults;
  for (const YamlFault& fault : expander.faults) faults.emplace(fault.line, fault.message);
  std::string report;
  for (const auto& [line, message] : faults)
    report += fmt::format("{}{}:{}: {}", report.empty() ? "" : "\n", name, line, message);
  if (!report.empty()) throw std::runtime_error(report);
  return documents;
}

}  // namespace weft::cli
