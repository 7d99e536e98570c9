// What the rules decide, where a packet test would be slow or could not tell.
#include <gmock/gmock.h>

#include "net/core/layout.hpp"
#include "net/l3vpn/explain.hpp"
#include "world.hpp"

namespace weft::net {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class Routing : public testing::Test {
 protected:
  Routing() {
    for (const unsigned host : {1U, 2U}) state.hosts.set({host}, {.names = {"host"}, .tep = tep_of(host)});
  }

  /// Network, subnet and router `n`, on 10.`range`.0.0/16.
  void add_tenant(unsigned n, unsigned range) {
    state.networks.set(uuid_of(n), {});
    state.subnets.set(uuid_of(n),
                      {.network = uuid_of(n), .cidr = prefix_of(fmt::format("10.{}.0.0/16", range))});
    state.routers.set(uuid_of(n), {});
    state.ports.set(uuid_of(n), {.network = uuid_of(n),
                                 .mac = mac_of(n),
                                 .fixed_ips = {{{}, ip_of(fmt::format("10.{}.0.1", range))}},
                                 .role = model::PortRole::router_interface,
                                 .device = uuid_of(n)});
  }

  void add_guest(unsigned n, unsigned tenant, unsigned range, HostId host) {
    state.ports.set(uuid_of(n),
                    {.network = uuid_of(tenant),
                     .mac = mac_of(n),
                     .fixed_ips = {{{}, ip_of(fmt::format("10.{}.{}.{}", range, n / 200, 2 + (n % 200)))}}});
    state.plugs.set({host, uuid_of(n)}, {{n}, n});
  }

  void set_vpn(unsigned n, std::vector<Uuid> routers) {
    state.vpns.set(uuid_of(n),
                   {.rds = {rd_of(n)}, .import_targets = {rt_of(n)}, .routers = std::move(routers)});
    world.settle();
  }

  std::vector<std::string> host_routes() const {
    std::vector<std::string> routes;
    for (const auto& [key, advertisement] : world.advertised()) {
      if (key.prefix.is_host()) routes.push_back(fmt::format("{} {}", key.rd, key.prefix));
    }
    return routes;
  }

