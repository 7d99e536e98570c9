// VPNs of both types, and Neutron's associations, which edit their lists of members.
#include "model/schema/fields.hpp"

namespace weft::model {
namespace {

constexpr size_t most_vpn_members = 16384;

void parse_vpn_type(JsonField in, Vpn& vpn) {
  vpn.type = in.choice<VpnType>({{"l3", VpnType::l3}, {"l2", VpnType::l2}}, VpnType::l3);
}

std::vector<Rt> parse_targets(JsonField own) {
  std::vector<Rt> targets = own.parent()["route_targets"].at_most(most_import_targets).list<Rt>();
  const HashSet<Rt> shared(targets.begin(), targets.end());
  for (const Rt& target : own.at_most(most_import_targets).list<Rt>()) {
    if (!shared.contains(target)) targets.push_back(target);
  }
  return targets;
}

void check_vpn(JsonField in, Vpn& vpn) {
  if (vpn.export_targets.size() > most_export_targets)
    in["export_targets"].refuse(fmt::format("a VPN exports at most {} route targets", most_export_targets));
}

void read_vpn(Draft& /*draft*/, Object& vpn) {
  const Item& in = vpn.at;
  json::object& out = vpn.wanted;
  out["type"] = in["type"].choice({"l3", "l2"}).value_or("l3");
  out["route_targets"] = in["targets"].list<Rt>();
  out.emplace("vni", nullptr);
  if (out["type"] == "l2" && !out["routers"].as_array().empty())
    in["routers"].refuse("a VPN of type l2 holds only networks");
  // createL3VPN stores more than a file can say, such as the tenant.
  if (!vpn.stored || !vpn.owner.empty()) return;
  for (const auto& [name, value] : vpn.stored->as_object()) out.emplace(name, value);
}

void describe_vpn(const Vpn& vpn, Description& shown) {
  merge_equal_targets(shown);
  if (vpn.type == VpnType::l3) return;
  shown.out["type"] = "l2";
  shown.out.erase("routers");
}

/// For a field that only the operator sets.
FieldOptions operators(uint64_t most) { return {.most = most, .kept = true, .added = true}; }

const Fields<Vpn> vpn_fields{
    .all = {name_field(&Vpn::name), custom_field("type", "type", "string", parse_vpn_type, {.filled = "l3"}),
            field("route_distinguishers", "rd", &Vpn::rds, {.most = 4096, .filled = json::array()}),
            custom_field<Vpn>("route_targets", "targets", "array", nullptr, {.filled = json::array()}),
            field("import_targets", "import_targets", &Vpn::import_targets, {.filled = json::array()},
                  parse_targets),
            field("export_targets", "export_targets", &Vpn::export_targets, {.filled = json::array()},
                  parse_targets),
            field("routers", "routers", &Vpn::routers, {.refers_to = Kind::router, .most = most_vpn_members}),
            field("networks", "networks", &Vpn::networks,
                  {.refers_to = Kind::network, .most = most_vpn_members}),
            field("vni", "vni", &Vpn::vni,
                  {.least = 1, .most = first_internal_vni.value - 1, .filled = nullptr}, read_vni),
            field("local_pref", "local_pref", &Vpn::local_pref, {.most = UINT32_MAX, .added = true}),
            field("weft:hide_routes_of", "hide_routes_of", &Vpn::hide_routes_of,
                  {.refers_to = Kind::router, .most = most_vpn_members, .added = true}),
            field("weft:prefixes_in", "prefixes_in", &Vpn::prefixes_in, operators(most_prefix_rules)),
            field("weft:prefixes_out", "prefixes_out", &Vpn::prefixes_out, operators(most_prefix_rules)),
            field("weft:communities", "communities", &Vpn::communities, operators(most_communities)),
            field("weft:med", "med", &Vpn::med, operators(highest_med)),
            field("weft:ethernet_tag", "ethernet_tag", &Vpn::ethernet_tag, operators(UINT32_MAX - 1))},
    .check = check_vpn,
    .describe = describe_vpn};

void parse_port_routes(JsonField in, PortAssociation& association) {
  for (const JsonField& item : in.at_most(4096).items()) {
    PortAssociation::Route route{.local_pref = item["local_pref"].optional_number<uint32_t>()};
    item["type"].require();
    if (item["type"].choice<bool>({{"prefix", true}, {"bgpvpn", false}}, true)) {
      route.to = item["prefix"].as<Prefix>();
    } else {
      route.to = item["bgpvpn_id"].as<Uuid>();
      if (std::get<Uuid>(route.to) == association.vpn) item["bgpvpn_id"].refuse("must be another VPN");
    }
    association.routes.push_back(route);
  }
}

void read_port_association(Draft& draft, Object& association) {
  json::array& routes = list_in(association.wanted, "routes");
  for (const Item& item : association.at["routes"].items()) {
    item.allow({"to", "vpn", "local_pref"});
    if (item["to"].given() == item["vpn"].given() && !item.is_faulty())
      item.refuse("a route has either to or vpn");
    json::object route{{"type", item["to"].given() ? "prefix" : "bgpvpn"}};
    put(route, "prefix", item["to"].prefix());
    if (const Object* vpn = draft.resolve(Kind::vpn, item["vpn"])) route["bgpvpn_id"] = vpn->key;
    put(route, "local_pref", item["local_pref"].number(0, UINT32_MAX));
    routes.push_back(std::move(route));
  }
}

void describe_port_association(const PortAssociation& association, Description& shown) {
  for (const auto& [to, local_pref] : association.routes) {
    const auto* prefix = std::get_if<Prefix>(&to);
    const json::value target =
        prefix != nullptr ? json::value(prefix->to_string()) : shown.label(Kind::vpn, std::get<Uuid>(to));
    json::object route{{prefix != nullptr ? "to" : "vpn", target}};
    put(route, "local_pref", local_pref);
    if (!target.is_null()) list_in(shown.out, "routes").push_back(std::move(route));
  }
}

const Fields<PortAssociation> port_association_fields{
    .all = {field("bgpvpn_id", "", &PortAssociation::vpn,
                  {.refers_to = Kind::vpn, .is_parent = true, .cascades = true}),
            field("port_id", "port", &PortAssociation::port, {.refers_to = Kind::port, .cascades = true}),
            field("advertise_fixed_ips", "advertise_addresses", &PortAssociation::advertise_addresses,
                  {.filled = true}),
            custom_field("routes", "routes", "array", parse_port_routes,
                         {.filled = json::array(), .dispensable = true})},
    .describe = describe_port_association};

FieldOf<Only> id_field(std::string_view name) {
  return custom_field<Only>(name, "", "string", [](JsonField in, Only& /*nothing*/) { in.as<Uuid>(); },
                            {.required = true});
}

const Fields<Only> network_association_fields{{id_field("bgpvpn_id"), id_field("network_id")}};
const Fields<Only> router_association_fields{{id_field("bgpvpn_id"), id_field("router_id")}};

}  // namespace

std::vector<Resource> vpn_resources() {
  return {{.kind = Kind::vpn,
           .name = "vpn",
           .codec = stored_in(&State::vpns, vpn_fields),
           .collection = "bgpvpns",
           .layout = Layout::named,
           .section = "vpns",
           .keys = {"type", "rd", "targets", "import_targets", "export_targets", "vni"},
           .read = read_vpn},
          {.kind = Kind::port_association,
           .name = "port-association",
           .codec = stored_in(&State::port_associations, port_association_fields),
           .collection = "bgpvpn_port_associations",
           .layout = Layout::listed,
           .parent = Kind::vpn,
           .section = "ports",
           .main_key = "port",
           .read = read_port_association},
          {.kind = Kind::network_association,
           .name = "network-association",
           .codec = stored_in(no_table<Uuid>, network_association_fields),
           .collection = "bgpvpn_network_associations"},
          {.kind = Kind::router_association,
           .name = "router-association",
           .codec = stored_in(no_table<Uuid>, router_association_fields),
           .collection = "bgpvpn_router_associations"}};
}

void merge_equal_targets(Description& shown) {
  json::object& out = shown.out;
  if (!out.contains("import_targets") || !out.contains("export_targets")) return;
  const json::value imported = out.at("import_targets");
  if (imported != out.at("export_targets")) return;
  out["targets"] = imported;
  out.erase("import_targets");
  out.erase("export_targets");
}

}  // namespace weft::model
