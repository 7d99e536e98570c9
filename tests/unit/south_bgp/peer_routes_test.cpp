// The routes that a peer receives and sends.
#include "south_bgp/peer_fixture.hpp"

namespace weft::south::peer_test {

TEST_F(Peer, RanksWhatItReceives) {
  Wire& wire = establish();
  send_update(wire, one_valid_route + "400504 000000c8 800404 00000005 800904 0a000063 800a04 01010101");
  const model::Path& path = *rib.peek(key("10.1.0.0/24"))->begin();
  EXPECT_EQ(path.rank(), (model::PathRank{.local_pref = 200, .med = 5}));
  EXPECT_EQ(path.tie_break(), (model::TieBreak{ipv4("10.0.0.99"), 1, ip("10.0.0.9")}));
  EXPECT_EQ(path.labels.first, 100);
  send_update(wire, "800f12 000180 70 000000 0000fde800000001 0a0100");
  EXPECT_EQ(routes(), 0);
}

TEST_F(Peer, ALoopedOrMalformedRouteWithdrawsTheOneBefore) {
  Wire& wire = establish();
  for (const std::string& bad : {one_route + "400101 00 400206 0201 0000fde8",
                                 one_valid_route + "800904 0a000005", one_valid_route + "800401 00"}) {
    send_update(wire, one_valid_route);
    EXPECT_EQ(routes(), 1);
    send_update(wire, bad);
    EXPECT_EQ(routes(), 0) << bad;
  }
  EXPECT_EQ(status().state, BgpState::established);
  EXPECT_EQ(status().malformed_updates, 1);
}

TEST_F(Peer, ARouterIdThatWeftGaveUpIsNoLoop) {
  router.router_id = ipv4("10.0.0.77");
  configure();
  establish();
  router.router_id = ipv4("10.0.0.78");
  configure();
  Wire& wire = establish();
  send_update(wire, one_valid_route + "800904 0a00004d");
  EXPECT_EQ(routes(), 1);
  send_update(wire, one_valid_route + "800904 0a00004e");
  EXPECT_EQ(routes(), 0);
}

TEST_F(Peer, ANewFilterJudgesRoutesAgainWithoutAReset) {
  Wire& wire = establish();
  send_update(wire, one_route + "400101 00 400200");
  for (const char* rule : {"deny 0.0.0.0/0 le 32", "0.0.0.0/0 le 32"}) {
    neighbor.prefixes_in = {model::PrefixRule::parse(rule).value()};
    configure();
    EXPECT_EQ(routes(), neighbor.prefixes_in[0].permit ? 1 : 0);
    EXPECT_EQ(peer.dropped().size(), 1 - routes());
  }
  EXPECT_NE(wire.stream, nullptr);
}

TEST_F(Peer, OnEbgpPrependsItsAsAndKeepsTheNextHop) {
  theirs.as = neighbor.as = 65001;
  configure();
  advertise(numbered_key(1), bgp::Advertisement{via("192.0.2.7"), {16}});
  Wire& wire = establish();
  pass(0s);
  const bgp::Attributes sent = wire.take_updates().at(0).attributes;
  EXPECT_THAT(sent.crossed, ElementsAre(65000));
  EXPECT_EQ(sent.forwarding, via("192.0.2.7"));
  send_update(wire, one_route + "400101 00 400206 0201 0000fde9 400504 000000c8");
  EXPECT_EQ(rib.begin()->paths.begin()->rank(), (model::PathRank{.as_path_length = 1, .internal = false}));
}

TEST_F(Peer, SendsItsTablePackedThenEndOfRibAndAgainOnRefresh) {
  for (uint32_t i = 0; i < 10000; ++i)
    adverts[numbered_key(i)] = {via(i % 2 == 0 ? "192.0.2.1" : "192.0.2.2"), {i}};
  adverts[key("10.0.0.0/8", bgp::RouteType::evpn_prefix)] = {via("192.0.2.1")};
  Wire& wire = establish();
  for (const bool refresh : {false, true}) {
    if (refresh) feed(wire, framed(MessageType::route_refresh, hex("00010080")));
    pass(0s);
    const auto updates = wire.take_updates();
    size_t count = 0;
    for (const bgp::Update& update : updates) {
      for (const auto& [route, labels] : update.announced) {
        ASSERT_EQ(adverts.at(route), (bgp::Advertisement{update.attributes.forwarding, labels}));
        ++count;
      }
    }
    EXPECT_EQ(count, 10000);
    EXPECT_LT(updates.size(), 50);
    EXPECT_EQ(updates.back().end_of_rib, refresh ? std::nullopt : std::optional(Family::vpnv6));
  }
}

TEST_F(Peer, ASlowPeerGetsOnlyTheLatestWithWithdrawalsLast) {
  Wire& wire = establish();
  wire.blocked = true;
  pass(0s);
  for (uint32_t label = 1; label <= 100; ++label) {
    advertise(numbered_key(1), std::nullopt);
    advertise(numbered_key(2), bgp::Advertisement{via("192.0.2.1"), {label}});
    pass(1s);
  }
  EXPECT_EQ(status().pending, 2);
  wire.sent.clear();
  pass(0s);
  wire.blocked = false;
  const auto updates = wire.take_updates();
  EXPECT_THAT(updates.at(0).announced, ElementsAre(bgp::Route{numbered_key(2), {100}}));
  EXPECT_EQ(updates.at(1).withdrawn.at(0).key, numbered_key(1));
}

TEST_F(Peer, WithdrawsAndReportsWhatItCannotEncode) {
  Wire& wire = establish();
  advertise(numbered_key(1), bgp::Advertisement{via("2001:db8::1")});
  pass(0s);
  EXPECT_EQ(wire.take_updates().at(0).withdrawn.at(0).key, numbered_key(1));
  EXPECT_THAT(status().last_error, HasSubstr("cannot advertise 10.0.0.1/32"));
}

TEST_F(Peer, PastItsPrefixLimitIsShutOutForAMinute) {
  neighbor.prefix_limit = 3;
  configure();
  Wire& wire = establish_with_routes();
  announce(wire, {"10.1.0.0/16"});
  EXPECT_EQ(routes(), 3);
  announce(wire, {"10.3.0.0/16"});
  EXPECT_EQ(wire.farewell(), Reason::too_many_prefixes);
  EXPECT_EQ(routes(), 0);
  pass(59s);
  EXPECT_EQ(status().state, BgpState::idle);
  EXPECT_EQ(connect().stream, nullptr);
  pass(1s);
  Wire& second = establish_with_routes();
  neighbor.prefix_limit = 2;
  configure();
  EXPECT_EQ(second.farewell(), Reason::too_many_prefixes);
  neighbor.prefix_limit.reset();
  configure();
  EXPECT_NE(connect().stream, nullptr);
}

}  // namespace weft::south::peer_test
