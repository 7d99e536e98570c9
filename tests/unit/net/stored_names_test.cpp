// The names of allocations are part of the stored format. Under a new name, an upgrade would choose again:
// other labels, other gateway hosts and other winners of conflicts.
#include <set>

#include "world.hpp"

namespace weft::net {
namespace {

void fill_with_every_claim(model::State& state) {
  const Uuid tenant = uuid_of(1);
  const Uuid outside = uuid_of(2);
  const Uuid router = uuid_of(3);
  const Uuid group = uuid_of(4);
  state.hosts.set({1}, {.names = {"one"}, .tep = tep_of(1), .provider_ports = {{"public", {900}}}});
  state.networks.set(tenant, {.segmentation_id = 100});
  state.networks.set(outside,
                     {.type = model::NetworkType::flat, .physical_network = "public", .external = true});
  state.subnets.set(uuid_of(5), {.network = tenant, .cidr = prefix_of("2001:db8:1::/64")});
  state.subnets.set(uuid_of(6), {.network = outside, .cidr = prefix_of("2001:db8:2::/64")});
  state.subnets.set(uuid_of(7), {.network = tenant, .cidr = prefix_of("10.0.0.0/24")});
  state.subnets.set(uuid_of(8), {.network = outside, .cidr = prefix_of("203.0.113.0/24")});
  state.routers.set(router, {.external_network = outside});
  state.routers.set(uuid_of(14), {});
  state.ports.set(uuid_of(1), {.network = tenant,
                               .mac = mac_of(1),
                               .fixed_ips = {{{}, ip_of("10.0.0.1")}, {{}, ip_of("2001:db8:1::1")}},
                               .role = model::PortRole::router_interface,
                               .device = router});
  state.ports.set(uuid_of(2), {.network = outside,
                               .mac = mac_of(2),
                               .fixed_ips = {{{}, ip_of("2001:db8:2::2")}},
                               .role = model::PortRole::router_gateway,
                               .device = router});
  state.ports.set(uuid_of(3), {.network = tenant, .mac = mac_of(3), .fixed_ips = {{{}, ip_of("10.0.0.3")}}});
  state.plugs.set({{1}, uuid_of(3)}, {{5}, 9});
  state.floating_ips.set(uuid_of(9),
                         {.address = ip_of("203.0.113.9"), .network = outside, .port = uuid_of(3)});
  state.security_groups.set(group, {});
  state.security_rules.set(uuid_of(1), {.group = group, .remote_group = group});
  state.vpns.set(uuid_of(10), {.rds = {rd_of(1)}, .routers = {router}});
  state.vpns.set(uuid_of(11), {.type = model::VpnType::l2, .networks = {tenant}});
  state.bgp_vrfs.set(rd_of(2), {.families = {IpFamily::v4}});
  state.vteps.set("tor", {tep_of(40), "", {"eth1"}});
  state.l2_gateways.set(uuid_of(12), {.interfaces = {{"tor", "eth1", {}}}});
  state.l2_connections.set(uuid_of(13), {uuid_of(12), tenant, 7});
}

std::string without_ids(std::string name) {
  constexpr size_t id_size = 36;
  for (size_t at = 0; at + id_size <= name.size(); ++at) {
    if (Uuid::parse(name.substr(at, id_size))) name.replace(at, id_size, "ID");
  }
  return name;
}

TEST(StoredNames, AreThoseOfFormatTwo) {
  World world(Options{.advertise_tenant_prefixes = true});
  fill_with_every_claim(world.state);
  world.settle();

  std::set<std::string> names;
  for (const auto& [key, value] : world.stored) {
    if (key.second != "#next") names.insert(key.first + ": " + without_ids(key.second));
  }
  EXPECT_EQ(names, (std::set<std::string>{
                       "gateway-host: ID",
                       "internal-id: id of network ID",
                       "internal-id: id of router ID",
                       "internal-id: members of security group ID",
                       "internal-id: rules of security group ID",
                       "internal-id: vrf of network ID",
                       "internal-id: vrf of router ID",
                       "internal-id: vrf of vpn ID",
                       "internal-id: vrf of vrf ID",
                       "internal-id: zone default-transport-zone",
                       "label: IPv4 of vpn ID",
                       "label: IPv4 of vrf ID",
                       "label: IPv6 of vpn ID",
                       "mac-sequence: 10.0.0.3 as fa:16:3e:00:00:03 on ID",
                       "mac-sequence: fa:16:3e:00:00:03 on ID",
                       "nat-zone: 10.0.0.3 behind ID on host 1 as 203.0.113.9",
                       "nat-zone: ID untranslated",
                       "rd-number: ID",
                       "seniority: floatingip ID",
                       "seniority: l2gateway-connection ID on VLAN 7 of tor eth1",
                       "seniority: network ID on VLAN 0 of public",
                       "seniority: network ID on VNI 100",
                       "seniority: port ID",
                       "seniority: router ID on 2001:db8:1::/64",
                       "seniority: router ID on network ID",
                       "seniority: router ID on subnet ID",
                       "seniority: subnet ID on 10.0.0.0/24",
                       "seniority: subnet ID on 2001:db8:1::/64",
                       "seniority: subnet ID on 2001:db8:2::/64",
                       "seniority: subnet ID on 203.0.113.0/24",
                       "seniority: vpn ID on RD 100:1",
                       "seniority: vpn ID on network ID",
                       "seniority: vpn ID on router ID",
                       "subnet-host: ID",
                       "subnet-host: devices of ID",
                       "tep-owner: 192.0.2.1",
                   }));
  EXPECT_EQ(world.stored.at({"mac-sequence", fmt::format("{} on {}", mac_of(3), uuid_of(1))}) >> 32,
            0x82775bd9U)
      << "the hash of the MAC's arrival";
}

TEST(StoredNames, OfAPortForwarding) {
  World world;
  fill_with_every_claim(world.state);
  world.state.floating_ips.set(uuid_of(9), {.address = ip_of("203.0.113.9"), .network = uuid_of(2)});
  world.state.port_forwardings.set(
      uuid_of(15), {uuid_of(9), packet::Protocol::tcp, {80, 81}, uuid_of(3), ip_of("10.0.0.3"), {90, 91}});
  world.settle();
  std::set<std::string> names;
  for (const auto& [key, value] : world.stored) {
    if (key.second.contains("forwarding")) names.insert(without_ids(key.second));
  }
  EXPECT_EQ(names, (std::set<std::string>{"forwardings e36096f29c981244 behind ID on host 1",
                                          "port-forwarding ID on ID 0.0.0.0 80-81",
                                          "port-forwarding ID on ID 10.0.0.3 90-91"}));
}

TEST(StoredNames, OfTrunksAndQos) {
  World world;
  fill_with_every_claim(world.state);
  world.state.ports.set(uuid_of(4), {.network = uuid_of(1), .mac = mac_of(4)});
  world.state.trunks.set(uuid_of(15), {.parent = uuid_of(3), .subports = {{7, uuid_of(4)}}});
  world.state.qos_policies.set(uuid_of(16), {.egress = {.kbps = 1000}});
  model::Network outside = *world.state.networks.peek(uuid_of(2));
  outside.qos_policy = uuid_of(16);
  world.state.networks.set(uuid_of(2), outside);
  world.settle();
  std::set<std::string> names;
  for (const auto& [key, value] : world.stored) {
    if (key.second.contains("trunk") || key.second.contains("subport") || key.second.contains("meters"))
      names.insert(key.first + ": " + without_ids(key.second));
  }
  EXPECT_EQ(names,
            (std::set<std::string>{"internal-id: meters of floatingip ID", "internal-id: meters of router ID",
                                   "nat-zone: subport ID", "seniority: trunk ID on port ID"}));
}

TEST(StoredNames, ARouterKeepsItsZoneOfFormatOne) {
  World first;
  fill_with_every_claim(first.state);
  first.settle();
  const auto named = std::ranges::find_if(
      first.stored, [](const auto& entry) { return entry.first.second.ends_with(" untranslated"); });
  const std::string& name = named->first.second;
  World upgraded({}, {{{"nat-zone", name.substr(0, name.find(' '))}, 50'000}});
  fill_with_every_claim(upgraded.state);
  upgraded.settle();
  EXPECT_EQ(upgraded.stored.at(named->first), 50'000);
}

}  // namespace
}  // namespace weft::net
