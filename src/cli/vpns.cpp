// weft vpn.
#include <map>
#include "base/ids.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/requests.hpp"
#include "cli/tables.hpp"

namespace weft::cli {
namespace {

struct MemberOptions {
  explicit MemberOptions(Command& to)
      : routers(to.list("--router", "ROUTER", "A router, by name or id")),
        networks(to.list("--network", "NETWORK", "A network, by name or id")) {}

  const Option& routers;
  const Option& networks;
};

json::array ids_of(const Client& client, const std::string& kind, const Option& names) {
  json::array ids;
  for (const std::string& name : names.values) ids.emplace_back(id_of(client, kind, name));
  return ids;
}

json::array route_targets(const Option& both_ways, const Option& one_way) {
  json::array targets = array_of(both_ways.values);
  for (const std::string& target : one_way.values) targets.emplace_back(target);
  if (targets.empty()) throw std::runtime_error("give --rt, or both --import-rt and --export-rt");
  return targets;
}

void add_vpn_create(Command& vpns, Session& session) {
  Command& create = vpns.add("create", "Create a VPN and print its id",
                             {"weft vpn create blue --rd 100:1 --rt 100:1 --router blue-router"});
  auto& name = create.argument("name", "Its name");
  auto& id = create.option("--id", "UUID", "Its id (a new one)");
  auto& type = create.option("--type", "", "l3, or l2 for an EVPN").one_of({"l3", "l2"}).by_default("l3");
  auto& rds = create.list("--rd", "RD", "A route distinguisher").required();
  auto& targets = create.list("--rt", "RT", "A route target to import and export");
  auto& imports = create.list("--import-rt", "RT", "A route target to import");
  auto& exports = create.list("--export-rt", "RT", "A route target to export");
  auto& vni = create.option("--l3vni", "VNI", "Route over VXLAN with this VNI, in place of MPLS over GRE");
  create.run = [&, members = MemberOptions(create)] {
    const Client client = session.client();
    const std::string chosen_id = id.value.empty() ? Uuid::random().to_string() : id.value;
    json::object vpn = leaves({{"id", chosen_id}, {"name", name.value}, {"l3vni", vni.value}});
    vpn["route-distinguisher"] = array_of(rds.values);
    vpn["import-RT"] = route_targets(targets, imports);
    vpn["export-RT"] = route_targets(targets, exports);
    vpn["router-ids"] = ids_of(client, "router", members.routers);
    vpn["network-ids"] = ids_of(client, "network", members.networks);
    const bool evpn = type.value == "l2";
    json::object input;
    input[evpn ? "evpn" : "l3vpn"].emplace_array().push_back(std::move(vpn));
    client.rpc(evpn ? "neutronvpn:createEVPN" : "neutronvpn:createL3VPN", std::move(input));
    session.print(json::object{{"id", chosen_id}},
                  [](const json::value& made) { return std::string(made.at("id").as_string()) + "\n"; });
  };
}

void add_vpn_set(Command& vpns, Session& session) {
  Command& set = vpns.add("set", "Change a VPN's policy; the value none clears a part",
                          {"weft vpn set blue --prefix-in '10.0.0.0/8 le 24' --community 65000:80"});
  auto& name = set.argument("vpn", "Its name or id");
  const std::map<std::string, const Option*> lists{
      {"weft:prefixes_in", &set.list("--prefix-in", "RULE", "A rule for the routes that it imports")},
      {"weft:prefixes_out", &set.list("--prefix-out", "RULE", "A rule for the routes that it advertises")},
      {"weft:communities", &set.list("--community", "COMMUNITY", "One that its routes carry")}};
  const std::map<std::string, const Option*> numbers{
      {"local_pref", &set.option("--local-pref", "NUMBER", "The local preference of its routes")},
      {"weft:med", &set.option("--med", "NUMBER", "The MED of its routes")},
      {"weft:ethernet_tag", &set.option("--ethernet-tag", "TAG", "An EVPN's tag in a VLAN-aware bundle")}};
  set.run = [&session, &name, lists, numbers] {
    json::object fields;
    for (const auto& [field, option] : lists) {
      if (option->given)
        fields[field] = option->values == std::vector<std::string>{"none"}
                            ? json::value()
                            : json::value(array_of(option->values));
    }
    for (const auto& [field, option] : numbers) {
      if (!option->given) continue;
      const auto number = parse_number<uint64_t>(option->value);
      if (!number && option->value != "none") throw failure("{} must be a number or none", option->names);
      fields[field] = number ? json::value(*number) : json::value();
    }
    const Client client = session.client();
    const json::object vpn = find_named(client, "bgpvpn", name.value);
    client.call(
        "PATCH",
        fmt::format("/controller/nb/v2/neutron/bgpvpns/{}", std::string_view(vpn.at("id").as_string())),
        json::object{{"bgpvpn", std::move(fields)}});
  };
}

void add_vpn_delete(Command& vpns, Session& session) {
  Command& remove = vpns.add("delete", "Delete a VPN", {"weft vpn delete blue"});
  auto& name = remove.argument("vpn", "Its name or id");
  remove.run = [&] {
    const Client client = session.client();
    const json::object vpn = find_named(client, "bgpvpn", name.value);
    client.rpc(vpn.at("type") == "l2" ? "neutronvpn:deleteEVPN" : "neutronvpn:deleteL3VPN",
               {{"id", vpn.at("id")}});
  };
}

void add_vpn_membership(Command& vpns, Session& session, const std::string& verb,
                        const std::string& purpose) {
  Command& edit = vpns.add(verb, purpose, {fmt::format("weft vpn {} blue --router blue-router", verb)});
  auto& name = edit.argument("vpn", "Its name or id");
  edit.run = [&, verb, members = MemberOptions(edit)] {
    const bool routers = members.routers.given;
    // Each RPC is atomic, and two together would not be.
    if (routers == members.networks.given) throw std::runtime_error("give either --router or --network");
    const Client client = session.client();
    json::object input{{"vpn-id", find_named(client, "bgpvpn", name.value).at("id")}};
    input[routers ? "router-ids" : "network-id"] =
        routers ? ids_of(client, "router", members.routers) : ids_of(client, "network", members.networks);
    client.rpc(fmt::format("neutronvpn:{}{}", verb, routers ? "Router" : "Networks"), std::move(input));
  };
}

}  // namespace

void add_vpns(Command& weft, Session& session) {
  Command& vpns = weft.add("vpn", "List, create and delete VPNs, and choose their routers and networks",
                           {"weft vpn list", "weft vpn create blue --rd 100:1 --rt 100:1"});
  vpns.add("list", "Show all VPNs", {"weft vpn list"}).run =
      session.show("/controller/nb/v2/neutron/bgpvpns", vpn_table);
  add_vpn_create(vpns, session);
  add_vpn_set(vpns, session);
  add_vpn_delete(vpns, session);
  add_vpn_membership(vpns, session, "associate", "Put routers or networks in a VPN");
  add_vpn_membership(vpns, session, "dissociate", "Take routers or networks out of a VPN");
}

}  // namespace weft::cli
