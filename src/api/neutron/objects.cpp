#include "api/neutron/objects.hpp"

#include "api/neutron/vpns.hpp"
#include "model/made_ids.hpp"

namespace weft::api {
namespace {

bool lacks(const json::value& object, std::string_view name) {
  return !JsonField::read(object, [&](JsonField in) { return in[name].given(); }).value_or(true);
}

// Rules may come before their group, so those that its list lacks are left alone.
Result<> stage_group(Transaction& transaction, const Uuid& id, json::value& group, bool is_update) {
  json::value& rules = group.as_object()["security_group_rules"];
  if (rules.is_null()) rules.emplace_array();
  if (!rules.is_array()) return fail("security_group_rules: must be a list");
  std::string unusable;
  for (size_t i = 0; i < rules.get_array().size(); ++i) {
    json::value& rule = rules.get_array()[i];
    if (json::object* fields = rule.if_object()) {
      (*fields)["security_group_id"] = text_of(id);
      if (lacks(rule, "id")) (*fields)["id"] = text_of(model::uuid_from(json::serialize(rule)));
    }
    const auto staged = stage_object(transaction, *collection_at("security_group_rules"), rule);
    if (staged) continue;
    const std::string why = fmt::format("security_group_rules[{}]: {}", i, staged.error().message);
    if (!is_update || !staged.error().unsupported) return fail("{}", why);
    unusable = why;
  }
  json::value alone = group;
  alone.as_object().erase("security_group_rules");
  if (!unusable.empty())
    alone.as_object().emplace(model::faults_field, json::array(1, json::string(unusable)));
  return stage_set(transaction, Kind::security_group, id.to_string(), alone, Author::neutron);
}

void erase_dependants(Transaction& transaction, Kind kind, const Uuid& id) {
  const auto cascades = [kind](const model::Field& field) {
    return field.options.cascades && field.options.refers_to == kind;
  };
  for (const Resource& other : model::resources()) {
    if (std::ranges::none_of(other.codec.fields, cascades)) continue;
    for (const Uuid& each : other.codec.deleted_with(transaction.state(), kind, id))
      stage_erase(transaction, other.kind, each.to_string());
  }
}

Result<> stage_whole(Transaction& transaction, Kind kind, const Uuid& id, json::value& object,
                     bool is_update) {
  return transaction.all_or_nothing([&] {
    switch (kind) {
      case Kind::security_group: return stage_group(transaction, id, object, is_update);
      case Kind::vpn: return stage_vpn(transaction, id, object, Author::neutron);
      case Kind::network_association: return stage_association(transaction, vpn_networks, id, object);
      case Kind::router_association: return stage_association(transaction, vpn_routers, id, object);
      default: return stage_set(transaction, kind, id.to_string(), object, Author::neutron);
    }
  });
}

void complete(const Resource& resource, const Uuid& id, json::value& object, const model::Document* old) {
  for (const model::Field& field : resource.codec.fields) {
    if (field.options.filled) object.as_object().emplace(field.name, *field.options.filled);
  }
  if (resource.add_defaults != nullptr) resource.add_defaults(id, object);
  for (const model::Field& field : resource.codec.fields) {
    if (!field.options.kept || old == nullptr) continue;
    if (json::object before = object_of(*old); before.contains(field.name))
      object.as_object().emplace(field.name, before[field.name]);
  }
}

}  // namespace

const Resource* collection_at(std::string path) {
  std::ranges::replace(path, '-', '_');
  const auto found = std::ranges::find(model::resources(), path, &Resource::collection);
  return path.empty() || found == model::resources().end() ? nullptr : &*found;
}

Result<> stage_object(Transaction& transaction, const Resource& resource, json::value& object,
                      std::string_view hash, Sender sender) {
  if (!object.is_object()) return fail("must be an object");
  const auto given = JsonField::read(object, [](JsonField in) { return in["id"].optional<Uuid>(); });
  if (!given) return std::unexpected(given.error());
  const Uuid id = *given ? **given : Uuid::random();
  const std::string key = id.to_string();
  object.as_object()["id"] = key;
  for (const auto own : {driver_hash_field, model::faults_field, model::closed_field})
    object.as_object().erase(own);
  if (!hash.empty()) object.as_object()[driver_hash_field] = hash;
  const model::Document* old = transaction.documents().find(resource.kind, key);
  complete(resource, id, object, old);
  Result<> staged = stage_whole(transaction, resource.kind, id, object, old != nullptr);
  if (staged) return staged;

  const auto before = find_object(transaction.documents(), resource.kind, key);
  auto usable = salvage(resource.kind, key, object.as_object(), before, sender);
  if (!usable) return staged;
  object = std::move(*usable);
  return stage_whole(transaction, resource.kind, id, object, before.has_value());
}

void erase_object(Transaction& transaction, Kind kind, const Uuid& id) {
  erase_dependants(transaction, kind, id);
  switch (kind) {
    case Kind::vpn: return erase_vpn(transaction, id);
    case Kind::network_association: return erase_association(transaction, vpn_networks, id);
    case Kind::router_association: return erase_association(transaction, vpn_routers, id);
    default: return stage_erase(transaction, kind, id.to_string());
  }
}

}  // namespace weft::api
