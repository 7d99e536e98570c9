#include "api/restconf/tree.hpp"

#include <fmt/ranges.h>

#include "base/hash.hpp"
#include "model/change.hpp"

namespace weft::api {
namespace {

struct ListSchema {
  std::string_view name;
  std::string_view keys;
  /// A kind of record whose keys have the same form.
  std::optional<model::Kind> spelt_like;
};

constexpr auto list_schemas = std::to_array<ListSchema>({
    {"neighbors", "address", model::Kind::bgp_neighbor},
    {"address-families", "afi safi", model::Kind::multipath},
    {"vrfs", "rd", model::Kind::bgp_vrf},
    {"address-families-vrf", "afi safi", model::Kind::multipath},
    {"networks", "rd prefix-len", model::Kind::bgp_network},
    {"multipath", "afi safi", model::Kind::multipath},
    {"vrfMaxpath", "rd", model::Kind::max_paths},
    {"transport-zone", "zone-name"},
    {"vteps", "dpn-id"},
    {"subnets", "prefix"},
    {"dc-gateway-ip", "ip-address"},
    {"vrfTables", "routeDistinguisher"},
    {"vrfEntry", "destPrefix"},
    {"macVrfEntry", "mac"},
    {"route-paths", "nexthop-address"},
    {"vpnMap", "vpn-id", model::Kind::vpn},
    {"subnetmap", "id", model::Kind::subnet},
    {"subnet-op-data-entry", "subnet-id", model::Kind::subnet},
    {"learnt-vpn-vip-to-port", "vpn-name port-fixedip"},
    {"router-to-napt-switch", "router-name", model::Kind::router},
});

const ListSchema* schema_of(std::string_view list) {
  const auto* found = std::ranges::find(list_schemas, list, &ListSchema::name);
  return found == list_schemas.end() ? nullptr : found;
}

/// Makes the list if it is absent.
json::array& list_in(json::object& parent, std::string_view name) {
  json::value& list = parent[name];
  return list.is_array() ? list.get_array() : list.emplace_array();
}

void remove_entries(json::array& list, std::string_view name, const HashSet<std::string>& keys) {
  list.erase(std::remove_if(list.begin(), list.end(),
                            [&](const json::value& entry) { return keys.contains(identity(name, entry)); }),
             list.end());
}

void add_key_leaves(json::object& entry, const Step& step) {
  const auto leaves = key_leaves(step.name);
  for (size_t i = 0; i < leaves.size(); ++i) entry.emplace(leaves[i], step.keys[i]);
}

/// Null if the step leads to a leaf or a whole list, or without `create` to nothing.
json::object* descend(json::object& parent, const Step& step, bool create) {
  if (create && key_leaves(step.name).empty()) parent.emplace(step.name, json::object());
  if (create && !step.keys.empty()) list_in(parent, step.name);
  json::value* node = parent.if_contains(step.name);
  if (node == nullptr) return nullptr;
  if (step.keys.empty() || !node->is_array()) return node->if_object();
  const std::string key = identity(step);
  for (json::value& entry : node->get_array()) {
    if (identity(step.name, entry) == key) return entry.if_object();
  }
  if (!create) return nullptr;
  json::object& added = node->get_array().emplace_back(json::object()).get_object();
  add_key_leaves(added, step);
  return &added;
}

json::object* descend(json::object& tree, std::span<const Step> path, bool create) {
  json::object* node = &tree;
  for (const Step& step : path) node = node != nullptr ? descend(*node, step, create) : nullptr;
  return node;
}

void add_children(json::object& parent, const json::object& children) {
  for (const auto& [name, child] : children) {
    if (!child.is_array() || key_leaves(name).empty() || !parent.contains(name)) {
      parent[name] = child;
      continue;
    }
    HashSet<std::string> keys;
    for (const json::value& entry : child.get_array()) keys.insert(identity(name, entry));
    json::array& list = list_in(parent, name);
    remove_entries(list, name, keys);
    list.insert(list.end(), child.get_array().begin(), child.get_array().end());
  }
}

Result<> keys_differ(const Step& step) {
  return fail("{}: {} differs from the path", step.name, fmt::join(key_leaves(step.name), " or "));
}

Result<> put_entry(json::object& parent, const Step& step, const json::value& given) {
  const json::array* entries = given.if_array();
  if (entries == nullptr || entries->size() != 1 || !entries->front().is_object()) {
    return fail("{}: the body must hold exactly one entry", step.name);
  }
  json::value entry = entries->front();
  add_key_leaves(entry.as_object(), step);
  if (identity(step.name, entry) != identity(step)) return keys_differ(step);
  remove_entries(list_in(parent, step.name), step.name, {identity(step)});
  list_in(parent, step.name).push_back(std::move(entry));
  return {};
}

Result<> post_to(json::object& parent, const Step& step, const json::object& body) {
  const json::value* itself = body.size() == 1 ? body.if_contains(step.name) : nullptr;
  if (itself != nullptr && !step.keys.empty()) return put_entry(parent, step, *itself);
  if (itself != nullptr && !itself->is_object()) {
    add_children(parent, body);
    return {};
  }
  json::object* node = descend(parent, step, true);
  if (node == nullptr)
    return fail("{} has no children; give the keys of an entry, or use PUT", quote(step.name));
  add_children(*node, itself != nullptr ? itself->get_object() : body);
  if (!step.keys.empty() && identity(step.name, *node) != identity(step)) return keys_differ(step);
  return {};
}

}  // namespace

std::string_view bare_name(std::string_view name) { return name.substr(name.find(':') + 1); }

Result<Path> parse_path(Segments segments) {
  if (segments.size() > deepest_nesting) return fail("the path has more than {} segments", deepest_nesting);
  // Keys and names from the path can end up in a document.
  if (!std::ranges::all_of(segments, is_utf8)) return fail("the path is not UTF-8");
  Path path;
  for (size_t i = 0; i < segments.size(); ++i) {
    const std::string_view segment = segments[i];
    const size_t equals = segment.find('=');
    std::string_view name = bare_name(segment.substr(0, equals));
    if (name.ends_with(container_suffix)) {
      if (i + 1 < segments.size()) continue;
      name.remove_suffix(container_suffix.size());
    }
    Step step{std::string(name), {}};
    const auto leaves = key_leaves(name);
    if (equals == std::string_view::npos) {
      while (step.keys.size() < leaves.size() && i + 1 < segments.size()) step.keys.push_back(segments[++i]);
    } else if (leaves.size() == 1) {
      step.keys.emplace_back(segment.substr(equals + 1));
    } else {
      for (const std::string_view key : split(segment.substr(equals + 1), ',')) step.keys.emplace_back(key);
    }
    const bool keyed = equals != std::string_view::npos || !step.keys.empty();
    if (keyed && step.keys.size() != leaves.size()) {
      return fail("{} takes these keys: [{}]", quote(name), fmt::join(leaves, ", "));
    }
    path.push_back(std::move(step));
  }
  return path;
}

std::vector<std::string_view> key_leaves(std::string_view list) {
  const ListSchema* schema = schema_of(list);
  return split(schema != nullptr ? schema->keys : "", ' ');
}

std::string identity(const Step& step) {
  std::string joined = fmt::format("{}", fmt::join(step.keys, " "));
  const ListSchema* schema = schema_of(step.name);
  if (schema == nullptr || !schema->spelt_like) return joined;
  return model::canonical_key(*schema->spelt_like, joined).value_or(joined);
}

std::string identity(std::string_view list, const json::value& entry) {
  Step step{std::string(list), {}};
  for (const std::string_view leaf : key_leaves(list)) {
    const json::value* key = entry.is_object() ? entry.get_object().if_contains(leaf) : nullptr;
    step.keys.push_back(key != nullptr ? plain_text(*key) : "");
  }
  return identity(step);
}

std::optional<json::value> take_node(json::object tree, std::span<const Step> path) {
  const Step& last = path.back();
  json::object* parent = descend(tree, path.first(path.size() - 1), false);
  json::value* node = parent != nullptr ? parent->if_contains(last.name) : nullptr;
  if (node == nullptr) return std::nullopt;
  if (last.keys.empty() || !node->is_array()) return std::move(*node);
  const std::string key = identity(last);
  json::array found;
  for (json::value& entry : node->get_array()) {
    if (identity(last.name, entry) == key) found.push_back(std::move(entry));
  }
  if (found.empty()) return std::nullopt;
  return json::value(std::move(found));
}

Result<> edit_node(json::object& tree, std::span<const Step> path, Method method, const json::object& body) {
  const Step& last = path.back();
  json::object* parent = descend(tree, path.first(path.size() - 1), method != Method::erase);
  if (method == Method::erase) {
    if (parent == nullptr || !parent->contains(last.name)) return {};
    if (last.keys.empty()) {
      parent->erase(last.name);
    } else {
      remove_entries(list_in(*parent, last.name), last.name, {identity(last)});
    }
    return {};
  }
  if (parent == nullptr) return fail("nothing on this path can hold {}", quote(last.name));
  if (method == Method::post) return post_to(*parent, last, body);
  if (body.size() != 1 || !body.contains(last.name)) {
    return fail("the body of this PUT must have one member, named {}", quote(last.name));
  }
  if (!last.keys.empty()) return put_entry(*parent, last, body.at(last.name));
  (*parent)[last.name] = body.at(last.name);
  return {};
}

}  // namespace weft::api
