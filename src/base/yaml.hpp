// The one YAML reader, for site files and settings. It keeps each node's line, and takes all scalars as text.
#pragma once

#include <cstdint>
#include <functional>
#include <iosfwd>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace weft {

constexpr size_t deepest_yaml = 16;

struct Yaml {
  enum class Type : uint8_t { null, scalar, list, mapping };

  Type type = Type::null;
  int line = 0;
  std::string text;
  /// A mapping's keys and values alternate, and a key may be repeated. An alias shares its anchor's node.
  std::vector<std::shared_ptr<const Yaml>> children;
};

struct YamlFault {
  int line = 0;
  std::string message;
  /// The message is yaml-cpp's, and may quote the file.
  bool from_parser = false;
};

/// Gets each scalar that has a tag other than !!str, with the text of the node before it. It may change it.
using OnYamlTag = std::function<void(std::string_view tag, std::string_view key, Yaml& value)>;

/// Reads documents until `on_document` returns false. Without `on_tag`, tags are ignored. Throws YamlFault.
void parse_yaml(std::istream& input, const std::function<bool(const Yaml&)>& on_document,
                const OnYamlTag& on_tag = {});
/// As in YAML 1.1, so `yes` and `on` are true too.
std::optional<bool> parse_yaml_bool(std::string_view text);

}  // namespace weft
