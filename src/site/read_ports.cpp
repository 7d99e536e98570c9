// The sections whose objects have addresses: routers, ports and floating_ips.
#include <algorithm>

#include "model/made_ids.hpp"
#include "site/draft.hpp"

namespace weft::site {
namespace {

using model::PortRole;

std::optional<Mac> read_mac(const Item& in) {
  const auto mac = in.as<Mac>();
  if (mac && (mac->is_multicast() || mac->is_zero())) in.refuse(fmt::format("{} is not a unicast MAC", *mac));
  return mac;
}

/// What every port has. Returns its MAC.
Mac read_port_basics(Object& port, const Object& network) {
  const Mac usual = port.stored ? parsed(*port.stored, model::read_port).mac
                                : model::mac_for(Uuid::parse(port.key).value());
  const Mac mac = read_mac(port.at["mac"]).value_or(usual);
  port.wanted["network_id"] = network.key;
  port.wanted["mac_address"] = mac.to_string();
  port.wanted["admin_state_up"] = port.at["enabled"].boolean(true);
  return mac;
}

bool network_flag(const Object& network, std::string_view name, bool model::Network::* flag) {
  return network.is_declared() ? network.wanted.at(name).as_bool()
                               : parsed(*network.stored, model::read_network).*flag;
}

/// The id that is given, or else that of an unclaimed port of the router on this network. With a `slot`, it
/// must be on the slot's subnet, and one that has the slot's address comes first.
std::optional<std::string> router_port_key(const Object& router, const Item& in, PortRole role,
                                           const Object& network, const Slot* slot) {
  if (const auto id = in["id"].as<Uuid>()) return id->to_string();
  std::optional<std::string> nearest;
  for (const Object* part : router.parts) {
    if (part->is_declared()) continue;
    const model::Port old = parsed(*part->stored, model::read_port);
    if (old.role != role || old.network.to_string() != network.key) continue;
    if (slot == nullptr) return part->key;
    const Range& range = *slot->from.front();
    for (const model::FixedIp& fixed : old.fixed_ips) {
      if (fixed.address == slot->address) return part->key;
      const bool inside = range.cidr.contains(fixed.address) ||
                          fixed.subnet.value_or(Uuid{}).to_string() == range.subnet->key;
      if (inside && !nearest) nearest = part->key;
    }
  }
  return nearest;
}

void start_router_port(Object& port, const Object& router, std::string_view owner) {
  port.wanted = {{"id", port.key}, {"name", ""}, {"device_id", router.key}, {"device_owner", owner}};
}

/// The short form names a subnet. The long one is a port, by default with every gateway address.
void read_interface(Draft& draft, Object& router, const Item& in) {
  const Object* subnet = nullptr;
  const Object* network = nullptr;
  if (in.is_mapping()) {
    in.allow({"id", "network", "addresses", "mac", "enabled"});
    network = draft.resolve(Kind::network, in["network"].required());
  } else {
    subnet = draft.resolve(Kind::subnet, in);
  }
  if (subnet != nullptr && !subnet->at.is_faulty()) {
    const json::value document = subnet->is_declared() ? subnet->wanted : *subnet->stored;
    if (const auto read = JsonField::read(document, model::read_subnet))
      network = draft.catalog().find(Kind::network, read->network.to_string());
    if (network == nullptr) in.refuse(fmt::format("the network of {} does not exist", subnet->title()));
  }
  if (network == nullptr || (subnet == nullptr && draft.doubtful.contains(network))) return;

  std::vector<Slot> slots;
  if (in["addresses"].given()) {
    Object unnamed{.kind = Kind::port, .at = in};
    slots = read_address_request(draft, unnamed, *network, in["addresses"], std::nullopt).slots;
  } else {
    const std::span<const Range> ranges =
        subnet != nullptr ? draft.ranges[network->key] : draft.offer_ranges(*network, in);
    for (const Range& range : ranges) {
      if (subnet != nullptr && range.subnet != subnet) continue;
      if (!range.gateway || !range.cidr.contains(*range.gateway))
        in.refuse(fmt::format("{} has no gateway address for the router to take", range.subnet->title()));
      slots.push_back({in, {&range}, range.gateway});
    }
  }
  if (in.is_faulty()) return;
  const Slot* first = slots.empty() ? nullptr : &slots.front();
  Object* port = draft.declare_part(router, Kind::port,
                                    router_port_key(router, in, PortRole::router_interface, *network, first),
                                    in, first != nullptr ? first->from.front()->subnet->key : network->key);
  if (port == nullptr) return;
  start_router_port(*port, router, "network:router_interface");
  AddressRequest request{port, network, read_port_basics(*port, *network), std::move(slots)};
  // Read again, now that the port is known and can keep what was picked for it.
  if (in["addresses"].given())
    request = read_address_request(draft, *port, *network, in["addresses"], request.mac);
  draft.address_requests.push_back(std::move(request));
}

const Object* read_external_network(Draft& draft, const Item& in, const Object& user) {
  const Object* network = draft.resolve(Kind::network, in);
  if (network != nullptr && !network_flag(*network, "router:external", &model::Network::external) &&
      !draft.is_locked(user) && !network->at.is_faulty()) {
    in.refuse(fmt::format("{} needs external: true", network->title()));
  }
  return network;
}

void read_gateway(Draft& draft, Object& router, const Item& in) {
  const Object* network = read_external_network(
      draft, in.main("network", {"id", "network", "addresses", "mac", "snat", "enabled"}), router);
  const bool snat = in["snat"].boolean(true);
  if (network == nullptr) return;
  router.wanted["external_gateway_info"] = json::object{{"network_id", network->key}, {"enable_snat", snat}};
  const auto key = router_port_key(router, in, PortRole::router_gateway, *network, nullptr);
  // Neutron may have given the router no port, and IPv6 through an Internet VPN needs none.
  if (!key && draft.is_locked(router)) return;
  Object* port = draft.declare_part(router, Kind::port, key, in, "gateway");
  if (port == nullptr) return;
  start_router_port(*port, router, "network:router_gateway");
  draft.address_requests.push_back(
      read_address_request(draft, *port, *network, in["addresses"], read_port_basics(*port, *network)));
}

void read_port_security(Draft& draft, Object& port, const Object* network) {
  const Item& in = port.at;
  const bool secured = in["port_security"].boolean(
      network == nullptr || network_flag(*network, "port_security_enabled", &model::Network::port_security));
  if (in["port_security"].given()) port.wanted["port_security_enabled"] = secured;
  if (const Item groups = in["security_groups"]; groups.given()) {
    json::array ids = draft.resolve_all(Kind::security_group, groups);
    if (!secured && !ids.empty()) groups.refuse("they would have no effect, because port_security is off");
    port.wanted["security_groups"] = std::move(ids);
  }
  json::array pairs;
  for (const Item& item : in["allowed_addresses"].items()) {
    json::object pair;
    put(pair, "ip_address", read_prefix(item.main("address", {"address", "mac"})));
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

}  // namespace

void read_routers(Draft& draft) {
  for (Object* router : draft.declared(Kind::router)) {
    const Item& in = router->at;
    in.allow({"id", "interfaces", "gateway", "routes", "enabled"});
    router->wanted["admin_state_up"] = in["enabled"].boolean(true);
    router->wanted["routes"] = read_routes(in["routes"]);
    router->wanted["external_gateway_info"] = nullptr;
    for (const Item& item : in["interfaces"].items()) read_interface(draft, *router, item);
    if (in["gateway"].given()) read_gateway(draft, *router, in["gateway"]);
  }
}

void read_ports(Draft& draft) {
  for (Object* port : draft.declared(Kind::port)) {
    const Item& in = port->at;
    const Object* network = draft.resolve(
        Kind::network,
        in.main("network", {"id", "network", "addresses", "mac", "security_groups", "port_security",
                            "allowed_addresses", "dhcp_options", "host", "direct", "enabled"}));
    port->wanted["device_owner"] = "";
    port->wanted["device_id"] = "";
    port->wanted["binding:vnic_type"] = in["direct"].boolean(false) ? "direct" : "normal";
    put(port->wanted, "binding:host_id", in["host"].text());
    port->wanted["extra_dhcp_opts"] = read_dhcp_options(in["dhcp_options"]);
    read_port_security(draft, *port, network);
    if (network == nullptr) {
      read_mac(in["mac"]);
      continue;
    }
    draft.address_requests.push_back(
        read_address_request(draft, *port, *network, in["addresses"], read_port_basics(*port, *network)));
  }
}

void read_floating_ips(Draft& draft) {
  for (Object* floating : draft.declared(Kind::floating_ip)) {
    const Item& in = floating->at;
    in.allow({"id", "network", "address", "port", "fixed_address"});
    if (const Object* port = draft.resolve(Kind::port, in["port"])) floating->wanted["port_id"] = port->key;
    put(floating->wanted, "fixed_ip_address", in["fixed_address"].as<Ipv4>());
    const Object* network = read_external_network(draft, in["network"].required(), *floating);
    if (network == nullptr || (in["address"].given() && !in["address"].as<Ipv4>())) continue;
    floating->wanted["floating_network_id"] = network->key;
    draft.address_requests.push_back(
        read_address_request(draft, *floating, *network, in["address"], std::nullopt));
  }
}

}  // namespace weft::site
