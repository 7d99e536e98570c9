#include "api/neutron/objects.hpp"

#include "api/neutron/vpns.hpp"
#include "model/made_ids.hpp"
#include "model/parse.hpp"
#include "model/state.hpp"

namespace weft::api {
namespace {

std::vector<Collection> make_collections() {
  const auto defaults = [](std::string_view text) { return parse_body(text).value(); };
  return {
      {Kind::network,
       "networks",
       {},
       defaults(R"({"name": "", "admin_state_up": true, "router:external": false,
                    "port_security_enabled": true})")},
      {Kind::subnet,
       "subnets",
       {},
       defaults(R"({"name": "", "enable_dhcp": true, "ipv6_ra_mode": null, "ipv6_address_mode": null,
                    "dns_nameservers": [], "host_routes": []})")},
      {Kind::port,
       "ports",
       {},
       defaults(
           R"({"name": "", "admin_state_up": true, "device_owner": "", "device_id": "", "fixed_ips": []})")},
      {Kind::router,
       "routers",
       {},
       defaults(R"({"name": "", "admin_state_up": true, "external_gateway_info": null, "routes": []})")},
      {Kind::floating_ip,
       "floatingips",
       {"router_id", "port_id", "fixed_ip_address"},
       defaults(R"({"router_id": null, "port_id": null, "fixed_ip_address": null})")},
      {Kind::security_group, "security_groups", {}, defaults(R"({"name": "", "stateful": true})")},
      {Kind::security_rule, "security_group_rules", {}, defaults(R"({"ethertype": "IPv4"})")},
      {Kind::vpn, "bgpvpns", {}, defaults(R"({"name": "", "type": "l3", "route_distinguishers": [],
                        "route_targets": [], "import_targets": [], "export_targets": [], "vni": null})")},
      {Kind::network_association, "bgpvpn_network_associations", {}, {}},
      {Kind::router_association, "bgpvpn_router_associations", {}, {}},
      {Kind::l2_gateway, "l2_gateways", {}, defaults(R"({"name": "", "devices": []})")},
      {Kind::l2_connection, "l2gateway_connections", {}, {}},
  };
}

bool lacks(const json::value& object, std::string_view name) {
  return !JsonField::read(object, [&](JsonField in) { return in[name].given(); }).value_or(true);
}

/// Adds the defaults that depend on other fields. An object that does not parse is left for staging to
/// refuse.
void add_computed_defaults(Kind kind, const Uuid& id, json::value& value) {
  json::object& object = value.as_object();
  if (kind == Kind::port && lacks(value, "mac_address")) {
    object["mac_address"] = text_of(model::mac_for(id));
  } else if (kind == Kind::network) {
    if (const auto network = JsonField::read(value, model::read_network)) object["mtu"] = network->mtu;
    if (!object.contains("segments")) object.emplace("provider:network_type", "vxlan");
  } else if (kind == Kind::subnet) {
    if (const auto subnet = JsonField::read(value, model::read_subnet)) {
      object["cidr"] = text_of(subnet->cidr);
      object["ip_version"] = static_cast<int>(subnet->cidr.family());
      object["gateway_ip"] = text_of(subnet->gateway);
    }
  }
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

// Neutron deletes these without a word.
void erase_rules_of(Transaction& transaction, const Uuid& group) {
  std::vector<Uuid> doomed;
  for (const auto& [id, rule] : transaction.state().security_rules) {
    if (rule.group == group || rule.remote_group == group) doomed.push_back(id);
  }
  for (const Uuid& id : doomed) stage_erase(transaction, Kind::security_rule, id.to_string());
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

/// Neutron does not know the field, so the operator's value stays until it is set to null.
void keep_tenant_prefixes(json::object& network, const json::object& old) {
  if (const json::value* allowed = old.if_contains(model::tenant_prefixes_field))
    network.emplace(model::tenant_prefixes_field, *allowed);
}

}  // namespace

const Collection* collection_at(std::string path) {
  static const std::vector<Collection> collections = make_collections();
  std::ranges::replace(path, '-', '_');
  const auto found = std::ranges::find(collections, path, &Collection::plural);
  return found == collections.end() ? nullptr : &*found;
}

Result<> stage_object(Transaction& transaction, const Collection& collection, json::value& object,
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
  for (const auto& [name, value] : collection.defaults) object.as_object().emplace(name, value);
  add_computed_defaults(collection.kind, id, object);
  const model::Document* old = transaction.documents().find(collection.kind, key);
  if (old != nullptr && collection.kind == Kind::network)
    keep_tenant_prefixes(object.as_object(), object_of(*old));
  Result<> staged = stage_whole(transaction, collection.kind, id, object, old != nullptr);
  if (staged) return staged;

  const auto before = find_object(transaction.documents(), collection.kind, key);
  auto usable = salvage(collection.kind, key, object.as_object(), before, sender);
  if (!usable) return staged;
  object = std::move(*usable);
  return stage_whole(transaction, collection.kind, id, object, before.has_value());
}

void erase_object(Transaction& transaction, Kind kind, const Uuid& id) {
  if (kind == Kind::security_group) erase_rules_of(transaction, id);
  switch (kind) {
    case Kind::vpn: return erase_vpn(transaction, id);
    case Kind::network_association: return erase_association(transaction, vpn_networks, id);
    case Kind::router_association: return erase_association(transaction, vpn_routers, id);
    default: return stage_erase(transaction, kind, id.to_string());
  }
}

}  // namespace weft::api
