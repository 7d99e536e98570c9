#include <gmock/gmock.h>

#include "respond/learner.hpp"
#include "respond/site.hpp"

namespace weft::respond {
namespace {

using net::Punt;

Bytes claim_of(const IpAddress& address, Mac owner) {
  if (address.is_v4()) return packet::build_arp(Mac::broadcast(), {false, owner, address, {}, address});
  return packet::build_nd({mac(99), mac(1), address, packet::all_nodes()},
                          {packet::NdType::neighbor_advertisement, address, owner});
}

std::vector<Sent> about(const IpAddress& target, std::vector<Sent> sent) {
  std::erase_if(sent, [&](const Sent& each) {
    return each.is_advertisement() || (each.is_arp() ? each.arp().target : each.nd().target) != target;
  });
  return sent;
}

class Learning : public Site {
 protected:
  void announce(uint8_t guest, const IpAddress& address) {
    from_guest(guest, punt(Punt::learn, claim_of(address, mac(guest))));
  }
  std::optional<Uuid> owner(const IpAddress& address) const {
    const model::LearntAddress* learnt = state.learnt.peek({network, address});
    return learnt != nullptr ? learnt->port : std::nullopt;
  }
  std::vector<Sent> send_to(const IpAddress& target) {
    return from_guest(2, punt(Punt::resolve, packet::build_udp({mac(2), mac(1), target, target}, {})));
  }
  static IpAddress numbered(size_t number) { return IpAddress(Ipv4::from_number(0x0a000100 + number)); }

