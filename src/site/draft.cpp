#include "site/draft.hpp"

#include <algorithm>
#include <boost/json/serialize.hpp>

#include "model/made_ids.hpp"

namespace weft::site {
namespace {

/// References and `weft plug` take a UUID for an id, so a name that is one is the object's id.
std::optional<Uuid> given_id(const Item& entry) {
  const auto id = entry["id"].as<Uuid>();
  const auto name = Uuid::parse(entry.key());
  if (!name) return id;
  if (id && *id != *name) entry["id"].refuse("it differs from the name, which is a UUID and so the id");
  return *name;
}

}  // namespace

Draft::Draft(Input& input, Catalog& catalog, std::vector<File> files, bool prune)
    : input_(&input), catalog_(&catalog), files_(std::move(files)), prune_(prune) {
  for (const File& file : files_) owners_.insert(file.owner);
  const std::vector<Entry> entries = named_entries();
  // Given ids go first, since one may take over the object that had another entry's name.
  for (const Entry& entry : entries) {
    if (const auto id = given_id(entry.at)) declare_named(entry, id->to_string());
  }
  for (const Entry& entry : entries) {
    if (names_.contains({entry.kind, std::string(entry.at.key())})) continue;
    const Object* old = catalog.labelled(entry.kind, entry.at.key());
    const bool same = old != nullptr && old->author != model::Author::neutron && !old->is_declared();
    declare_named(entry, same ? old->key : new_id(entry.kind, *entry.owner, entry.at.key()));
  }
  for (const Entry& entry : entries) {
    const auto found = names_.find({entry.kind, std::string(entry.at.key())});
    if (found == names_.end()) continue;
    check_namesake(*found->second);
    declared_[entry.kind].push_back(found->second);
  }
}

std::vector<Draft::Entry> Draft::named_entries() const {
  std::vector<Entry> entries;
  HashMap<std::pair<Kind, std::string_view>, Item> seen;
  const auto add = [&](Kind kind, const Item& at, const File& file) {
    if (!is_name(at.key())) {
      at.refuse_key("a name has 1 to 255 bytes, and no control character");
    } else if (const auto [first, added] = seen.try_emplace({kind, at.key()}, at); !added) {
      at.refuse(fmt::format("another {} has this name, at {}", name_of(kind), first->second.place()));
    } else {
      entries.push_back({kind, at, &file.owner});
    }
  };
  for (const File& file : files_) {
    for (const auto& [kind, section] : sections) {
      for (const Item& entry : file.root[section].entries()) {
        add(kind, entry, file);
        if (kind != Kind::network) continue;
        for (const Item& subnet : entry["subnets"].entries()) add(Kind::subnet, subnet, file);
      }
    }
  }
  return entries;
}

void Draft::declare_named(const Entry& entry, const std::string& key) {
  const std::string name(entry.at.key());
  if (const Object* old = catalog_->find(entry.kind, key); old != nullptr && old->is_part)
    return entry.at["id"].refuse(fmt::format("it is the id of {}", old->title()));
  Object* object = declare(entry.kind, key, entry.at, *entry.owner);
  if (object == nullptr) return;
  // A label that Weft made up does not rename the object.
  object->wanted = {{"id", key}, {"name", object->label == name ? object->stored_text("name") : name}};
  object->label = name;
  names_[{entry.kind, name}] = object;
}

void Draft::check_namesake(const Object& object) {
  Object* old = catalog_->labelled(object.kind, object.label);
  if (old == nullptr || old->is_declared() || (prune_ && is_ours(*old))) return;
  if (old->owner.empty()) {
    notes.push_back(fmt::format("{}: this is not the {} of that name that {} made", object.at.where(),
                                object.kind_name(), maker_of(*old)));
    // Descriptions are compared by label, so a move from one to the other would look like no change.
    old->label += old->label_suffix();
  } else {
    object.at.refuse(fmt::format("it exists with the id {}{}", old->key,
                                 is_ours(*old) ? "; --prune would replace it" : ""));
  }
}

// Made from names and not at random, so that a plan shows what the apply will pick.
std::string Draft::new_id(Kind kind, std::string_view owner, std::string_view seed) const {
  for (unsigned attempt = 0;; ++attempt) {
    std::string id = model::uuid_from(std::tuple(name_of(kind), owner, seed, attempt)).to_string();
    if (catalog_->find(kind, id) == nullptr) return id;
  }
}

bool Draft::is_locked(const Object& object) const {
  return object.author == model::Author::neutron || (!object.owner.empty() && !is_ours(object));
}

std::string Draft::maker_of(const Object& object) {
  if (!object.owner.empty()) return fmt::format("a site file with the owner {}", quote(object.owner));
  return object.author == model::Author::neutron ? "the Neutron API" : "RESTCONF or a weft command";
}

Object* Draft::declare(Kind kind, const std::string& key, const Item& at, const std::string& owner) {
  Object& object = catalog_->find_or_add(kind, key);
  if (object.is_declared()) {
    at.refuse(fmt::format("it is the same {} as the one at {}", object.kind_name(), object.at.place()));
    return nullptr;
  }
  object.at = at;
  object.declared_by = owner;
  return &object;
}

Object* Draft::declare_part(Object& parent, Kind kind, std::optional<std::string> key, const Item& at,
                            std::string_view seed) {
  if (!key) key = new_id(kind, parent.key, seed);
  const Object* old = catalog_->find(kind, *key);
  if (old == nullptr && is_locked(parent)) {
    at.refuse(fmt::format("{} made {}, so this file cannot add to it", maker_of(parent), parent.title()));
    return nullptr;
  }
  if (old != nullptr && !old->is_part) {
    at.refuse(fmt::format("its id is that of {}", old->title()));
    return nullptr;
  }
  Object* part = declare(kind, *key, at, parent.declared_by);
  if (part == nullptr) return nullptr;
  part->is_part = true;
  part->parent = &parent;
  part->label = parent.label;
  return part;
}

void Draft::declare_values(Object& parent, Kind kind, std::vector<std::pair<Item, json::object>> values) {
  HashMap<std::string, std::vector<const Object*>> stored;
  for (const Object* part : parent.parts)
    stored[json::serialize(describe(*catalog_, *part, part->stored.value()))].push_back(part);
  HashSet<std::string> seen;
  for (auto& [at, document] : values) {
    if (!check(kind, parent.key, document, at)) continue;
    const std::string content = json::serialize(describe(*catalog_, {.kind = kind}, document));
    const bool repeated = !seen.insert(content).second;
    std::optional<std::string> key;
    if (auto& same = stored[content]; !same.empty()) {
      key = same.back()->key;
      same.pop_back();
    } else if (repeated) {
      continue;
    }
    if (Object* part = declare_part(parent, kind, key, at, content)) {
      part->wanted = std::move(document);
      part->wanted["id"] = part->key;
    }
  }
}

void Draft::doom(bool parts) {
  size_t spared = 0;
  for (auto& [key, object] : catalog_->objects()) {
    if (object.is_declared() || object.is_part != parts) continue;
    const bool dropped = object.parent != nullptr && object.parent->is_declared();
    if (is_ours(object)) {
      object.doomed = prune_ || dropped;
      spared += object.doomed || parts ? 0 : 1;
    } else if (dropped && !is_locked(object)) {
      // The operator's own multipath switch, which the file now overrides.
      object.doomed = !is_locked(*object.parent);
    } else if (dropped) {
      notes.push_back(fmt::format("{}: it keeps {} {}, which {} made", object.parent->at.where(),
                                  object.kind_name(), object.key, maker_of(object)));
    }
  }
  if (spared > 0) {
    notes.push_back(fmt::format("{} made earlier {} not in these files; --prune would delete {}",
                                spared == 1 ? "1 object" : fmt::format("{} objects", spared),
                                spared == 1 ? "is" : "are", spared == 1 ? "it" : "them"));
  }
}

Object* Draft::resolve(Kind kind, const Item& reference) {
  const auto name = reference.text();
  if (!name) return nullptr;
  if (const auto found = names_.find({kind, *name}); found != names_.end()) return found->second;
  Object* object = catalog_->labelled(kind, *name);
  if (object != nullptr && object->is_declared()) object = nullptr;
  if (const auto id = Uuid::parse(*name); id && catalog_->find(kind, id->to_string()) != nullptr)
    object = &catalog_->find_or_add(kind, id->to_string());
  if (object != nullptr && object->doomed) {
    reference.refuse(fmt::format("{} is not in the files, so --prune would delete it", object->title()));
    return nullptr;
  }
  if (object != nullptr && !object->is_part) return object;
  if (kind == Kind::subnet && names_.contains({Kind::network, *name})) {
    reference.refuse(fmt::format("{} is a network; name its subnets", quote(*name)));
    return nullptr;
  }
  std::vector<std::string_view> known;
  const auto& all = catalog_->objects();
  for (auto at = all.lower_bound({kind, ""}); !input_->is_full() && at != all.end(); ++at) {
    if (at->second.kind != kind) break;
    if (!at->second.is_part && !at->second.doomed) known.emplace_back(at->second.label);
  }
  reference.refuse(fmt::format("there is no {} {}{}", name_of(kind), quote(*name), suggestion(*name, known)));
  return nullptr;
}

json::array Draft::resolve_all(Kind kind, const Item& references) {
  json::array ids;
  HashSet<const Object*> seen;
  for (const Item& reference : references.items()) {
    const Object* object = resolve(kind, reference);
    if (object != nullptr && seen.insert(object).second) ids.emplace_back(object->key);
  }
  return ids;
}

// A short file of many ports and many subnets would otherwise ask for more addresses than fit in memory.
std::span<const Range> Draft::offer_ranges(const Object& network, const Item& at) {
  constexpr size_t most_offered = 1'000'000;
  const auto found = ranges.find(network.key);
  if (found == ranges.end()) return {};
  offered_ranges_ += found->second.size();
  if (offered_ranges_ <= most_offered) return found->second;
  at.refuse(fmt::format("give its addresses: one apply picks for at most {} pairs of port and subnet",
                        most_offered));
  return {};
}

bool Draft::check(Kind kind, const std::string& key, const json::value& document, const Item& at) {
  if (at.is_faulty()) return false;
  const auto change = model::Change::set(kind, key, document, model::Author::site_file);
  if (change) return true;
  // The model names the field as it is stored.
  static constexpr auto words = std::to_array<std::pair<std::string_view, std::string_view>>(
      {{"gateway_ip", "gateway"},
       {"ipv6_ra_mode", "ipv6"},
       {"ipv6_address_mode", "ipv6"},
       {"host_routes", "routes"},
       {"dns_nameservers", "dns"},
       {"provider:physical_network", "physical_network"},
       {"mac_address", "mac"},
       {"fixed_ips", "addresses"},
       {"allowed_address_pairs", "allowed_addresses"},
       {"extra_dhcp_opts", "dhcp_options"},
       {"floating_ip_address", "address"},
       {"route_distinguishers", "rd"},
       {"route_targets", "targets"},
       {"import-rts", "import_targets"},
       {"export-rts", "export_targets"},
       {"devices", "interfaces"},
       {"fixed_ip_address", "fixed_address"},
       {"local-as", "as"},
       {"remote-as", "as"},
       {"router-id", "router_id"},
       {"holdtime", "hold_time"},
       {"keepalive", "keepalive"},
       {"update-source", "source"},
       {"nexthop", "via"},
       {"protocol", "protocol"},
       {"remote_ip_prefix", "prefix"},
       {"address", ""},
       {"ip-address", ""},
       {"tcp-md5", "md5_password"}});
  const std::string& message = change.error().message;
  const auto* word =
      std::ranges::find_if(words, [&](const auto& each) { return message.starts_with(each.first); });
  if (word == words.end()) {
    at.refuse(message);
  } else {
    at[word->second].refuse(message.substr(message.find(": ") + 2));
  }
  return false;
}

}  // namespace weft::site
