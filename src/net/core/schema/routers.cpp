// Routers. Their interfaces and gateways are ports, which a site file writes inside the router.
#include "net/core/schema/shared.hpp"

namespace weft::model {
namespace {

void parse_gateway_info(JsonField in, Router& router) {
  router.external_network = in["network_id"].optional<Uuid>();
  router.snat = in["enable_snat"].boolean(true);
  // An earlier release stored this unread, so anything but an id is ignored.
  if (const json::value* policy = in["qos_policy_id"].json(); policy != nullptr && policy->is_string()) {
    if (const auto id = Uuid::parse(policy->get_string())) router.qos_policy = *id;
  }
}

void parse_extra_routes(JsonField in, Router& router) { router.routes = parse_routes(in.at_most(4096)); }

/// The id that is given, or else that of an unclaimed port of the router on this network. With a `slot`, it
/// must be on the slot's subnet, and one that has the slot's address comes first.
std::optional<std::string> router_port_key(const Object& router, const Item& in, PortRole role,
                                           const Object& network, const Slot* slot) {
  if (const auto id = in["id"].as<Uuid>()) return id->to_string();
  std::optional<std::string> nearest;
  for (const Object* part : router.parts) {
    if (part->is_declared()) continue;
    const Port old = port_fields.of(*part->stored);
    if (old.role != role || old.network.to_string() != network.key) continue;
    if (slot == nullptr) return part->key;
    const Range& range = *slot->from.front();
    for (const FixedIp& fixed : old.fixed_ips) {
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
    if (const auto read = JsonField::read(document, subnet_fields))
      network = draft.catalog().find(Kind::network, read->network.to_string());
    if (network == nullptr) in.refuse(fmt::format("the network of {} does not exist", subnet->title()));
  }
  if (network == nullptr || (subnet == nullptr && draft.addresses.doubtful.contains(network))) return;

  std::vector<Slot> slots;
  if (in["addresses"].given()) {
    Object unnamed{.kind = Kind::port, .at = in};
    slots = read_address_request(draft, unnamed, *network, in["addresses"], std::nullopt).slots;
  } else {
    const std::span<const Range> ranges =
        subnet != nullptr ? draft.addresses.ranges[network->key] : draft.addresses.offer_ranges(*network, in);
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
  draft.addresses.requests.push_back(std::move(request));
}

void read_gateway(Draft& draft, Object& router, const Item& in) {
  const Item named = in.main("network", {"id", "network", "addresses", "mac", "snat", "enabled", "qos"});
  const Object* network = draft.resolve(Kind::network, named);
  const bool snat = in["snat"].boolean(true);
  if (network == nullptr) return;
  require_external(draft, *network, named, router);
  router.wanted["external_gateway_info"] = json::object{{"network_id", network->key}, {"enable_snat", snat}};
  if (const Object* policy = draft.resolve(Kind::qos_policy, in["qos"]))
    mapping_in(router.wanted, "external_gateway_info")["qos_policy_id"] = policy->key;
  const auto key = router_port_key(router, in, PortRole::router_gateway, *network, nullptr);
  // Neutron may have given the router no port, and IPv6 through an Internet VPN needs none.
  if (!key && draft.is_locked(router)) return;
  Object* port = draft.declare_part(router, Kind::port, key, in, "gateway");
  if (port == nullptr) return;
  start_router_port(*port, router, "network:router_gateway");
  draft.addresses.requests.push_back(
      read_address_request(draft, *port, *network, in["addresses"], read_port_basics(*port, *network)));
}

void read_router(Draft& draft, Object& router) {
  const Item& in = router.at;
  router.wanted["routes"] = read_routes(in["routes"]);
  router.wanted["external_gateway_info"] = nullptr;
  for (const Item& item : in["interfaces"].items()) read_interface(draft, router, item);
  if (in["gateway"].given()) read_gateway(draft, router, in["gateway"]);
}

void describe_router(const Router& router, Description& shown) {
  shown.list("routes", show_routes(router.routes));
  if (!router.external_network) return;
  const json::value network = shown.label(Kind::network, *router.external_network);
  if (network.is_null()) return;
  mapping_in(shown.out, "gateway")["network"] = network;
  if (!router.snat) mapping_in(shown.out, "gateway")["snat"] = false;
  const json::value policy = shown.label(Kind::qos_policy, router.qos_policy.value_or(Uuid{}));
  if (!policy.is_null()) mapping_in(shown.out, "gateway")["qos"] = policy;
}

void write_router(Export& out, const Object& router, json::object& entry, json::object& file) {
  // Without this, an apply elsewhere would pick addresses for a gateway that has no port.
  if (entry.contains("gateway")) list_in(mapping_in(entry, "gateway"), "addresses");
  out.place(router, entry, file);
}

const Fields<Router> router_fields{
    .all = {name_field(&Router::name),
            field("admin_state_up", "enabled", &Router::admin_up, {.filled = true}),
            custom_field("external_gateway_info", "gateway", "object", parse_gateway_info,
                         {.filled = nullptr}),
            custom_field("routes", "routes", "array", parse_extra_routes,
                         {.filled = json::array(), .dispensable = true})},
    .describe = describe_router};

}  // namespace

std::vector<Resource> router_resources() {
  return {{.kind = Kind::router,
           .name = "router",
           .codec = stored_in(&State::routers, router_fields),
           .collection = "routers",
           .layout = Layout::named,
           .section = "routers",
           .keys = {"interfaces", "gateway", "routes"},
           .export_order = {"enabled"},
           .read = read_router,
           .write = write_router}};
}

std::vector<StaticRoute> parse_routes(JsonField in) {
  std::vector<StaticRoute> routes;
  for (const JsonField& item : in.items()) {
    const StaticRoute route{item["destination"].as<Prefix>(), item["nexthop"].as<IpAddress>()};
    require_family(item["nexthop"], route.next_hop.family(), route.destination.family());
    routes.push_back(route);
  }
  return routes;
}

json::array read_routes(const Item& in) {
  json::array routes;
  for (const Item& item : in.items()) {
    item.allow({"to", "via"});
    const auto to = item["to"].required().prefix();
    const auto via = item["via"].required().as<IpAddress>();
    if (!to || !via) continue;
    if (to->family() != via->family()) item["via"].refuse(fmt::format("is not of the family of {}", *to));
    routes.push_back(json::object{{"destination", to->to_string()}, {"nexthop", via->to_string()}});
  }
  return routes;
}

json::array show_routes(const std::vector<StaticRoute>& routes) {
  json::array shown;
  for (const auto& [to, via] : routes)
    shown.push_back(json::object{{"to", to.to_string()}, {"via", via.to_string()}});
  return shown;
}

}  // namespace weft::model