  World world;
  model::State& state = world.state;
};

TEST_F(Routing, TheOlderClaimOnARouterWinsUntilItIsGivenUp) {
  add_tenant(1, 1);
  add_guest(200, 1, 1, {1});
  set_vpn(7, {});
  set_vpn(8, {uuid_of(1)});
  set_vpn(7, {uuid_of(1)});
  EXPECT_THAT(host_routes(), ElementsAre("100:8 10.1.1.2/32"));
  EXPECT_THAT(world.problems(), ElementsAre(HasSubstr("is already in VPN")));
  set_vpn(8, {});
  EXPECT_THAT(host_routes(), ElementsAre("100:7 10.1.1.2/32"));
  EXPECT_THAT(world.problems(), IsEmpty());
}

TEST_F(Routing, OfTwoOverlappingSubnetsTheOneThatJoinsLastStaysOut) {
  add_tenant(1, 1);
  world.settle();
  add_tenant(2, 1);
  add_guest(200, 1, 1, {1});
  add_guest(201, 2, 1, {1});
  set_vpn(7, {uuid_of(2)});
  set_vpn(7, {uuid_of(1), uuid_of(2)});
  EXPECT_THAT(host_routes(), ElementsAre("100:7 10.1.1.3/32"));
}

TEST_F(Routing, OneMorePortCostsTheSameInAnyNetwork) {
  add_tenant(1, 1);
  set_vpn(7, {uuid_of(1)});
  const auto cost_of_guest = [&](unsigned n) {
    for (unsigned other = 10; other < n; ++other) add_guest(other, 1, 1, {1 + (other % 2)});
    world.settle();
    const std::pair before(state.engine.units_run(), world.entries_sent);
    add_guest(n, 1, 1, {1 + (n % 2)});
    world.settle();
    return std::pair(state.engine.units_run() - before.first, world.entries_sent - before.second);
  };
  const auto among_ten = cost_of_guest(20);
  EXPECT_GT(among_ten.second, 0U);
  EXPECT_EQ(cost_of_guest(600), among_ten);
}

TEST_F(Routing, ReceivedRoutesCostNoUnitUntilAHostNeedsTheirVrf) {
  add_tenant(1, 1);
  set_vpn(7, {uuid_of(1)});
  const uint64_t before = state.engine.units_run();
  const Prefix far = prefix_of("172.16.0.0/24");
  const auto announce = [&](uint32_t label) {
    state.rib.announce({.forwarding = {IpAddress(tep_of(100)), {rt_of(7)}}},
                       std::array{bgp::Route{{.rd = rd_of(50), .prefix = far}, {label}}});
    world.settle();
  };
  const auto in_fib = [&] {
    return std::ranges::any_of(world.fib(), [&](auto& entry) { return entry.first.second == far; });
  };
  announce(300);
  EXPECT_EQ(state.engine.units_run(), before);
  add_guest(200, 1, 1, {1});
  world.settle();
  EXPECT_TRUE(in_fib());
  announce(3);
  EXPECT_FALSE(in_fib());
  EXPECT_THAT(world.problems(), ElementsAre(HasSubstr("reserved label")));
}

TEST_F(Routing, APrefixRouteNeedsAVniAndAUnicastRouterMac) {
  add_tenant(1, 1);
  add_guest(200, 1, 1, {1});
  state.vpns.set(
      uuid_of(7),
      {.rds = {rd_of(7)}, .import_targets = {rt_of(7)}, .routers = {uuid_of(1)}, .vni = Vni{5000}});
  const bgp::RouteKey key{bgp::RouteType::evpn_prefix, rd_of(50), prefix_of("172.16.0.0/24")};
  const auto is_used = [&](uint32_t vni, Mac router_mac) {
    state.rib.announce({.forwarding = {.next_hop = IpAddress(tep_of(100)),
                                       .targets = {rt_of(7)},
                                       .router_mac = router_mac,
                                       .encapsulations = {.named = true, .vxlan = true}}},
                       std::array{bgp::Route{key, {vni}}});
    world.settle();
    return std::ranges::any_of(world.fib(), [&](auto& entry) { return entry.first.second == key.prefix; });
  };
  EXPECT_TRUE(is_used(5000, mac_of(9)));
  EXPECT_FALSE(is_used(5000, Mac{}));
  EXPECT_FALSE(is_used(5000, Mac::broadcast()));
  EXPECT_FALSE(is_used(0, mac_of(9)));
  EXPECT_THAT(world.problems(), ElementsAre(HasSubstr("VNI 0")));
}

TEST_F(Routing, AConfiguredVrfJoinsTheVpnWhoseRdWeftPicked) {
  state.bgp_router.set({}, {.as = 100, .router_id = tep_of(200)});
  state.vpns.set(uuid_of(7), {});
  world.settle();
  const Derivation& derived = world.derivation;
  const ActiveVpn vpn = *derived.l3vpn.vpns.find(uuid_of(7));
  state.bgp_vrfs.set(vpn.rds.at(0), {.import_targets = {rt_of(3)}});
  world.settle();
  EXPECT_EQ(derived.routing.vrfs.size(), 1U);
  EXPECT_EQ(derived.routing.vrfs.find(vpn.vrf)->import_targets, std::vector{rt_of(3)});
}

TEST_F(Routing, AConflictIsNotNewWhenOnlyItsWinnerChanges) {
  for (const unsigned vpn : {7, 8, 9}) {
    state.vpns.set(uuid_of(vpn), {.rds = {rd_of(7)}});
    world.settle();
  }
  const auto before = world.derivation.conflicts();
  state.vpns.erase(uuid_of(7));
  EXPECT_THAT(model::new_conflicts(before, world.derivation.conflicts()), testing::IsEmpty());
  const Reason& reason = *world.derivation.problems.conflicts.find(subject("vpn", uuid_of(9)));
  EXPECT_EQ(reason.code, &cause::rd_taken);
  EXPECT_EQ(reason.other, subject("vpn", uuid_of(8)));

  state.vpns.set(uuid_of(8), {.rds = {rd_of(7), rd_of(8)}});
  world.settle();
  state.vpns.set(uuid_of(9), {.rds = {rd_of(7), rd_of(8)}});
  EXPECT_THAT(model::new_conflicts(before, world.derivation.conflicts()),
              ElementsAre(HasSubstr("RD 100:8 is taken")));
}

TEST_F(Routing, AnEvpnKeepsItsOwnVniWhileItNamesAMissingNetwork) {
  state.networks.set(uuid_of(1), {.segmentation_id = 100});
  state.vpns.set(
      uuid_of(7),
      {.type = model::VpnType::l2, .rds = {rd_of(7)}, .networks = {uuid_of(1), uuid_of(2)}, .vni = Vni{300}});
  world.settle();
  EXPECT_EQ(outer_vni(world.derivation, uuid_of(1)), Vni{300});
}

TEST_F(Routing, EveryFlowToAnotherSitesHostIsMarkedToOutlastARestart) {
  for (const unsigned n : {1U, 2U}) {
    add_tenant(n, n);
    add_guest(200 + n, n, n, {1});
    state.vpns.set(uuid_of(n), {.rds = {rd_of(n)},
                                .import_targets = {rt_of(1)},
                                .export_targets = {rt_of(1)},
                                .routers = {uuid_of(n)}});
  }
  state.vpns.set(uuid_of(7), {.type = model::VpnType::l2,
                              .rds = {rd_of(7)},
                              .import_targets = {rt_of(7)},
                              .networks = {uuid_of(1)}});
  world.settle();
  const World::Tables before = world.switches[{1}];
  state.rib.announce(
      {.forwarding = {IpAddress(tep_of(100)), {rt_of(7)}}},
      std::array{bgp::Route{{bgp::RouteType::evpn_mac, rd_of(50), prefix_of("10.1.9.9"), mac_of(900)}}});
  world.settle();
  size_t routes = 0;
  for (const auto& [identity, entry] : world.switches[{1}]) {
    if (before.contains(identity)) continue;
    EXPECT_TRUE(entry.learnt) << "in table " << unsigned{entry.table};
    if (entry.table == table::fib) ++routes;
  }
  EXPECT_EQ(routes, 2U) << "in the network's VPN, and in the one that imports from it";
}

TEST_F(Routing, ARebuiltHostTakesATunnelAddressButACloneDoesNot) {
  const auto owner = [&] {
    world.settle();
    return world.derivation.hosts.chassis.contains({3}) ? 3 : 1;
  };
  for (const unsigned host : {1U, 3U}) state.connected_hosts.set({host}, {});
  world.settle();
  state.hosts.set({3}, {.names = {"again"}, .tep = tep_of(1)});
  EXPECT_EQ(owner(), 1);
  state.connected_hosts.erase({1});
  EXPECT_EQ(owner(), 1) << "a host that is away keeps its address";
  state.hosts.set({3}, {.names = state.hosts.peek({1})->names, .tep = tep_of(1)});
  EXPECT_EQ(owner(), 3);
}

}  // namespace
}  // namespace weft::net
