#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <boost/json/parse.hpp>
#include <random>

#include "model/change.hpp"
#include "model/documents.hpp"
#include "model/state.hpp"

namespace weft::model {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr std::string_view id_text = "36b1cdb1-17d3-4280-b84c-f3a3ed2c061f";

template <class T>
T parsed(std::string_view text) {
  return T::parse(text).value();
}

/// `members` is the inside of an object, where ID stands for a UUID.
std::string object_with(std::string members) {
  for (size_t at = 0; (at = members.find("ID")) != std::string::npos;) {
    members.replace(at, 2, fmt::format("\"{}\"", id_text));
  }
  return "{" + members + "}";
}

class Records : public testing::Test {
 protected:
  void put(Kind kind, const std::string& members, std::string_view key = id_text) {
    const Result<> applied = apply(state, {kind, std::string(key), object_with(members)});
    ASSERT_TRUE(applied) << applied.error().message;
  }

  State state;
  const Uuid id = parsed<Uuid>(id_text);
};

TEST_F(Records, NetworksTakeTheMtuOfTheirType) {
  put(Kind::network, R"("provider:network_type": "geneve", "provider:segmentation_id": "7", "mtu": 0)");
  EXPECT_EQ(*state.networks.peek(id),
            (Network{.other_overlay = "geneve", .segmentation_id = 7, .mtu = 1450}));
  put(Kind::network, R"("provider:network_type": "flat", "provider:physical_network": "public")");
  EXPECT_EQ(*state.networks.peek(id),
            (Network{.type = NetworkType::flat, .physical_network = "public", .mtu = 1500}));
}

// Format 1 stored any member that it did not know, whatever its value.
TEST_F(Records, ABadValueOfANewerFieldOpensButIsNotAcceptedAnew) {
  const std::string members = R"("dns_domain": "not a name", "qos_policy_id": 5)";
  put(Kind::network, members);
  EXPECT_EQ(state.networks.peek(id)->domain, "");
  EXPECT_EQ(state.networks.peek(id)->qos_policy, std::nullopt);

  const auto set = [&](const Document* old) {
    return Change::set(Kind::network, id_text, boost::json::parse(object_with(members)), Author::neutron,
                       old);
  };
  const auto anew = set(nullptr);
  ASSERT_FALSE(anew);
  EXPECT_THAT(anew.error().message, testing::ContainsRegex("dns_domain|qos_policy_id"));
  const Document stored(object_with(members), Author::neutron);
  EXPECT_TRUE(set(&stored));
}

TEST_F(Records, AnOmittedGatewayIsTheFirstAddressButNullIsNone) {
  put(Kind::subnet, R"("network_id": ID, "cidr": "2001:DB8::/64")");
  EXPECT_EQ(state.subnets.peek(id)->gateway, parsed<IpAddress>("2001:db8::1"));
  put(Kind::subnet, R"("network_id": ID, "cidr": "10.0.0.128/25")");
  EXPECT_EQ(state.subnets.peek(id)->gateway, parsed<IpAddress>("10.0.0.129"));
  put(Kind::subnet, R"("network_id": ID, "cidr": "10.0.0.0/24", "gateway_ip": null)");
  EXPECT_EQ(state.subnets.peek(id)->gateway, std::nullopt);
}

TEST_F(Records, APortTellsNoGroupsFromAnEmptyList) {
  const std::string port = R"("network_id": ID, "mac_address": "FA:16:3E:00:00:01")";
  put(Kind::port, port);
  EXPECT_EQ(state.ports.peek(id)->security_groups, std::nullopt);
  put(Kind::port, port + R"(, "security_groups": [])");
  EXPECT_EQ(state.ports.peek(id)->security_groups, std::vector<Uuid>());
  put(Kind::port, port + R"(, "security_groups": [{"id": ID}, ID], "device_id": "PENDING",
                            "device_owner": "network:floatingip",
                            "allowed_address_pairs": [{"ip_address": "10.0.0.9"}])");
  const Port& stored = *state.ports.peek(id);
  EXPECT_THAT(*stored.security_groups, ElementsAre(id, id));
  EXPECT_EQ(stored.device, std::nullopt);
  EXPECT_EQ(stored.role, PortRole::floating_ip);
  EXPECT_THAT(stored.address_pairs, ElementsAre(AddressPair{parsed<Prefix>("10.0.0.9/32"), stored.mac}));
}

TEST_F(Records, ProtocolsComeByNameOrNumber) {
  using packet::Protocol;
  const std::vector<std::pair<std::string, std::optional<Protocol>>> cases{
      {R"("TCP")", Protocol{6}},   {"132", Protocol{132}}, {R"("132")", Protocol{132}},
      {R"("icmp")", Protocol{58}}, {"null", {}},           {"0", {}}};
  for (const auto& [given, number] : cases) {
    put(Kind::security_rule,
        R"("security_group_id": ID, "direction": "egress", "ethertype": "IPv6", "protocol": )" + given);
    EXPECT_EQ(state.security_rules.peek(id)->protocol, number) << given;
  }
}

TEST_F(Records, RouteTargetsGoBothWays) {
  put(Kind::vpn, R"("route_targets": ["1:1"], "import_targets": ["1:2", "1:1"], "export_targets": ["1:3"])");
  EXPECT_THAT(state.vpns.peek(id)->import_targets, ElementsAre(parsed<Rt>("1:1"), parsed<Rt>("1:2")));
  EXPECT_THAT(state.vpns.peek(id)->export_targets, ElementsAre(parsed<Rt>("1:1"), parsed<Rt>("1:3")));
}

TEST_F(Records, ANeighbourTakesBothNumberingsOfFamilies) {
  put(Kind::bgp_neighbor,
      R"("remote-as": "4200000000", "port": 1179, "prefix-limit": 5, "tcp-md5-signature-password": "key",
         "ebgp-multihop": {"nhops": 3}, "update-source": {"source-ip": "192.0.2.2"},
         "address-families": [{"afi": 2, "safi": 5}, {"afi": "2", "safi": "128"}, {"afi": 3, "safi": 6}])",
      "192.0.2.1");
  EXPECT_EQ(*state.bgp_neighbors.peek(parsed<IpAddress>("192.0.2.1")),
            (BgpNeighbor{4200000000,
                         1179,
                         "key",
                         3,
                         parsed<IpAddress>("192.0.2.2"),
                         {bgp::Family::vpnv6, bgp::Family::evpn},
                         5}));
}

