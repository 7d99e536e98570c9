#include "model/schema/catalog.hpp"

#include <algorithm>
#include <boost/json/parse.hpp>

namespace weft::model {
namespace {

// A remark whose key is this, a shard's number and an owner's name lists that owner's objects by kind. The
// shards keep each record small.
constexpr std::string_view owner_prefix = "site-owner ";
constexpr uint64_t owner_shards = 64;

bool has_name(const Object& object) {
  return !object.is_part && resource_of(object.kind).layout == Layout::named;
}

}  // namespace

std::string Object::kind_name() const {
  const Resource& resource = resource_of(kind);
  return std::string(is_part && !resource.part_name.empty() ? resource.part_name : resource.name);
}

std::string Object::title() const { return label.empty() ? kind_name() : kind_name() + ' ' + quote(label); }

std::string Object::stored_text(std::string_view name) const {
  const json::value* member = stored ? stored->as_object().if_contains(name) : nullptr;
  return member != nullptr && member->is_string() ? std::string(member->get_string()) : "";
}

Catalog::Catalog(const Documents& documents) {
  for (const Resource& resource : resources()) {
    if (resource.layout == Layout::absent) continue;
    for (const auto& [key, document] : documents.all(resource.kind)) {
      Object& object = find_or_add(resource.kind, key);
      object.stored = json::parse(document.text());
      object.author = document.author();
    }
  }
  load_owners(documents);
  for (auto& [key, object] : objects_) {
    const Resource& resource = resource_of(object.kind);
    if (resource.link != nullptr) resource.link(*this, object);
    if (resource.parent && resource.layout != Layout::named)
      attach(object, *resource.parent, resource.codec.parent_of(*object.stored).to_string());
  }
  give_labels();
}

Object& Catalog::find_or_add(Kind kind, const std::string& key) {
  return objects_.try_emplace({kind, key}, Object{.kind = kind, .key = key, .label = key}).first->second;
}

const Object* Catalog::find(Kind kind, const std::string& key) const {
  const auto found = objects_.find({kind, key});
  return found == objects_.end() ? nullptr : &found->second;
}

Object* Catalog::labelled(Kind kind, std::string_view label) const {
  const auto found = labels_.find({kind, std::string(label)});
  return found == labels_.end() ? nullptr : found->second;
}

void Catalog::load_owners(const Documents& documents) {
  for (const auto& [key, document] : documents.all(Kind::remark)) {
    if (!key.starts_with(owner_prefix)) continue;
    owner_lists_.push_back(key);
    const std::string owner = key.substr(key.find(' ', owner_prefix.size()) + 1);
    const json::value lists = json::parse(document.text());
    for (const auto& [kind, keys] : lists.as_object()) {
      for (const json::value& listed : keys.as_array()) {
        // It may have been deleted since, and made again through another API.
        const auto found = objects_.find({kind_named(kind).value(), std::string(listed.as_string())});
        if (found != objects_.end() && found->second.author == Author::site_file) found->second.owner = owner;
      }
    }
  }
}

void Catalog::record_owners(std::vector<Change>& changes) const {
  std::map<std::string, json::object> lists;
  for (const auto& [key, object] : objects_) {
    if (object.owner.empty() || object.doomed) continue;
    const auto shard = fmt::format("{}{} {}", owner_prefix, hash_of(object.key) % owner_shards, object.owner);
    json::value& keys = lists[shard][name_of(object.kind)];
    (keys.is_null() ? keys.emplace_array() : keys.get_array()).emplace_back(object.key);
  }
  for (const std::string& key : owner_lists_) {
    if (!lists.contains(key)) changes.push_back(Change::erase(Kind::remark, key).value());
  }
  for (const auto& [key, list] : lists)
    changes.push_back(Change::set(Kind::remark, key, list, Author::site_file).value());
}

void Catalog::attach(Object& part, Kind kind, const std::string& key) {
  part.is_part = true;
  const auto found = objects_.find({kind, key});
  if (found == objects_.end()) return;
  part.parent = &found->second;
  part.parent->parts.push_back(&part);
}

// What a site file named keeps its name. Others that share a name get the start of their ids after it.
void Catalog::give_labels() {
  HashMap<std::pair<Kind, std::string>, size_t> bearers;
  for (const auto& [key, object] : objects_) {
    if (has_name(object)) ++bearers[{object.kind, object.stored_text("name")}];
  }
  for (const bool from_file : {true, false}) {
    for (auto& [key, object] : objects_) {
      if (!has_name(object) || object.owner.empty() == from_file) continue;
      std::string label = object.stored_text("name");
      if (!from_file && !label.empty() && bearers[{object.kind, label}] > 1) label += object.label_suffix();
      if (is_name(label) && !Uuid::parse(label) && !labels_.contains({object.kind, label}))
        object.label = label;
      labels_[{object.kind, object.label}] = &object;
    }
  }
  for (auto& [key, object] : objects_) {
    if (object.parent != nullptr) object.label = object.parent->label;
  }
}

}  // namespace weft::model
