// What tests/system/test_trace.py cannot easily bring about on real switches.
#include "trace/trace.hpp"

#include <gmock/gmock.h>

#include "engine/rule.hpp"
#include "net/core/layout.hpp"
#include "net/world.hpp"

namespace weft::trace {
namespace {

using net::uuid_of;
using testing::HasSubstr;

/// Port `a` on the first host and port `b` on the second, on one network.
class TwoHosts : public testing::Test {
 protected:
  TwoHosts() {
    // Flows of the test's own, which come before Weft's.
    engine::for_each_in(first_actions, [this](engine::Only, const of::Actions& actions) {
      world.derivation.outputs.entries.emit(net::Scope::everywhere(),
                                            of::flow(net::table::classify, UINT16_MAX, {}, actions));
    });
    state.networks.set(uuid_of(1), {.name = "net"});
    state.subnets.set(uuid_of(2), {.network = uuid_of(1), .cidr = net::prefix_of("10.0.0.0/24")});
    for (const unsigned number : {1, 2}) {
      const HostId host{number};
      state.hosts.set(host, {{fmt::format("hv{}", number)}, net::tep_of(number)});
      state.connected_hosts.set(host, {});
      state.ports.set(uuid_of(10 + number),
                      {.name = number == 1 ? "a" : "b",
                       .network = uuid_of(1),
                       .mac = net::mac_of(number),
                       .fixed_ips = {{.address = net::ip_of(fmt::format("10.0.0.{}", number))}}});
      state.plugs.set({host, uuid_of(10 + number)}, {{7}, number});
    }
  }

  std::string summary() {
    world.settle();
    const auto trace = follow(world.derivation, {.from = "a", .to = "b"});
    return trace ? trace->request.summary : "refused: " + trace.error().message;
  }

  net::World world;
  model::State& state = world.state;
  engine::Input<engine::Only, of::Actions> first_actions{state.engine};
};

TEST_F(TwoHosts, AHostThatBfdFindsDeadDropsThePacket) {
  EXPECT_EQ(summary(), "Delivered on host hv2: port b gets it.");
  state.bfd.set({{1}, net::tep_of(2)}, false);
  EXPECT_EQ(summary(), "Dropped on host hv1: the tunnel to host hv2 is down, as BFD shows.");
  state.silent_hosts.set({2}, {});
  EXPECT_EQ(summary(), "Dropped on host hv2: host hv2 is down: no other host hears it by BFD.");
}

TEST_F(TwoHosts, AHostThatIsNotConnectedIsNamed) {
  state.connected_hosts.erase({2});
  EXPECT_EQ(summary(),
            "Delivered on host hv2: port b gets it. "
            "Weft is not connected to host hv2, which may be down or hold older flows.");
}

TEST_F(TwoHosts, HostsInDifferentZonesRefuseEachOther) {
  state.hosts.set({2}, {{"hv2"}, net::tep_of(2), "other"});
  EXPECT_EQ(summary(), "Dropped on host hv2: host hv2 shares no transport zone with host hv1.");
}

TEST_F(TwoHosts, APortOnAHostWithoutATunnelAddressIsExplained) {
  state.hosts.set({2}, {{"hv2"}});
  EXPECT_THAT(summary(),
              HasSubstr("port b, which has 10.0.0.2, is plugged in on host hv2, which is not in use: "
                        "it has no tunnel address"));
}

TEST_F(TwoHosts, APortOnTheWrongHostIsExplained) {
  model::Port port = *state.ports.peek(uuid_of(12));
  port.host = "hv1";
  state.ports.set(uuid_of(12), port);
  EXPECT_THAT(summary(), HasSubstr("is not active: it is bound to 'hv1', but plugged on host 2"));
}

TEST_F(TwoHosts, ManyPortsOfOneNameAreListedInPart) {
  for (unsigned number = 20; number < 27; ++number)
    state.ports.set(uuid_of(number), {.name = "b", .network = uuid_of(1), .mac = net::mac_of(number)});
  EXPECT_THAT(summary(), testing::MatchesRegex("refused: to: 8 ports have the name 'b'; use an id: "
                                               "([-0-9a-f]+ on network net,? ){5}and 3 more"));
}

TEST_F(TwoHosts, AnUnknownActionIsAnError) {
  // Weft has no way to write one, so the subtype of another is changed.
  of::Actions unknown = of::Actions().ct_clear();
  const_cast<uint8_t&>(unknown.bytes()[9]) = 34;
  first_actions.set({}, of::Actions().set(Field::reg0, 1U).append(unknown));
  EXPECT_EQ(summary(), "refused: the flows of host hv1 cannot be followed: Nicira action 34 is unknown");
}

TEST_F(TwoHosts, LoopsEnd) {
  first_actions.set({}, of::Actions().resubmit(0));
  EXPECT_THAT(summary(), HasSubstr("resubmits nest more than 128 deep"));
  first_actions.set({}, of::Actions().ct({.table = 0}));
  EXPECT_THAT(summary(), HasSubstr("it passes conntrack more than 64 times"));
  first_actions.set(
      {},
      of::Actions().set(Field::in_port, 0U).set(Field::tun_dst, net::tep_of(2)).output(model::vxlan_port));
  EXPECT_EQ(summary(), "Dropped on host hv2: it goes round in a loop.");
}

TEST(Reader, RefusesActionsThatAreCutShort) {
  const of::Actions actions = of::Actions().ct({.zone = Field::reg1, .commit = true, .mark = Field::reg2});
  ASSERT_TRUE(of::read_actions(actions.bytes()));
  for (size_t size = 1; size < actions.bytes().size(); ++size)
    EXPECT_FALSE(of::read_actions(actions.bytes().first(size))) << size;
}

TEST(Reader, RefusesAnUnknownField) {
  const Bytes tcp_flags{0x80, 0x00, 42 << 1, 2, 0, 2};
  ByteReader in(tcp_flags);
  EXPECT_EQ(of::read_masked(in).error().message, "field 0x80005402 is unknown");
}

}  // namespace
}  // namespace weft::trace