  const IpAddress vip = ip("10.0.0.50");
};

TEST_F(Learning, MovesAnAddressButWritesOnceASecond) {
  for (const IpAddress& address : {vip, ip("fd00::50")}) {
    writes = 0;
    announce(2, address);
    EXPECT_EQ(owner(address), uuid(2));
    for (const uint8_t guest : {3, 2, 3, 2, 3}) {
      announce(guest, address);
      pass(100ms);
    }
    pass(1s);
    EXPECT_EQ(owner(address), uuid(3));
    announce(3, address);
    pass(2s);
    EXPECT_EQ(writes, 2);
  }
}

TEST_F(Learning, RefusesWhatIsNotTheGuestsToClaim) {
  for (const char* address : {"10.0.0.1", "fd00::1", "10.0.0.2", "10.0.0.3", "fd00::3", "10.1.0.9", "fe80::9",
                              "0.0.0.0", "10.0.0.0", "10.0.255.255", "fd00::"}) {
    announce(2, ip(address));
  }
  for (const Mac odd : {Mac{}, Mac::broadcast(), mac(1)})
    from_guest(2, punt(Punt::learn, claim_of(ip("fd00::9"), odd)));
  from_guest(2, punt(Punt::learn, packet::build_nd({mac(2), mac(1), ip("fd00::9"), ip("fd00::1")},
                                                   {packet::NdType::neighbor_advertisement, ip("fd00::9")})));
  EXPECT_EQ(writes, 0);
}

TEST_F(Learning, OnlyInTheSubnetsThatAreInTheVpn) {
  edit(state.ports, interface, [](model::Port& port) { port.fixed_ips.erase(port.fixed_ips.begin()); });
  pass();
  announce(2, vip);
  announce(2, ip("fd00::50"));
  EXPECT_EQ(owner(vip), std::nullopt);
  EXPECT_EQ(owner(ip("fd00::50")), uuid(2));
}

TEST_F(Learning, AnUnboundPortsAddressNeedsAnAllowedPair) {
  state.ports.set(uuid(50), {.network = network, .mac = mac(50), .fixed_ips = {{subnet4, vip}}});
  edit(state.ports, uuid(3), [&](model::Port& port) { port.address_pairs = {{Prefix::host(vip), mac(3)}}; });
  pass();
  announce(2, vip);
  EXPECT_EQ(owner(vip), std::nullopt);
  announce(3, vip);
  EXPECT_EQ(owner(vip), uuid(3));
}

TEST_F(Learning, BehindAPlainRouterEvenANextHopNeedsAnAllowedPair) {
  state.vpns.erase(vpn);
  state.routers.set(router, {.routes = {{cidr("172.16.0.0/24"), vip}}});
  edit(state.ports, uuid(3), [&](model::Port& port) { port.address_pairs = {{Prefix::host(vip), mac(3)}}; });
  ASSERT_FALSE(about(vip, pass(1s)).empty());
  announce(3, vip);
  pass(2s);
  announce(2, vip);
  pass(2s);
  EXPECT_EQ(owner(vip), uuid(3));
}

TEST_F(Learning, IsBoundedForEachPortAcrossARestart) {
  for (size_t number = 0; number < 2 * most_learnt_per_port; ++number) {
    announce(2, numbered(number));
    if (number == 100) restart();
    pass();
  }
  EXPECT_EQ(state.learnt.size(), most_learnt_per_port);
  announce(3, vip);
  EXPECT_EQ(owner(vip), uuid(3));
}

TEST_F(Learning, IsBoundedForEachNetwork) {
  for (size_t number = 0; number < most_learnt_per_network + 10; ++number) {
    auto in = punt(Punt::learn, claim_of(numbered(number), mac(77)));
    set(in, net::reg::flags, net::flag::from_external);
    deliver({1}, in);
  }
  EXPECT_EQ(state.learnt.size(), most_learnt_per_network);
}

TEST_F(Learning, ForgetsAfterTwoMissedProbes) {
  announce(2, vip);
  for (int round = 0; round < 3; ++round) {
    const std::vector<Sent> probes = about(vip, pass(121s));
    ASSERT_EQ(probes.size(), 1);
    EXPECT_EQ(probes[0].arp(), (packet::Arp{false, mac(1), ip("10.0.0.1"), {}, vip}));
    EXPECT_EQ(probes[0].actions, of::Actions().output(OfPort{2}));
    announce(2, vip);
  }
  EXPECT_EQ(about(vip, pass(359s)).size(), 2);
  EXPECT_EQ(owner(vip), uuid(2));
  pass(2s);
  EXPECT_EQ(owner(vip), std::nullopt);
}

TEST_F(Learning, KeepsAnAddressWhileItsHostIsOutOfTouch) {
  announce(2, vip);
  pass(241s);
  state.connected_hosts.erase({1});
  pass(1000s);
  state.connected_hosts.set({1}, {});
  pass(200s);
  EXPECT_EQ(owner(vip), uuid(2));
}

TEST_F(Learning, AnAddressEndsWithItsPlugEvenIfThatWentDuringARestart) {
  announce(2, vip);
  announce(3, ip("fd00::50"));
  state.plugs.set({{1}, uuid(2)}, {{2}, 9});
  pass();
  EXPECT_EQ(state.learnt.size(), 1);
  state.plugs.erase({{2}, uuid(3)});
  state.engine.run();
  restart();
  pass();
  EXPECT_EQ(state.learnt.size(), 0);
}

TEST_F(Learning, SearchesAreLimitedForEachTargetAndNetwork) {
  size_t questions = 0;
  for (int tenth = 0; tenth < 95; ++tenth) {
    questions += send_to(vip).size();
    pass(100ms);
  }
  EXPECT_EQ(questions, 3);
  pass(1s);
  questions = 0;
  for (size_t number = 0; number < 1000; ++number) questions += send_to(numbered(number)).size();
  EXPECT_EQ(questions, most_searches_per_network);
  pass(10s);
  EXPECT_EQ(send_to(ip("fd00::50")).at(0).nd(),
            (packet::Nd{packet::NdType::neighbor_solicitation, ip("fd00::50"), mac(1)}));
}

TEST_F(Learning, SolicitsForTheOperator) {
  ASSERT_TRUE(responder->solicit(uuid(3), ip("fd00::50"), ip("fd00::1"), mac(1), now));
  const Sent sent = about(ip("fd00::50"), pass()).at(0);
  EXPECT_EQ(sent.host, HostId{2});
  EXPECT_EQ(sent.actions, of::Actions().output(OfPort{3}));
  EXPECT_THAT(responder->solicit(uuid(9), ip("fd00::50"), ip("fd00::1"), mac(1), now).error().message,
              testing::HasSubstr("no port"));
  EXPECT_THAT(responder->solicit(uuid(3), vip, ip("fd00::1"), mac(1), now).error().message,
              testing::HasSubstr("IPv6"));
}

class Provider : public Site {
 protected:
  static constexpr Uuid outside = uuid(130);

