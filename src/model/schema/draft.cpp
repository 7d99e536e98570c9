#include "model/schema/draft.hpp"

#include <algorithm>
#include <boost/json/serialize.hpp>

#include "model/made_ids.hpp"
#include "model/schema/export.hpp"

namespace weft::model {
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

Draft::Draft(SiteInput& input, Catalog& catalog, std::vector<File> files, bool prune)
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
    const bool same = old != nullptr && old->author != Author::neutron && !old->is_declared();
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
    for (const Resource& resource : resources()) {
      if (resource.layout != Layout::named || resource.parent) continue;
      for (const Item& entry : file.root[resource.section].entries()) {
        add(resource.kind, entry, file);
        for (const Resource& inner : resources()) {
          if (inner.layout != Layout::named || inner.parent != resource.kind) continue;
          for (const Item& each : entry[inner.section].entries()) add(inner.kind, each, file);
        }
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
    std::string id = uuid_from(std::tuple(name_of(kind), owner, seed, attempt)).to_string();
    if (catalog_->find(kind, id) == nullptr) return id;
  }
}

bool Draft::is_locked(const Object& object) const {
  return object.author == Author::neutron || (!object.owner.empty() && !is_ours(object));
}

std::string Draft::maker_of(const Object& object) {
  if (!object.owner.empty()) return fmt::format("a site file with the owner {}", quote(object.owner));
  return object.author == Author::neutron ? "the Neutron API" : "RESTCONF or a weft command";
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
  for (const Object* part : parent.parts) {
    if (part->kind == kind)
      stored[json::serialize(describe(*catalog_, *part, part->stored.value()))].push_back(part);
  }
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

void Draft::read(const State& state) {
  for (const File& file : files_) {
    for (const Resource& resource : resources()) {
      if (resource.read_section != nullptr)
        resource.read_section(*this, file.root[resource.section], file.owner);
    }
  }
  doom([](const Object& object) { return !object.is_part; });
  for (const Resource& resource : resources()) {
    if (resource.read_all != nullptr) {
      resource.read_all(*this);
    } else {
      for (Object* object : declared(resource.kind)) read_entry(*object);
    }
  }
  // Parts that go leave their addresses free, and listed parts may depend on the addresses that are picked.
  doom([](const Object& object) { return object.is_part && resource_of(object.kind).holding != nullptr; });
  assign_addresses(*this, state);
  for (const Resource& resource : resources()) {
    if (resource.layout != Layout::listed) continue;
    for (Object* parent : declared(resource.parent.value())) read_list(resource, *parent);
  }
  doom([](const Object& object) { return object.is_part && resource_of(object.kind).holding == nullptr; });
  for (const auto& [key, object] : catalog_->objects()) {
    if (object.is_declared() && !object.is_incomplete)
      check(object.kind, object.key, object.wanted, object.at);
  }
}

void Draft::read_entry(Object& object) {
  const Resource& resource = resource_of(object.kind);
  if (resource.main_key.empty() || object.at.is_mapping()) object.at.allow(resource.keys);
  read_fields(object);
  if (resource.read != nullptr) resource.read(*this, object);
}

void Draft::read_fields(Object& object) {
  const Resource& resource = resource_of(object.kind);
  for (const Field& each : resource.codec.fields) {
    if (each.options.is_parent) object.wanted[each.name] = object.parent->key;
    if (!each.read) continue;
    const Item in =
        each.key == resource.main_key && !object.at.is_mapping() ? object.at : object.at[each.key];
    json::value value = each.read(*this, each.options.required ? in.required() : in);
    if (!value.is_null()) object.wanted[each.name] = std::move(value);
  }
}

void Draft::read_list(const Resource& listed, Object& parent) {
  std::vector<std::pair<Item, json::object>> values;
  for (const Item& item : parent.at[listed.section].items()) {
    Object part{.kind = listed.kind, .parent = &parent, .at = item};
    read_entry(part);
    if (!part.is_incomplete) values.emplace_back(item, std::move(part.wanted));
  }
  declare_values(parent, listed.kind, std::move(values));
}

void Draft::doom(bool (*is_chosen)(const Object&)) {
  size_t spared = 0;
  for (auto& [key, object] : catalog_->objects()) {
    if (object.is_declared() || !is_chosen(object)) continue;
    const bool dropped = object.parent != nullptr && object.parent->is_declared();
    if (is_ours(object)) {
      object.doomed = prune_ || dropped;
      spared += object.doomed || object.is_part ? 0 : 1;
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
  if (const Resource& wanted = resource_of(kind); wanted.parent && names_.contains({*wanted.parent, *name})) {
    reference.refuse(
        fmt::format("{} is a {}; name its {}", quote(*name), name_of(*wanted.parent), wanted.section));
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

const Object* Draft::referent(const Object& object, Kind kind, std::string_view name) const {
  const json::value* id = object.wanted.if_contains(name);
  return id != nullptr ? catalog_->find(kind, std::string(id->as_string())) : nullptr;
}

bool Draft::check(Kind kind, const std::string& key, const json::value& document, const Item& at) {
  if (at.is_faulty()) return false;
  const auto change = Change::set(kind, key, document, Author::site_file);
  if (change) return true;
  // The error names the field as it is stored, so it moves to that field's key. It names a list well enough
  // if both have one name.
  const std::string& message = change.error().message;
  const std::string path = message.substr(0, message.find(": "));
  const std::vector<Field>& fields = resource_of(kind).codec.fields;
  const auto named = std::ranges::find(fields, path.substr(0, path.find_first_of("[.")), &Field::name);
  if (named == fields.end() || named->key.empty() || (named->type == "array" && named->key == named->name)) {
    at.refuse(message);
  } else {
    at[named->key].refuse(message.substr(path.size() + 2));
  }
  return false;
}

}  // namespace weft::model
