#include "base/yaml.hpp"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include <map>
#include <utility>

namespace weft {
namespace {

/// yaml-cpp's own tree has no limits on depth or anchors, and lets an alias contain itself.
class YamlBuilder : public YAML::EventHandler {
 public:
  explicit YamlBuilder(const OnYamlTag& on_tag) : on_tag_(&on_tag) {}

  std::shared_ptr<const Yaml> root;

  void OnDocumentStart(const YAML::Mark& mark) override {
    // yaml-cpp gives an endless run of empty documents at a stray comma.
    if (std::exchange(start_, mark.pos) == mark.pos) throw YamlFault{mark.line + 1, "this is not valid YAML"};
    anchors_.clear();
  }
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    // yaml-cpp gives a missing value the position of whatever follows it, so the line before is used.
    add(std::make_shared<Yaml>(Yaml{.line = open_.empty() ? mark.line + 1 : last_line_}), anchor);
  }
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    if (!anchors_.contains(anchor)) throw YamlFault{mark.line + 1, "an alias is inside its own anchor"};
    add(anchors_[anchor], YAML::NullAnchor);
  }
  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& text) override {
    last_line_ = mark.line + 1;
    const auto node = std::make_shared<Yaml>(Yaml{Yaml::Type::scalar, last_line_, text});
    if (*on_tag_ && tag != "?" && tag != "!" && tag != "tag:yaml.org,2002:str") {
      const bool is_first = open_.empty() || open_.back().node->children.empty();
      (*on_tag_)(tag, is_first ? "" : open_.back().node->children.back()->text, *node);
    }
    add(node, anchor);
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
  /// A list or mapping whose end has not been read.
  struct Open {
    std::shared_ptr<Yaml> node;
    YAML::anchor_t anchor;
  };

  void open(Yaml::Type type, const YAML::Mark& mark, YAML::anchor_t anchor) {
    last_line_ = mark.line + 1;
    if (open_.size() == deepest_yaml) throw YamlFault{last_line_, "it nests too deeply"};
    open_.push_back({std::make_shared<Yaml>(Yaml{type, last_line_}), anchor});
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
      if (anchors_.size() == most_anchors) throw YamlFault{last_line_, "it has too many anchors"};
      anchors_[anchor] = node;
    }
    if (open_.empty()) {
      root = node;
    } else {
      open_.back().node->children.push_back(node);
    }
  }

  const OnYamlTag* on_tag_;
  std::vector<Open> open_;
  std::map<YAML::anchor_t, std::shared_ptr<const Yaml>> anchors_;
  int start_ = -1;
  int last_line_ = 1;
};

}  // namespace

void parse_yaml(std::istream& input, const std::function<bool(const Yaml&)>& on_document,
                const OnYamlTag& on_tag) try {
  YAML::Parser parser(input);
  for (YamlBuilder builder(on_tag); parser.HandleNextDocument(builder);) {
    if (!on_document(*builder.root)) return;
  }
} catch (const YAML::Exception& error) {
  throw YamlFault{error.mark.line + 1, error.msg, true};
}

std::optional<bool> parse_yaml_bool(std::string_view text) {
  bool value = false;
  if (!YAML::convert<bool>::decode(YAML::Node(std::string(text)), value)) return std::nullopt;
  return value;
}

}  // namespace weft
