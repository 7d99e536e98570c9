// The containers that the operator writes. An edit loads the entries that it can reach as one tree, changes
// the tree, and stages the difference.
#include <fmt/ranges.h>

#include <set>

#include "api/restconf/restconf.hpp"
#include "base/json_field.hpp"
#include "net/derivation.hpp"

namespace weft::api {
namespace {

constexpr std::string_view bfd_config = model::Remark::bfd_config;

/// A child of a top-level container: a list with a record for each entry, or a container with one.
struct StoredChild {
  std::string_view top;
  std::string_view name;
  Kind kind;

  std::string_view only_key() const { return kind == Kind::remark ? name : ""; }
};

constexpr auto stored_children = std::to_array<StoredChild>({
    {"bgp", "as-id", Kind::bgp_router},
    {"bgp", "neighbors", Kind::bgp_neighbor},
    {"bgp", "vrfs", Kind::bgp_vrf},
    {"bgp", "networks", Kind::bgp_network},
    {"bgp", "multipath", Kind::multipath},
    {"bgp", "vrfMaxpath", Kind::max_paths},
    // These two set up Quagga. They are kept for clients that read them back, and have no effect.
    {"bgp", "config-server", Kind::remark},
    {"bgp", "logging", Kind::remark},
    {"transport-zones", "transport-zone", Kind::transport_zone},
    {"dc-gateway-ip-list", "dc-gateway-ip", Kind::tunnel_endpoint},
});

using RecordKeys = std::set<std::pair<Kind, std::string>>;

void unquote(std::string_view name, json::value& leaf) {
  static constexpr auto numbers = std::to_array<std::string_view>(
      {"local-as",     "stalepath-time", "keepalive",  "holdtime",   "remote-as",
       "port",         "prefix-limit",   "nhops",      "afi",        "safi",
       "label",        "maxpaths",       "dpn-id",     "vlan-id",    "detect-mult",
       "min-rx",       "min-tx",         "allowas-in", "local-pref", "med",
       "bfd-interval", "bfd-multiplier"});
  static constexpr std::array flags{"announce-fbit", "multipath-enabled", "bfd-enabled",
                                    "multihop",      "graceful-shutdown", "bfd",
                                    "bfd-multihop"};
  const std::string text = plain_text(leaf);
  if (const auto number = parse_number<uint64_t>(text); number && std::ranges::count(numbers, name) != 0) {
    leaf = *number;
  } else if ((text == "true" || text == "false") && std::ranges::count(flags, name) != 0) {
    leaf = text == "true";
  }
}

/// One spelling: no containers around lists, every list an array, numbers and booleans bare.
json::object normalised(const json::object& given) {
  json::object out;
  for (const auto& [name, member] : given) {
    json::value value = member.is_object() ? json::value(normalised(member.get_object())) : member;
    if (value.is_object() && std::string_view(name).ends_with(container_suffix)) {
      for (const auto& [inner, list] : value.get_object()) out[inner] = list;
      continue;
    }
    if (json::array* entries = value.if_array()) {
      for (json::value& entry : *entries) {
        if (entry.is_object()) entry = normalised(entry.get_object());
      }
    } else if (value.is_string()) {
      unquote(name, value);
    }
    if (value.is_object() && !key_leaves(name).empty()) {
      out[name].emplace_array().push_back(std::move(value));
    } else {
      out[name] = std::move(value);
    }
  }
  // The dual-stack specification gives a VRF's family as two leaves.
  if (out.contains("rd") && out.contains("afi") && out.contains("safi") &&
      !out.contains("address-families-vrf")) {
    json::object family{{"afi", out["afi"]}, {"safi", out["safi"]}};
    out.erase("afi");
    out.erase("safi");
    out["address-families-vrf"].emplace_array().push_back(std::move(family));
  }
  return out;
}

/// Loads the containers, and the entries on `path`. Whole lists are loaded only `with_lists`.
json::object load_tree(const model::Documents& documents, const Path& path, bool with_lists,
                       RecordKeys& loaded) {
  if (path.front().name == bfd_config)
    return find_object(documents, Kind::remark, bfd_config).value_or(json::object());
  json::object tree;
  for (const StoredChild& child : stored_children) {
    if (child.top != path.front().name) continue;
    if (key_leaves(child.name).empty()) {
      if (auto found = find_object(documents, child.kind, child.only_key())) {
        tree[child.name] = std::move(*found);
        loaded.emplace(child.kind, child.only_key());
      }
      continue;
    }
    if (path.size() > 1 && path[1].name != child.name) continue;
    const bool one = path.size() > 1 && !path[1].keys.empty();
    if (!one && !with_lists) continue;
    const std::string start = one ? identity(path[1]) : "";
    const auto& all = documents.all(child.kind);
    json::array entries;
    for (auto at = all.lower_bound(start); at != all.end() && at->first.starts_with(start); ++at) {
      entries.push_back(object_of(at->second));
      loaded.emplace(child.kind, at->first);
    }
    if (!entries.empty()) tree[child.name] = std::move(entries);
  }
  return tree;
}

Result<std::string> record_key(const StoredChild& child, const json::value& entry) {
  auto leaves = key_leaves(child.name);
  if (leaves.empty()) return std::string(child.only_key());
  // Unlike NetVirt, Weft lets one gateway have a tunnel of each type.
  if (child.kind == Kind::tunnel_endpoint) leaves.emplace_back("tunnnel-type");
  return JsonField::read(entry, [&](JsonField in) {
    std::string joined;
    for (const std::string_view leaf : leaves)
      joined.append(joined.empty() ? "" : " ").append(in[leaf].scalar());
    const auto key = model::canonical_key(child.kind, joined);
    if (!key) in.refuse(fmt::format("{}: {}", fmt::join(leaves, " and "), key.error().message));
    return key.value_or("");
  });
}

Result<> stage_child(Transaction& transaction, const StoredChild& child, const json::value& node,
                     RecordKeys& stale) {
  const bool is_list = !key_leaves(child.name).empty();
  if (is_list && !node.is_array()) return fail("{}: must be a list", child.name);
  const std::span entries = is_list ? std::span(node.get_array().data(), node.get_array().size())
                                    : std::span<const json::value>(&node, 1);
  for (const json::value& entry : entries) {
    const auto key = record_key(child, entry);
    if (!key) return fail("{}: {}", child.name, key.error().message);
    if (const auto staged = stage_set(transaction, child.kind, *key, entry, Author::restconf); !staged) {
      return fail("{}{}: {}", child.name, is_list ? " " + quote(*key) : "", staged.error().message);
    }
    stale.erase({child.kind, *key});
  }
  return {};
}

// NetVirt has stalepath-time in two places. Weft keeps the one in as-id.
Result<> fold_graceful_restart(json::object& bgp) {
  const json::value* restart = bgp.if_contains("graceful-restart");
  if (restart == nullptr) return {};
  const auto seconds = JsonField::read(*restart, [](JsonField in) {
    in.allow_only({"stalepath-time"});
    return in["stalepath-time"].number<uint32_t>();
  });
  if (!seconds) return fail("graceful-restart: {}", seconds.error().message);
  json::value* router = bgp.if_contains("as-id");
  if (router == nullptr || !router->is_object()) return fail("graceful-restart: set as-id first");
  router->get_object()["stalepath-time"] = *seconds;
  bgp.erase("graceful-restart");
  return {};
}

Result<> stage_bfd_config(Transaction& transaction, const json::object& tree) {
  const json::value leaves = tree;
  auto checked = JsonField::read(leaves, [](JsonField in) {
    in.allow_only({"bfd-enabled", "detect-mult", "min-rx", "min-tx", "multihop"});
    for (const char* flag : {"bfd-enabled", "multihop"}) in[flag].boolean(false);
    for (const char* number : {"detect-mult", "min-rx", "min-tx"}) in[number].optional_number<uint32_t>(1);
  });
  if (!checked) return checked;
  if (!tree.empty()) return stage_set(transaction, Kind::remark, bfd_config, leaves, Author::restconf);
  stage_erase(transaction, Kind::remark, bfd_config);
  return {};
}

Result<> stage_tree(Transaction& transaction, std::string_view top, const json::object& tree,
                    RecordKeys stale) {
  for (const auto& member : tree) {
    const std::string_view name = member.key();
    const auto* child = std::ranges::find_if(
        stored_children, [&](const StoredChild& known) { return known.top == top && known.name == name; });
    if (child == stored_children.end()) return fail("{} is unknown or not implemented", quote(name));
    if (auto staged = stage_child(transaction, *child, member.value(), stale); !staged) return staged;
  }
  for (const auto& [kind, key] : stale) stage_erase(transaction, kind, key);
  return {};
}

// As in NetVirt, each VPN's VRF is listed beside the operator's.
void add_vpn_vrfs(const Backend& backend, json::object& bgp) {
  std::map<Rd, json::object> sorted;
  for (const auto& [id, values] : backend.derivation.routing.vrfs) {
    const net::Vrf& vrf = values.front();
    if (vrf.rds.empty() || backend.state.bgp_vrfs.contains(vrf.rds.front())) continue;
    json::array families;
    for (const IpFamily family : vrf.families) {
      families.push_back(json::object{{"afi", family == IpFamily::v4 ? 1 : 2}, {"safi", 128}});
    }
    sorted[vrf.rds.front()] = {{"rd", text_of(vrf.rds.front())},
                               {"import-rts", texts_of(vrf.import_targets)},
                               {"export-rts", texts_of(vrf.export_targets)},
                               {"address-families-vrf", std::move(families)}};
  }
  for (auto& [rd, entry] : sorted) {
    bgp.emplace("vrfs", json::array()).first->value().as_array().push_back(std::move(entry));
  }
}

}  // namespace

bool is_config(std::string_view top) {
  return top == bfd_config || std::ranges::count(stored_children, top, &StoredChild::top) != 0;
}

json::object read_config(const Backend& backend, const Path& path) {
  RecordKeys loaded;
  json::object tree = load_tree(backend.documents, path, true, loaded);
  if (path.front().name != "bgp") return tree;
  if (json::value* neighbors = tree.if_contains("neighbors")) {
    for (json::value& neighbor : neighbors->as_array())
      neighbor.as_object().erase("tcp-md5-signature-password");
  }
  if (const model::BgpRouter* router = backend.state.bgp_router.peek({})) {
    tree["graceful-restart"] = wrap("stalepath-time", router->stale_time.count());
  }
  add_vpn_vrfs(backend, tree);
  return tree;
}

Result<> edit_config(Transaction& transaction, Method method, Path path, const json::object& body) {
  const std::string top = path.front().name;
  if (method == Method::erase && path.size() > 1 && path[1].name == "graceful-restart") {
    path = {{top}, {"as-id"}, {"stalepath-time"}};
  }
  RecordKeys loaded;
  json::object root = wrap(top, load_tree(transaction.documents(), path, method != Method::post, loaded));
  if (auto edited = edit_node(root, path, method, normalised(body)); !edited) return edited;
  const json::value& edited = root.emplace(top, json::object()).first->value();
  if (!edited.is_object()) return fail("{}: must be an object", top);
  json::object tree = normalised(edited.get_object());
  if (top == bfd_config) return stage_bfd_config(transaction, tree);
  if (top == "bgp") {
    if (auto folded = fold_graceful_restart(tree); !folded) return folded;
  }
  const auto stage = [&] { return stage_tree(transaction, top, tree, std::move(loaded)); };
  return method == Method::erase ? stage() : transaction.avoiding_conflicts(stage);
}

}  // namespace weft::api