  Provider() {
    state.networks.set(outside,
                       {.type = model::NetworkType::flat, .physical_network = "wire", .external = true});
    state.subnets.set(uuid(134), {.network = outside, .cidr = cidr("198.51.100.0/24"), .gateway = upstream4});
    state.subnets.set(uuid(136), {.network = outside, .cidr = cidr("2001:db8::/64"), .gateway = upstream6});
    state.ports.set(uuid(10),
                    {.network = outside,
                     .mac = mac(10),
                     .fixed_ips = {{uuid(134), ip("198.51.100.10")}, {uuid(136), ip("2001:db8::10")}},
                     .role = model::PortRole::router_gateway,
                     .device = router});
    state.routers.set(router, {.external_network = outside});
  }

  HostId gateway_host() const { return derivation.gateway.gateways.find(router)->host.id; }
  void hear(const IpAddress& address, Mac owner) {
    auto in = punt(Punt::learn, claim_of(address, owner), outside);
    set(in, net::reg::flags, net::flag::from_provider);
    deliver(gateway_host(), in);
  }
  std::optional<Mac> mac_of(const IpAddress& address) const {
    const model::LearntAddress* learnt = state.learnt.peek({outside, address});
    return learnt != nullptr ? std::optional(learnt->mac) : std::nullopt;
  }

  const IpAddress upstream4 = ip("198.51.100.1");
  const IpAddress upstream6 = ip("fe80::1");
};

TEST_F(Provider, ResolvesTheUpstreamRouterAndFollowsIt) {
  for (const IpAddress& upstream : {upstream4, upstream6}) {
    EXPECT_GE(about(upstream, pass(20s)).size(), 4);
    hear(upstream, mac(200));
    EXPECT_EQ(mac_of(upstream), mac(200));
    EXPECT_EQ(about(upstream, pass(16s)).size(), 1);
    hear(upstream, mac(201));
    EXPECT_EQ(mac_of(upstream), mac(201));
    pass(46s);
    EXPECT_EQ(mac_of(upstream), std::nullopt);
    EXPECT_GE(about(upstream, pass(20s)).size(), 4);
  }
}

TEST_F(Provider, LearnsAHostOnTheWireOnlyAfterAskingInTheGatewaysName) {
  const IpAddress neighbor = ip("198.51.100.7");
  pass();
  hear(neighbor, mac(7));
  EXPECT_EQ(mac_of(neighbor), std::nullopt);
  const HostId other{3 - gateway_host().value};
  const Sent question =
      deliver(other,
              punt(Punt::resolve, packet::build_udp({mac(2), mac(1), neighbor, neighbor}, {}), outside))
          .at(0);
  EXPECT_EQ(question.host, gateway_host());
  EXPECT_EQ(question.arp(), (packet::Arp{false, mac(10), ip("198.51.100.10"), {}, neighbor}));
  hear(neighbor, mac(7));
  EXPECT_EQ(mac_of(neighbor), mac(7));
}

TEST_F(Provider, ANewGatewayHostAnnouncesItselfAndTheOldOneStops) {
  pass();
  const HostId first = gateway_host();
  state.drained_hosts.set(first, {});
  const std::vector<Sent> sent = pass(60s);
  ASSERT_NE(gateway_host(), first);
  for (const IpAddress& address : {ip("198.51.100.10"), ip("2001:db8::10"), IpAddress::link_local(mac(10))}) {
    const std::vector<Sent> announcements = about(address, sent);
    EXPECT_EQ(announcements.size(), 7);
    for (const Sent& each : announcements) {
      EXPECT_EQ(each.host, gateway_host());
      if (each.is_arp()) continue;
      EXPECT_EQ(each.nd(),
                (packet::Nd{packet::NdType::neighbor_advertisement, address, mac(10), true, false, true}));
    }
  }
}

}  // namespace
}  // namespace weft::respond
