// Ports.
#include "model/made_ids.hpp"
#include "net/core/schema/shared.hpp"

namespace weft::model {
namespace {

// Each item of these lists becomes flows or routes, often on many hosts.
constexpr size_t most_port_addresses = 1024;
constexpr size_t most_port_groups = 256;
constexpr size_t most_dhcp_options = 256;
constexpr size_t most_ssh_keys = 32;
constexpr size_t longest_ssh_key = 8192;
// As in Nova.
constexpr size_t longest_user_data = 65535;

Mac parse_unicast_mac(JsonField in) {
  const auto mac = in.as<Mac>();
  if (mac.is_multicast() || mac.is_zero()) in.refuse_unsupported("must be a unicast address");
  return mac;
}

void parse_fixed_ips(JsonField in, Port& port) {
  for (const JsonField& item : in.at_most(most_port_addresses).items())
    port.fixed_ips.push_back({item["subnet_id"].optional<Uuid>(), parse_unicast_address(item["ip_address"])});
}

bool parse_admin_state(JsonField in) { return in.boolean(true) && !is_closed(in.parent()); }

PortRole role_of_owner(std::string_view owner) {
  // For just these names Neutron checks that device_id is a router of the port's own project.
  if (owner == "network:router_interface" || owner == "network:router_interface_distributed" ||
      owner == "network:ha_router_replicated_interface") {
    return PortRole::router_interface;
  }
  if (owner == "network:router_gateway") return PortRole::router_gateway;
  if (owner == "network:floatingip") return PortRole::floating_ip;
  return owner.starts_with("network:") ? PortRole::service : PortRole::guest;
}

void parse_device_owner(JsonField in, Port& port) { port.role = role_of_owner(in.text()); }

void parse_device_id(JsonField in, Port& port) {
  if (!in.given()) return;
  // Under any other spelling Neutron finds no router, and so lets anyone name it.
  if (const auto id = Uuid::parse(in.text()); id && id->to_string() == in.text()) port.device = *id;
}

void parse_vnic_type(JsonField in, Port& port) {
  port.direct = in.text().starts_with("direct") || in.text() == "baremetal";
}

void parse_port_groups(JsonField in, Port& port) {
  if (in.given()) port.security_groups.emplace();
  for (const JsonField& item : in.at_most(most_port_groups).items())
    port.security_groups->push_back((item.json()->is_object() ? item["id"] : item).as<Uuid>());
}

void parse_address_pairs(JsonField in, Port& port) {
  for (const JsonField& item : in.at_most(most_port_addresses).items()) {
    port.address_pairs.push_back(
        {item["ip_address"].as<Prefix>(), item["mac_address"].optional<Mac>().value_or(port.mac)});
  }
}

void parse_dhcp_options(JsonField in, Port& port) {
  for (const JsonField& item : in.at_most(most_dhcp_options).items()) {
    port.dhcp_options.push_back({parse_ip_version(item["ip_version"], IpFamily::v4),
                                 item["opt_name"].scalar(), std::string(item["opt_value"].text())});
  }
}

void parse_project(JsonField in, Port& port) {
  const json::value* id = (in.given() ? in : in.parent()["tenant_id"]).json();
  if (id != nullptr && id->is_string()) port.project = hash_of(std::string_view(id->get_string()));
}

void parse_hostname(JsonField in, Port& port) {
  port.hostname = parse_dns_name(in);
  port.has_metadata = true;
}

void check_long_text(JsonField in, size_t longest) {
  if (!in.json()->is_string()) return in.refuse("must be text");
  if (in.json()->get_string().size() > longest) in.refuse(fmt::format("is longer than {} bytes", longest));
}

void parse_ssh_keys(JsonField in, Port& port) {
  for (const JsonField& key : in.at_most(most_ssh_keys).items()) check_long_text(key, longest_ssh_key);
  port.has_metadata = true;
}

void parse_user_data(JsonField in, Port& port) {
  check_long_text(in, longest_user_data);
  port.has_metadata = true;
}

void add_port_defaults(const Uuid& id, json::value& object) {
  if (JsonField::read(object, [](JsonField in) { return in["mac_address"].given(); }) == false)
    object.as_object()["mac_address"] = mac_for(id).to_string();
}

void link_port(Catalog& catalog, Object& object) {
  const Port port = port_fields.of(*object.stored);
  if (port.role == PortRole::router_interface || port.role == PortRole::router_gateway)
    catalog.attach(object, Kind::router, port.device.value_or(Uuid{}).to_string());
  // Neutron's placeholder for a floating IP has no entry of its own.
  if (port.role == PortRole::floating_ip) object.is_part = object.is_hidden = true;
}

Holding port_holding(const json::value& document) {
  const Port port = port_fields.of(document);
  Holding holding{port.network.to_string(), port.mac};
  for (const FixedIp& fixed : port.fixed_ips) holding.addresses.push_back(fixed.address);
  for (const AddressPair& pair : port.address_pairs) {
    if (pair.prefix.is_host()) holding.shared.push_back(pair.prefix.address());
  }
  return holding;
}

std::optional<Mac> read_mac(const Item& in) {
  const auto mac = in.as<Mac>();
  if (mac && (mac->is_multicast() || mac->is_zero())) in.refuse(fmt::format("{} is not a unicast MAC", *mac));
  return mac;
}

void read_port_security(Draft& draft, Object& port, const Object* network) {
  const Item& in = port.at;
  const bool secured = in["port_security"].boolean(
      network == nullptr || network_flag(*network, "port_security_enabled", &Network::port_security));
  if (in["port_security"].given()) port.wanted["port_security_enabled"] = secured;
  if (const Item groups = in["security_groups"]; groups.given()) {
    json::array ids = draft.resolve_all(Kind::security_group, groups);
    if (!secured && !ids.empty()) groups.refuse("they would have no effect, because port_security is off");
    port.wanted["security_groups"] = std::move(ids);
  }
  json::array pairs;
  for (const Item& item : in["allowed_addresses"].items()) {
    json::object pair;
    put(pair, "ip_address", item.main("address", {"address", "mac"}).prefix());
    put(pair, "mac_address", item["mac"].as<Mac>());
    pairs.push_back(std::move(pair));
  }
  port.wanted["allowed_address_pairs"] = std::move(pairs);
}

json::array read_dhcp_options(const Item& in) {
  json::array options;
  for (const Item& item : in.items()) {
    item.allow({"name", "value", "family"});
    json::object option{{"ip_version", item["family"].choice({"ipv4", "ipv6"}) == "ipv6" ? 6 : 4}};
    put(option, "opt_name", item["name"].required().text());
    put(option, "opt_value", item["value"].required().text());
    options.push_back(std::move(option));
  }
  return options;
}

void read_metadata(Object& port) {
  const Item& in = port.at;
  put(port.wanted, "weft:hostname", in["hostname"].text());
  put(port.wanted, user_data_field, in["user_data"].text(longest_user_data));
  for (const Item& key : in["ssh_keys"].items()) {
    if (const auto text = key.text(longest_ssh_key)) list_in(port.wanted, ssh_keys_field).emplace_back(*text);
  }
}

void read_port(Draft& draft, Object& port) {
  const Item& in = port.at;
  const Object* network = draft.referent(port, Kind::network, "network_id");
  port.wanted["device_owner"] = "";
  port.wanted["device_id"] = "";
  port.wanted["binding:vnic_type"] = in["direct"].boolean(false) ? "direct" : "normal";
  port.wanted["extra_dhcp_opts"] = read_dhcp_options(in["dhcp_options"]);
  read_port_security(draft, port, network);
  read_metadata(port);
  if (network == nullptr) {
    read_mac(in["mac"]);
    return;
  }
  draft.addresses.requests.push_back(
      read_address_request(draft, port, *network, in["addresses"], read_port_basics(port, *network)));
}

void describe_port_security(const Port& port, Description& shown) {
  auto secured = port.role == PortRole::service ? std::optional(false) : port.port_security;
  put(shown.out, "port_security", secured);
  const Object* network = shown.catalog->find(Kind::network, port.network.to_string());
  if (!secured && shown.is_stored() && network != nullptr && network->stored)
    secured = network_fields.of(*network->stored).port_security;
  // A file may not list groups where they have no effect.
  if (port.security_groups && (port.security_groups->empty() || secured != false)) {
    const json::value groups = show_member(*port.security_groups, {.refers_to = Kind::security_group}, shown);
    shown.out["security_groups"] = groups.is_null() ? json::array() : groups.get_array();
  }
  json::array pairs;
  for (const auto& [prefix, mac] : port.address_pairs) {
    pairs.push_back(mac == port.mac
                        ? json::value(prefix.to_string())
                        : json::object{{"address", prefix.to_string()}, {"mac", mac.to_string()}});
  }
  shown.list("allowed_addresses", std::move(pairs));
}

void describe_port(const Port& port, Description& shown) {
  json::array& addresses = list_in(shown.out, "addresses");
  for (const FixedIp& fixed : port.fixed_ips) {
    if (shown.is_usable(port.network, fixed.address)) addresses.emplace_back(fixed.address.to_string());
  }
  if (shown.object->is_part) {
    for (const char* key : {"host", "port_security", "qos"}) shown.out.erase(key);
    return;
  }
  if (port.direct) shown.out["direct"] = true;
  describe_port_security(port, shown);
  if (!port.hostname.empty()) shown.out["hostname"] = port.hostname;
  for (const auto& [name, key] : {std::pair(ssh_keys_field, "ssh_keys"), {user_data_field, "user_data"}}) {
    if (const json::value& given = member_of(*shown.document, name); !given.is_null()) shown.out[key] = given;
  }
  json::array options;
  for (const auto& [family, name, value] : port.dhcp_options)
    options.push_back(json::object{{"name", name}, {"value", value}, {"family", family_word(family)}});
  shown.list("dhcp_options", std::move(options));
}

void write_port(Export& out, const Object& port, json::object& entry, json::object& into) {
  if (!port.is_part) return out.place(port, entry, into);
  if (port_fields.of(*port.stored).role == PortRole::router_interface)
    return list_in(into, "interfaces").push_back(std::move(entry));
  json::value* gateway = into.if_contains("gateway");
  if (gateway == nullptr || gateway->at("network") != entry.at("network")) return out.leave_out(port);
  for (const auto& [name, value] : entry) gateway->as_object()[name] = value;
}

}  // namespace

const Fields<Port> port_fields{
    .all = {name_field(&Port::name),
            field("network_id", "network", &Port::network, {.refers_to = Kind::network}),
            field("mac_address", "mac", &Port::mac, {.read_by_hook = true}, parse_unicast_mac),
            custom_field("fixed_ips", "addresses", "array", parse_fixed_ips, {.filled = json::array()}),
            field("admin_state_up", "enabled", &Port::admin_up, {.filled = true, .read_by_hook = true},
                  parse_admin_state),
            custom_field("device_owner", "", "string", parse_device_owner, {.filled = ""}),
            custom_field("device_id", "", "string", parse_device_id, {.filled = ""}),
            field("binding:host_id", "host", &Port::host),
            custom_field("binding:vnic_type", "direct", "string", parse_vnic_type),
            field("port_security_enabled", "port_security", &Port::port_security, {.read_by_hook = true}),
            custom_field("security_groups", "security_groups", "array", parse_port_groups),
            custom_field("allowed_address_pairs", "allowed_addresses", "array", parse_address_pairs,
                         {.dispensable = true}),
            custom_field("extra_dhcp_opts", "dhcp_options", "array", parse_dhcp_options,
                         {.dispensable = true}),
            qos_field(&Port::qos_policy), custom_field("project_id", "", "string", parse_project),
            field("dns_name", "", &Port::hostname, {.added = true}, parse_dns_name),
            custom_field("weft:hostname", "hostname", "string", parse_hostname, {.added = true}),
            custom_field(ssh_keys_field, "ssh_keys", "array", parse_ssh_keys, {.added = true}),
            custom_field(user_data_field, "user_data", "string", parse_user_data, {.added = true})},
    .describe = describe_port};

std::vector<Resource> port_resources() {
  return {{.kind = Kind::port,
           .name = "port",
           .codec = stored_in(&State::ports, port_fields),
           .collection = "ports",
           .add_defaults = add_port_defaults,
           .unusable = Unusable::object_closed,
           .layout = Layout::named,
           .section = "ports",
           .keys = {"network", "addresses", "mac", "security_groups", "port_security", "allowed_addresses",
                    "dhcp_options", "host", "direct"},
           .main_key = "network",
           .export_order = {"network", "mac", "addresses", "enabled", "host", "direct", "port_security"},
           .part_name = "router-port",
           .link = link_port,
           .read = read_port,
           .write = write_port,
           .holding = port_holding}};
}

Mac read_port_basics(Object& port, const Object& network) {
  const Mac usual = port.stored ? port_fields.of(*port.stored).mac : mac_for(Uuid::parse(port.key).value());
  const Mac mac = read_mac(port.at["mac"]).value_or(usual);
  port.wanted["network_id"] = network.key;
  port.wanted["mac_address"] = mac.to_string();
  port.wanted["admin_state_up"] = port.at["enabled"].boolean(true);
  return mac;
}

}  // namespace weft::model