TEST_F(Records, AnErrorNamesTheField) {
  const std::string port = R"("network_id": ID, "mac_address": "fa:16:3e:00:00:01", )";
  const std::string rule = R"("security_group_id": ID, "direction": "ingress", )";
  const std::vector<std::tuple<Kind, std::string, std::string>> cases{
      {Kind::network, R"("provider:segmentation_id": 15728640)",
       "provider:segmentation_id: VNIs from 15728640"},
      {Kind::network, R"("provider:network_type": "vlan")", "provider:physical_network: is required"},
      {Kind::network, R"("mtu": -1)", "mtu: must be a whole number"},
      {Kind::network, R"("mtu": 1.5)", "mtu: must be a whole number"},
      {Kind::network, R"("name": 5)", "name: must be a string"},
      {Kind::network, R"("admin_state_up": "yes")", "admin_state_up: must be true or false"},
      {Kind::subnet, R"("network_id": ID)", "cidr: is required"},
      {Kind::subnet, R"("network_id": ID, "cidr": "10.0.0.0/24", "gateway_ip": "::1")",
       "gateway_ip: must be IPv4"},
      {Kind::subnet, R"("network_id": ID, "cidr": "fd00::/80", "ipv6_ra_mode": "slaac")",
       "ipv6_ra_mode: needs a /64"},
      {Kind::port, port + R"("fixed_ips": [{"ip_address": "10.0.0.1"}, {}])",
       "fixed_ips[1].ip_address: is required"},
      {Kind::port, port + R"("fixed_ips": ["10.0.0.1"])", "fixed_ips[0]: must be an object"},
      {Kind::port, R"("network_id": ID, "mac_address": "01:00:5e:00:00:01")",
       "mac_address: must be a unicast"},
      {Kind::router, R"("routes": [{"destination": "::/0", "nexthop": "10.0.0.1"}])",
       "routes[0].nexthop: must be IPv6"},
      {Kind::security_rule, rule + R"("port_range_min": 1)", "protocol: is required with a port range"},
      {Kind::security_rule, rule + R"("protocol": 6, "port_range_min": 9, "port_range_max": 8)",
       "port_range_max"},
      {Kind::security_rule, rule + R"("remote_address_group_id": "x")", "remote_address_group_id: 'x'"},
      {Kind::vpn, R"("route_distinguishers": ["1:1", "70000:70000"])",
       "route_distinguishers[1]: '70000:70000'"},
      {Kind::bgp_router, R"("local-as": 1, "holdtime": 2)", "holdtime: must be 0 or at least 3"},
      {Kind::bgp_router, R"("local-as": 1, "local_as": 2)", "'local_as' is unknown"},
  };
  for (const auto& [kind, members, message] : cases) {
    const Result<> applied = apply(state, {kind, std::string(id_text), object_with(members)});
    ASSERT_FALSE(applied) << members;
    EXPECT_THAT(applied.error().message, HasSubstr(message));
  }
  EXPECT_EQ(state.networks.size() + state.subnets.size() + state.ports.size() + state.vpns.size(), 0);
}

