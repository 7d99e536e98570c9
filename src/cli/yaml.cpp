#include "cli/yaml.hpp"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <map>
#include <memory>
#include <set>
#include <sstream>

#include "base/text.hpp"
#include "cli/text_file.hpp"

namespace weft::cli {

namespace json = boost::json;

namespace {

constexpr size_t largest_file = 8 << 20;
// These hold once aliases are expanded.
constexpr size_t most_yaml_values = 1'000'000;
constexpr size_t most_yaml_bytes = 4 * largest_file;
constexpr size_t deepest_yaml = 16;

struct Yaml {
  enum class Type : uint8_t { null, scalar, list, mapping };

  Type type = Type::null;
  int line = 0;
  std::string text;
  /// A mapping's keys and values take turns. An alias shares its anchor's node, so it costs nothing here.
  std::vector<std::shared_ptr<const Yaml>> children;
};

struct Fault {
  int line;
  std::string message;
};

class TreeBuilder : public YAML::EventHandler {
 public:
  std::shared_ptr<const Yaml> root;

  void OnDocumentStart(const YAML::Mark& mark) override {
    // yaml-cpp gives empty documents without end at a stray comma.
    if (std::exchange(start_, mark.pos) == mark.pos) throw Fault{mark.line + 1, "this is not valid YAML"};
    anchors_.clear();
  }
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    // Its mark is that of whatever follows.
    add(std::make_shared<Yaml>(Yaml{.line = open_.empty() ? mark.line + 1 : last_line_}), anchor);
  }
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    if (!anchors_.contains(anchor)) throw Fault{mark.line + 1, "an alias is inside its own anchor"};
    add(anchors_[anchor], YAML::NullAnchor);
  }
  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& text) override {
    last_line_ = mark.line + 1;
    add(std::make_shared<Yaml>(Yaml{Yaml::Type::scalar, last_line_, resolved(tag, text)}), anchor);
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(Yaml::Type::list, mark, anchor);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(Yaml::Type::mapping, mark, anchor);
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override { close(); }

 private:
  std::string resolved(const std::string& tag, const std::string& text) const {
    if (tag == "?" || tag == "!" || tag == "tag:yaml.org,2002:str") return text;
    const bool for_secret = !open_.empty() && !open_.back().first->children.empty() &&
                            open_.back().first->children.back()->text == "md5_password";
    if (tag != "!env" || !for_secret)
      throw Fault{last_line_, "quote a value that starts with '!'; the only tag is md5_password: !env NAME"};
    const char* value = std::getenv(text.c_str());
    if (value == nullptr || *value == '\0')
      throw Fault{last_line_, fmt::format("the environment variable {} is not set", quote(text))};
    return value;
  }

  void open(Yaml::Type type, const YAML::Mark& mark, YAML::anchor_t anchor) {
    last_line_ = mark.line + 1;
    if (open_.size() == deepest_yaml) throw Fault{last_line_, "it nests too deeply"};
    open_.emplace_back(std::make_shared<Yaml>(Yaml{type, last_line_}), anchor);
  }

  void close() {
    const auto [node, anchor] = open_.back();
    open_.pop_back();
    add(node, anchor);
  }

  void add(const std::shared_ptr<const Yaml>& node, YAML::anchor_t anchor) {
    if (anchor != YAML::NullAnchor) {
      // A long chain of anchors would overflow the stack when it is freed.
      constexpr size_t most_anchors = 10'000;
      if (anchors_.size() == most_anchors) throw Fault{last_line_, "it has too many anchors"};
      anchors_[anchor] = node;
    }
    if (open_.empty()) {
      root = node;
    } else {
      open_.back().first->children.push_back(node);
    }
  }

  std::vector<std::pair<std::shared_ptr<Yaml>, YAML::anchor_t>> open_;
  std::map<YAML::anchor_t, std::shared_ptr<const Yaml>> anchors_;
  int start_ = -1;
  int last_line_ = 1;
};

class Expander {
 public:
  json::array lines;
  std::vector<Fault> faults;

  /// A value under a key has the key's line.
  json::value expand(const Yaml& node, int line, size_t depth) {
    spend(node, depth);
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
  void spend(const Yaml& node, size_t depth) {
    bytes_ += node.text.size();
    if (depth > deepest_yaml) throw Fault{node.line, "it nests too deeply"};
    if (++values_ > most_yaml_values || bytes_ > most_yaml_bytes)
      throw Fault{node.line, "it is too large once its aliases are expanded"};
  }

  /// Its own keys come before those that `<<` merges in, and so win.
  void add_members(json::object& members, const Yaml& mapping, size_t depth) {
    std::map<std::string_view, int> own;
    std::vector<const Yaml*> merged;
    for (size_t i = 0; i < mapping.children.size(); i += 2) {
      const Yaml& key = *mapping.children[i];
      const Yaml& value = *mapping.children[i + 1];
      spend(key, depth);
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
      spend(*other, depth + 1);
      if (other->type != Yaml::Type::mapping) throw Fault{other->line, "<< merges only mappings"};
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
    if ((letter == '[' || letter == '{') && ++open > most_open) throw Fault{line, "it nests too deeply"};
  }
}

Fault syntax_fault(const YAML::Exception& error, const std::string& text) {
  std::istringstream stream(text);
  // What follows a colon in its message is a piece of the file, perhaps of a secret.
  const std::string what = "this is not valid YAML: " + error.msg.substr(0, error.msg.find(':'));
  int line = 0;
  for (std::string read; line <= error.mark.line && std::getline(stream, read);) {
    ++line;
    if (read.substr(0, read.find('#')).contains("\xc2\xa0"))
      return {line, what + "; it has a no-break space"};
    if (line > error.mark.line && read.substr(0, read.find_first_not_of(" \t")).contains('\t'))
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
    YAML::Parser parser(stream);
    for (TreeBuilder builder; parser.HandleNextDocument(builder);) {
      if (builder.root->type == Yaml::Type::null) continue;
      json::value content = expander.expand(*builder.root, builder.root->line, 0);
      documents.push_back(json::object{{"name", short_name},
                                       {"content", std::move(content)},
                                       {"lines", std::exchange(expander.lines, {})}});
    }
    if (documents.empty()) throw Fault{1, "it is empty; write {} if that is meant"};
  } catch (const Fault& fault) {
    expander.faults.push_back(fault);
  } catch (const YAML::Exception& error) {
    expander.faults.push_back(syntax_fault(error, text));
  }
  std::set<std::pair<int, std::string>> faults;
  for (const auto& [line, message] : expander.faults) faults.emplace(line, message);
  std::string report;
  for (const auto& [line, message] : faults)
    report += fmt::format("{}{}:{}: {}", report.empty() ? "" : "\n", name, line, message);
  if (!report.empty()) throw std::runtime_error(report);
  return documents;
}

}  // namespace weft::cli
