// Paths into YANG data held as JSON, and the edits that RESTCONF makes along them.
#pragma once

#include "api/json.hpp"

namespace weft::api {

struct Step {
  std::string name;
  /// Picks one entry of a list.
  std::vector<std::string> keys;
};
using Path = std::vector<Step>;

/// Without the module's prefix.
std::string_view bare_name(std::string_view name);
/// Later NetVirt put each list of ebgp:bgp inside such a container. Weft looks through it.
constexpr std::string_view container_suffix = "Container";

/// Keys are the segments after a list's name, or follow `=` as in RFC 8040 section 3.5.3.
Result<Path> parse_path(Segments segments);

/// The key leaves of a list; empty for any other node.
std::vector<std::string_view> key_leaves(std::string_view list);
/// An entry's keys, joined by spaces and spelt one way if they are valid.
std::string identity(const Step& step);
std::string identity(std::string_view list, const json::value& entry);

/// The node at `path`. An entry comes as a list of one.
std::optional<json::value> take_node(json::object tree, std::span<const Step> path);
/// PUT replaces the node, POST adds or replaces children of it, and DELETE removes it.
Result<> edit_node(json::object& tree, std::span<const Step> path, Method method, const json::object& body);

}  // namespace weft::api
