// What port security and security groups cost, and what they report. The system tests send the packets.
#include <gmock/gmock.h>

#include <set>

#include "net/core/layout.hpp"
#include "world.hpp"

namespace weft::net {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class Security : public testing::Test {
 protected:
  Security() {
    state.networks.set(network, {});
    state.subnets.set(uuid_of(4), {.network = network, .cidr = prefix_of("10.0.0.0/16")});
    state.subnets.set(uuid_of(6), {.network = network, .cidr = prefix_of("2001:db8::/64")});
    for (const HostId host : {here, there})
      state.hosts.set(host, {.names = {host.to_string()}, .tep = tep_of(host.value)});
    state.security_groups.set(web, {});
    state.security_groups.set(clients, {});
  }

  model::Port port(unsigned number, std::optional<std::vector<Uuid>> groups = {}) const {
    return {.network = network,
            .mac = mac_of(number),
            .fixed_ips = {{{}, ip_of(fmt::format("10.0.{}.{}", number / 256, number % 256))},
                          {{}, ip_of(fmt::format("2001:db8::{:x}", number))}},
            .security_groups = std::move(groups)};
  }
  void boot(unsigned number, const model::Port& intent, HostId host) {
    state.ports.set(uuid_of(number), intent);
    state.plugs.set({host, uuid_of(number)}, {{number}, number});
  }
  void allow(model::SecurityRule rule) { state.security_rules.set(uuid_of(++rules_), rule); }

  size_t flows(HostId host) {
    world.settle();
    return world.switches[host].size();
  }
  size_t flows_in(uint8_t table, HostId host) {
    world.settle();
    return std::ranges::count_if(world.switches[host], [&](const auto& held) {
      return held.second.kind == of::Entry::Kind::flow && held.second.table == table;
    });
  }
  std::set<std::string> problems() {
    world.settle();
    return world.problems();
  }
  /// The units that run and the entries that are sent.
  std::pair<uint64_t, size_t> cost_of(const std::function<void()>& change) {
    world.settle();
    const uint64_t units = state.engine.units_run();
    const size_t sent = world.entries_sent;
    change();
    world.settle();
    return {state.engine.units_run() - units, world.entries_sent - sent};
  }

  World world;
  model::State& state = world.state;
  const Uuid network = uuid_of(1);
  const Uuid web = uuid_of(1);
  const Uuid clients = uuid_of(2);
  const HostId here{1};
  const HostId there{2};

 private:
  unsigned rules_ = 0;
};

TEST_F(Security, ADualStackPortTakesSevenFlowsAndOnlyOnItsHost) {
  model::Port open = port(1);
  open.port_security = false;
  boot(1, open, here);
  boot(2, port(2), there);
  const size_t local = flows(here);
  const size_t remote = flows(there);
  boot(1, port(1), here);
  // They take the place of the two that let an open port pass.
  EXPECT_EQ(flows(here), local - 2 + 7);
  EXPECT_EQ(flows(there), remote);
}

TEST_F(Security, NothingPassesAPortThatHasNoFlowsOfItsOwn) {
  model::Port open = port(1);
  open.port_security = false;
  boot(1, open, here);
  world.settle();
  for (const auto& [key, entry] : world.switches[here]) {
    const bool guards = entry.table == table::security_from_port || entry.table == table::security_to_port;
    EXPECT_FALSE(guards && entry.priority == 0);
  }
  EXPECT_EQ(flows_in(table::security_from_port, here), 1);
  EXPECT_EQ(flows_in(table::security_from_port, there), 0);
}

TEST_F(Security, APortFollowsItsNetworkUnlessItSaysOtherwise) {
  state.networks.set(network, {.port_security = false});
  model::Port intent = port(1);
  boot(1, intent, here);
  const size_t open = flows(here);
  intent.port_security = true;
  boot(1, intent, here);
  EXPECT_GT(flows(here), open);
  intent.role = model::PortRole::service;
  boot(1, intent, here);
  EXPECT_EQ(flows(here), open);
}

TEST_F(Security, AGroupThatRefersToItselfGrowsWithRulesPlusMembers) {
  constexpr unsigned members = 10'000;
  constexpr unsigned ports_open = 50;
  for (uint16_t number = 1; number <= ports_open; ++number) {
    for (const IpFamily family : {IpFamily::v4, IpFamily::v6})
      allow({web, true, family, packet::Protocol::tcp, number, number, {}, web});
  }
  for (unsigned number = 1; number <= 10; ++number) boot(number, port(number, {{web}}), here);
  const auto add_member = [&](unsigned number) {
    return cost_of([&] { state.ports.set(uuid_of(number), port(number, {{web}})); });
  };
  const auto among_few = add_member(11);
  const size_t before = flows(here);
  for (unsigned number = 12; number < members; ++number)
    state.ports.set(uuid_of(number), port(number, {{web}}));

  EXPECT_EQ(add_member(members), among_few);
  EXPECT_EQ(among_few.second, 2U);
  EXPECT_EQ(flows(here), before + (2 * (members - 11)));
  EXPECT_EQ(flows_in(table::group_rules, here), 2 * (ports_open + 1)) << "and one for later fragments";
  const auto [units, sent] =
      cost_of([&] { allow({web, true, IpFamily::v4, packet::Protocol::tcp, 53, 53, {}, web}); });
  EXPECT_EQ(units, 1U);
  EXPECT_EQ(sent, 1U);
}

TEST_F(Security, RulesAndMembersGoOnlyToHostsThatJudgeByThem) {
  boot(1, port(1, {{web}}), here);
  boot(2, port(2, {{clients}}), there);
  const size_t local = flows(here);
  const size_t remote = flows(there);
  allow({.group = web, .remote_group = clients});
  EXPECT_EQ(flows(here), local + 2) << "the rule, and the client's IPv4 address";
  EXPECT_EQ(flows(there), remote);
}

TEST_F(Security, APortRangeTakesAFlowForEachAlignedBlockAndOneForFragments) {
  boot(1, port(1, {{web}}), here);
  for (const auto& [first, last, blocks] : std::vector<std::tuple<uint16_t, uint16_t, size_t>>{
           {80, 80, 1}, {0, 1023, 1}, {1024, 65535, 6}, {1, 65535, 0}, {1, 65534, 30}, {65535, 65535, 1}}) {
    state.security_rules.set(uuid_of(1), {web, true, IpFamily::v4, packet::Protocol::tcp, first, last});
    EXPECT_EQ(flows_in(table::group_rules, here), blocks + 1) << first << " to " << last;
  }
}

TEST_F(Security, SaysWhatHasNoEffect) {
  const Uuid late = uuid_of(9);
  boot(1, port(1, {{late}}), here);
  allow({.group = late});
  allow({.group = web, .remote_group = late});
  EXPECT_THAT(problems(), testing::AllOf(testing::SizeIs(3), testing::Each(HasSubstr("does not exist"))));
  state.security_groups.set(late, {.stateful = false});
  EXPECT_THAT(problems(), IsEmpty());

  boot(1, port(1, {{late, web}}), here);
  allow({late, true, IpFamily::v4, packet::Protocol::dccp, 80, 80});
  EXPECT_THAT(problems(), ElementsAre(HasSubstr("stateless security groups have no effect"),
                                      HasSubstr("TCP, UDP and SCTP only")));
}

}  // namespace
}  // namespace weft::net
