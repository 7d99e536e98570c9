#include "model/schema/export.hpp"

#include <algorithm>
#include <boost/json/serialize.hpp>

namespace weft::model {

json::object describe(const Catalog& catalog, const Object& object, const json::value& document) {
  const Resource& resource = resource_of(object.kind);
  Description shown{&catalog, &object, &document};
  resource.codec.describe(shown);
  json::object ordered;
  for (const std::string_view key : resource.export_order) {
    if (json::value* value = shown.out.if_contains(key)) ordered[key] = std::move(*value);
  }
  return ordered;
}

json::value Description::label(Kind kind, const Uuid& id) const {
  const Object* found = catalog->find(kind, id.to_string());
  return found != nullptr && !found->is_part ? json::value(found->label) : json::value();
}

bool Description::is_usable(const Uuid& network, const IpAddress& address) const {
  if (!is_stored()) return true;
  const auto found = catalog->stored_prefixes.find(network);
  return found != catalog->stored_prefixes.end() &&
         std::ranges::any_of(found->second, [&](const Prefix& cidr) { return cidr.contains(address); });
}

json::object& mapping_in(json::object& parent, std::string_view key) {
  json::value& member = parent[key];
  return member.is_null() ? member.emplace_object() : member.as_object();
}

json::array& list_in(json::object& parent, std::string_view key) {
  json::value& member = parent[key];
  return member.is_null() ? member.emplace_array() : member.as_array();
}

json::object without(const json::object& members, std::string_view unwanted) {
  json::object rest;
  for (const auto& [name, value] : members) {
    if (std::string_view(name) != unwanted) rest[name] = value;
  }
  return rest;
}

Export::Export(const Catalog& catalog, std::optional<std::string> owner)
    : catalog_(&catalog), owner_(std::move(owner)) {
  for (const auto& [key, object] : catalog.objects()) {
    if (!owner_ || object.owner == owner_) chosen_.push_back(&object);
  }
  std::ranges::stable_sort(chosen_, {}, [](const Object* object) { return std::tie(object->label); });
}

json::object Export::take() {
  if (owner_) file_["owner"] = *owner_;
  for (const Resource& resource : resources()) {
    for (const Object* object : chosen_) {
      if (object->kind == resource.kind && !object->is_part) add(*object, file_);
    }
  }
  for (const Object* object : chosen_) {
    if (object->is_part && object->parent == nullptr && !object->is_hidden) leave_out(*object);
  }
  return {{"site", std::move(file_)}, {"notes", std::move(notes)}};
}

void Export::add(const Object& object, json::object& into) {
  const Resource& resource = resource_of(object.kind);
  json::object entry = describe(*catalog_, object, object.stored.value());
  if (std::ranges::any_of(entry, [](const auto& member) { return member.value().is_null(); }))
    return leave_out(object);
  if (resource.layout == Layout::named) entry["id"] = object.key;
  if (resource.write == nullptr) return place(object, entry, into);
  resource.write(*this, object, entry, into);
}

void Export::place(const Object& object, json::object& entry, json::object& into) {
  // In the order of their content, which does not depend on their ids.
  std::multimap<std::string, const Object*> parts;
  for (const Object* part : object.parts)
    parts.emplace(json::serialize(describe(*catalog_, *part, part->stored.value())), part);
  for (const auto& [content, part] : parts) add(*part, entry);
  const Resource& resource = resource_of(object.kind);
  if (resource.layout == Layout::listed) return list_in(into, resource.section).push_back(std::move(entry));
  mapping_in(into, resource.section)[object.label] = std::move(entry);
}

bool Export::lacks(Kind kind, const json::value& label) {
  return !mapping_in(file_, resource_of(kind).section).contains(label.as_string()) && !owner_;
}

void Export::leave_out(const Object& object) {
  notes.emplace_back(fmt::format("{} {} is left out: it refers to something that does not exist",
                                 object.kind_name(), object.key));
}

}  // namespace weft::model
