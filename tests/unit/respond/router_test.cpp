#include "respond/site.hpp"
#include "wire/packet/icmp.hpp"

namespace weft::respond {
namespace {

using net::Punt;
using packet::NdType;

class Router : public Site {
 protected:
  std::vector<Sent> solicit_neighbor(const IpAddress& source, uint32_t flags = 0) {
    const IpAddress group = packet::solicited_node(ip("fd00::1"));
    auto in = punt(Punt::neighbor_solicitation,
                   packet::build_nd({mac(2), packet::multicast_mac(group), source, group},
                                    {NdType::neighbor_solicitation, ip("fd00::1")}));
    set(in, net::reg::answer_mac, 0x020000000001);
    set(in, net::reg::flags, flags);
    return from_guest(2, in);
  }

  std::vector<Sent> solicit_router(const IpAddress& source) {
    const packet::Envelope envelope{mac(2), mac(1), source, ip("ff02::2")};
    return from_guest(
        2, punt(Punt::router_solicitation, packet::build_nd(envelope, {NdType::router_solicitation})));
  }

  std::vector<Sent> route(Punt reason, const Bytes& frame, uint32_t flags = 0) {
    auto in = punt(reason, frame);
    const net::ActiveRouter& active = *derivation.routing.routers.find(router);
    set(in, net::reg::router, active.id.value);
    set(in, net::reg::home_vrf, active.vrf.value);
    set(in, net::reg::out_mtu, 1300);
    set(in, net::reg::flags, flags);
    return from_guest(2, in);
  }

  static Bytes datagram(std::string_view from, std::string_view to) {
    return packet::build_udp({mac(2), mac(1), ip(from), ip(to)}, {1, 2, Bytes(1400)});
  }
  static uint16_t lifetime_of(const Sent& advertisement) {
    return ByteReader(advertisement.ip().payload.subspan(6)).u16();
  }
};

TEST_F(Router, AdvertisesItsAddressToTheAsker) {
  const Sent answer = solicit_neighbor(ip("fd00::2")).at(0);
  EXPECT_EQ(answer.nd(),
            (packet::Nd{NdType::neighbor_advertisement, ip("fd00::1"), mac(1), true, true, true}));
  EXPECT_EQ(answer.ip().destination, ip("fd00::2"));
  EXPECT_EQ(answer.ethernet().destination, mac(2));
  EXPECT_FALSE(solicit_neighbor(ip("fd00::2"), net::flag::answer_as_host).at(0).nd().router);
}

TEST_F(Router, AnswersAskersWithNoAddressToAllNodes) {
  const Sent answer = solicit_neighbor(ip("::")).at(0);
  EXPECT_EQ(answer.nd(),
            (packet::Nd{NdType::neighbor_advertisement, ip("fd00::1"), mac(1), true, false, true}));
  EXPECT_EQ(answer.ip().destination, packet::all_nodes());
  EXPECT_EQ(solicit_router(ip("::")).at(0).ip().destination, packet::all_nodes());
  EXPECT_EQ(solicit_router(ip("fe80::2")).at(0).ip().destination, ip("fe80::2"));
}

TEST_F(Router, AdvertisesOnEachHostEveryIntervalEvenAfterARestart) {
  restart();
  EXPECT_EQ(pass(10s).size(), 2 * 3);
  const std::vector<Sent> later = pass(600s);
  for (const HostId host : {HostId{1}, HostId{2}}) {
    EXPECT_GE(std::ranges::count(later, host, &Sent::host), 10);
    EXPECT_LE(std::ranges::count(later, host, &Sent::host), 14);
  }
  EXPECT_EQ(later.at(0).ip().source, IpAddress::link_local(mac(1)));
}

TEST_F(Router, WaitsForAHostToConnect) {
  state.connected_hosts.erase({1});
  restart();
  EXPECT_EQ(std::ranges::count(pass(20s), HostId{1}, &Sent::host), 0);
  state.connected_hosts.set({1}, {});
  EXPECT_EQ(std::ranges::count(pass(1s), HostId{1}, &Sent::host), 1);
}

TEST_F(Router, GreetsANewGuestAlone) {
  state.ports.set(uuid(4), {.network = network, .mac = mac(4)});
  state.plugs.set({{1}, uuid(4)}, {{4}, 4});
  const std::vector<Sent> sent = pass();
  ASSERT_EQ(sent.size(), 1);
  EXPECT_EQ(sent[0].actions, of::Actions().output(OfPort{4}));
}

TEST_F(Router, AdvertisesAChangeAtOnceAndSaysFarewellOnlyWhenItLeaves) {
  edit(state.networks, network, [](model::Network& changed) { changed.mtu = 1400; });
  const std::vector<Sent> changed = pass();
  ASSERT_EQ(changed.size(), 2);
  EXPECT_EQ(lifetime_of(changed[0]), 4500);

  state.ports.erase(interface);
  const std::vector<Sent> last = pass(300s);
  ASSERT_EQ(last.size(), 2);
  EXPECT_EQ(lifetime_of(last[0]), 0);
  EXPECT_TRUE(solicit_router(ip("fe80::2")).empty());
}

TEST_F(Router, ReportsFromItsAddressOnTheSendersSubnet) {
  EXPECT_EQ(route(Punt::ttl_expired, datagram("10.0.0.2", "10.9.0.1")).at(0).ip().source, ip("10.0.0.1"));
  const Sent error = route(Punt::too_big, datagram("fd00::2", "fd09::1")).at(0);
  EXPECT_EQ(error.ip().source, ip("fd00::1"));
  EXPECT_EQ(error.ip().destination, ip("fd00::2"));
  EXPECT_EQ(ByteReader(error.ip().payload.subspan(4)).u32(), 1300);
  EXPECT_TRUE(route(Punt::ttl_expired, error.frame).empty());
}

TEST_F(Router, ReportsATranslatedPacketFromItsDestination) {
  const Sent error =
      route(Punt::too_big, datagram("198.51.100.9", "203.0.113.1"), net::flag::translated).at(0);
  EXPECT_EQ(error.ip().source, ip("203.0.113.1"));
}

TEST_F(Router, IgnoresEveryTruncationOfAPacketUnderEveryReason) {
  const Bytes frame = datagram("fd00::2", "fd00::9");
  for (uint8_t reason = 0; reason <= static_cast<uint8_t>(net::last_punt) + 1; ++reason) {
    for (ptrdiff_t size = 0; size < 54; ++size) {
      EXPECT_TRUE(route(static_cast<Punt>(reason), {frame.begin(), frame.begin() + size}).empty());
    }
  }
}

}  // namespace
}  // namespace weft::respond
