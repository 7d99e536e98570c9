// Which site has a MAC, and with which sequence number.
#include "world.hpp"

namespace weft::net {
namespace {

class MacMobility : public testing::Test {
 protected:
  void SetUp() override { fill(world.state); }

  static void fill(model::State& state) {
    state.hosts.set({1}, {.names = {"one"}, .tep = tep_of(1)});
    state.networks.set(uuid_of(1), {.segmentation_id = 100});
    state.ports.set(uuid_of(1), {.network = uuid_of(1), .mac = mac_of(1)});
    state.vpns.set(uuid_of(1), {.type = model::VpnType::l2,
                                .rds = {rd_of(1)},
                                .import_targets = {rt_of(1)},
                                .export_targets = {rt_of(1)},
                                .networks = {uuid_of(1)}});
  }

  void plug(uint64_t serial) {
    world.state.plugs.set({{1}, uuid_of(1)}, {{1}, serial});
    world.settle();
  }

  static bgp::RouteKey key_with(unsigned rd) {
    return {.type = bgp::RouteType::evpn_mac, .rd = rd_of(rd), .mac = mac_of(1)};
  }

  void hear(unsigned from, bgp::Mobility mobility) {
    const IpAddress peer(tep_of(from));
    world.state.rib.announce({.forwarding = {peer, {rt_of(1)}, {}, mobility}, .tie_break = {.peer = peer}},
                             std::array{bgp::Route{key_with(from), {100}}});
    world.settle();
  }

  Ipv4 place() const { return world.derivation.switching.macs.peek({uuid_of(1), mac_of(1)})->front().at.tep; }

  static std::optional<uint32_t> sequence_sent_by(const World& sender) {
    const bgp::Advertisement* sent = sender.derivation.outputs.advertisements.find(key_with(1));
    return sent != nullptr ? std::optional(sent->forwarding.mobility.value_or(bgp::Mobility{}).sequence)
                           : std::nullopt;
  }

  World world;
};

TEST_F(MacMobility, AnArrivalOutbidsThePeerAndKeepsItsNumberThroughARestart) {
  hear(100, {6});
  plug(1);
  EXPECT_EQ(sequence_sent_by(world), 7U);
  world.state.rib.withdraw(IpAddress(tep_of(100)), key_with(100));
  world.settle();
  EXPECT_EQ(sequence_sent_by(world), 7U);

  World restarted({}, world.stored);
  fill(restarted.state);
  restarted.state.plugs.set({{1}, uuid_of(1)}, {{1}, 1});
  restarted.settle();
  EXPECT_EQ(sequence_sent_by(restarted), 7U);
}

TEST_F(MacMobility, OnlyAHigherNumberTakesALocalMac) {
  plug(1);
  hear(100, {0});
  EXPECT_EQ(place(), tep_of(1));
  EXPECT_EQ(world.problems().size(), 1U);
  hear(100, {1});
  EXPECT_EQ(place(), tep_of(100));
  EXPECT_EQ(sequence_sent_by(world), std::nullopt);
}

TEST_F(MacMobility, AmongPeersTheHighestNumberWinsAndThenTheLowestAddress) {
  hear(102, {2});
  hear(100, {1});
  EXPECT_EQ(place(), tep_of(102));
  hear(101, {2});
  EXPECT_EQ(place(), tep_of(101));
}

TEST_F(MacMobility, AStaticMacNeverMoves) {
  hear(100, {0, true});
  hear(101, {9});
  plug(1);
  EXPECT_EQ(place(), tep_of(100));
  EXPECT_EQ(sequence_sent_by(world), std::nullopt);
  EXPECT_EQ(world.problems().size(), 1U);
}

TEST_F(MacMobility, TheHighestNumberDoesNotWrap) {
  hear(100, {UINT32_MAX});
  plug(1);
  EXPECT_EQ(sequence_sent_by(world), UINT32_MAX);
}

TEST_F(MacMobility, ARouteToOneOfOurOwnHostsIsIgnored) {
  hear(1, {5});
  EXPECT_EQ(world.derivation.switching.macs.size(), 0U);
}

}  // namespace
}  // namespace weft::net