TEST_F(Records, EachToggleUndoesTheLast) {
  put(Kind::router, R"("name": "old")");
  const Change set =
      Change::set(Kind::router, id_text, boost::json::parse(R"({"name": "new"})"), Author::neutron).value();
  const Change erase = Change::erase(Kind::router, id_text).value();
  set.toggle(state);
  erase.toggle(state);
  EXPECT_EQ(state.routers.size(), 0);
  erase.toggle(state);
  EXPECT_EQ(state.routers.peek(id)->name, "new");
  set.toggle(state);
  EXPECT_EQ(state.routers.peek(id)->name, "old");
}

TEST_F(Records, KeysHaveOneSpelling) {
  EXPECT_EQ(canonical_key(Kind::port, "36B1CDB117D34280B84CF3A3ED2C061F"), id_text);
  EXPECT_EQ(canonical_key(Kind::bgp_network, "100:1 2001:DB8:0::5/64"), "100:1 2001:db8::/64");
  EXPECT_EQ(canonical_key(Kind::multipath, "3 6"), "25 70");
  EXPECT_EQ(canonical_key(Kind::tunnel_endpoint, "192.0.2.1 odl-interface:tunnel-type-vxlan"),
            "192.0.2.1 vxlan");
  EXPECT_FALSE(canonical_key(Kind::bgp_network, "100:1"));
}

TEST_F(Records, ObservationsComeBackAsTheyWere) {
  const HostId host{UINT64_MAX};
  const std::pair address(id, parsed<IpAddress>("fe80::1"));
  state.hosts.set(
      host,
      {{"one \"\xff", std::string(1000, 'x')}, parsed<Ipv4>("192.0.2.1"), "zone", true, {{"public", {7}}}});
  state.plugs.set({host, id}, {{5}, UINT64_MAX});
  state.learnt.set(address, {parsed<Mac>("02:00:00:00:00:01"), id, 9, 1700000000});
  const auto records_of = [&](const State& from) {
    return std::vector{host_record(from, host), plug_record(from, {host, id}), learnt_record(from, address)};
  };

  State loaded;
  const std::vector<Record> erasures = records_of(loaded);
  for (const Record& record : records_of(state)) ASSERT_TRUE(apply(loaded, record));
  EXPECT_EQ(*loaded.hosts.peek(host), *state.hosts.peek(host));
  EXPECT_EQ(*loaded.plugs.peek({host, id}), *state.plugs.peek({host, id}));
  EXPECT_EQ(*loaded.learnt.peek(address), *state.learnt.peek(address));
  for (const Record& record : erasures) ASSERT_TRUE(apply(loaded, record));
  EXPECT_EQ(loaded.hosts.size() + loaded.plugs.size() + loaded.learnt.size(), 0);
}

TEST_F(Records, ARestoredAllocationThatNoRuleHoldsIsErased) {
  ASSERT_TRUE(apply(state, {Kind::allocation, "label vrf 1", "100007"}));
  EXPECT_FALSE(apply(state, {Kind::allocation, "colour vrf 1", "1"}));
  EXPECT_THAT(take_allocation_records(state), ElementsAre());
  state.labels.collect();
  EXPECT_THAT(take_allocation_records(state), ElementsAre(Record{Kind::allocation, "label vrf 1"}));
}

TEST(Documents, PackingLosesNothing) {
  const std::vector<std::string> pieces{"\"",
                                        "\\\"",
                                        "id",
                                        "name",
                                        "\"name\"",
                                        ":",
                                        "\x01",
                                        "\x02",
                                        "\x03",
                                        "\xff",
                                        std::string(1, '\0'),
                                        std::string(id_text),
                                        "\"36B1CDB1-17d3-4280-b84c-f3a3ed2c061f\"",
                                        "\"01020300-0102-0301-0203-222222222222\""};
  std::mt19937 random(1);
  for (int round = 0; round < 2000; ++round) {
    std::string text;
    for (size_t count = random() % 12; count > 0; --count) text += pieces[random() % pieces.size()];
    ASSERT_EQ(Document(text, Author::neutron).text(), text);
  }
}

}  // namespace
}  // namespace weft::model
