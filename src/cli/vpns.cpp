// weft vpn.
#include "base/ids.hpp"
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
  add_vpn_delete(vpns, session);
  add_vpn_membership(vpns, session, "associate", "Put routers or networks in a VPN");
  add_vpn_membership(vpns, session, "dissociate", "Take routers or networks out of a VPN");
}

}  // namespace weft::cli
