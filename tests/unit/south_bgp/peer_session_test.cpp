// The state machine: opening, timers, collisions and changes of configuration.
#include "south_bgp/peer_fixture.hpp"

namespace weft::south::peer_test {

TEST_F(Peer, GoesThroughTheStates) {
  EXPECT_EQ(status().state, BgpState::active);
  pass(0s);
  EXPECT_EQ(status().state, BgpState::connect);
  Wire& wire = connect(true);
  EXPECT_EQ(status().state, BgpState::open_sent);
  const bgp::FamilySet all(bgp::all_families);
  EXPECT_EQ(wire.open(), (bgp::Open{65000, 180, ipv4("10.0.0.5"), all, true, true, false,
                                    bgp::GracefulRestart{true, 360, all, all}}));
  send_open(wire);
  EXPECT_EQ(status().state, BgpState::open_confirm);
  EXPECT_THAT(wire.take_types(), ElementsAre(MessageType::open, MessageType::keepalive));
  send_keepalive(wire);
  pass(7s);
  EXPECT_EQ(status().state, BgpState::established);
  EXPECT_EQ(status().uptime, 7s);
  EXPECT_THAT(status().families, ElementsAre(Family::vpnv4, Family::vpnv6));
  EXPECT_FALSE(peer.dialling());
}

TEST_F(Peer, LeavesAPartialMessageUnconsumed) {
  Wire& wire = establish();
  Bytes bytes = framed(MessageType::keepalive, {});
  ByteWriter(bytes).bytes(framed(MessageType::update, update_body(one_valid_route)));
  bytes.pop_back();
  EXPECT_EQ(peer.input(*wire.stream, bytes, now), bgp::header_size);
}

TEST_F(Peer, BacksOffForAtMostFourSeconds) {
  Duration wait{};
  for (int attempt = 0; attempt < 40; ++attempt) {
    pass(wait);
    ASSERT_TRUE(peer.dialling());
    peer.dial_failed({"refused"}, now);
    wait = peer.deadline() - now;
    EXPECT_LE(wait, attempt == 0 ? 250ms : 4s);
    EXPECT_GE(wait, attempt < 4 ? 100ms : 3s);
  }
  pass(wait + 5s);
  EXPECT_FALSE(peer.dialling());
  EXPECT_THAT(status().last_error, HasSubstr("no answer"));
}

TEST_F(Peer, RefusesAnOpenThatDoesNotSuit) {
  const bgp::Open good = theirs;
  const auto refusal = [&] {
    Wire& wire = connect();
    send_open(wire);
    theirs = good;
    return wire.farewell();
  };
  theirs.as = 65001;
  EXPECT_EQ(refusal(), Reason::bad_peer_as);
  EXPECT_THAT(status().last_error, HasSubstr("in AS 65001, not 65000"));
  theirs.identifier = ipv4("10.0.0.5");
  EXPECT_EQ(refusal(), Reason::bad_identifier);
  theirs.families = {};
  EXPECT_EQ(refusal(), Reason::unsupported_capability);
}

TEST_F(Peer, RefusesMessagesOutOfTurn) {
  Wire& first = connect();
  send_keepalive(first);
  EXPECT_EQ(first.farewell(), Reason::unexpected_in_open_sent);
  Wire& second = connect();
  send_open(second);
  send_update(second, one_valid_route);
  EXPECT_EQ(second.farewell(), Reason::unexpected_in_open_confirm);
  Wire& third = establish();
  send_open(third);
  EXPECT_EQ(third.farewell(), Reason::unexpected_in_established);
  Wire& fourth = establish();
  feed(fourth, Bytes(100, 'x'));
  EXPECT_EQ(fourth.farewell(), Reason::not_synchronized);
  EXPECT_EQ(routes(), 0);
}

TEST_F(Peer, KeepsAliveAndHolds) {
  theirs.hold_time = 9;
  Wire& wire = establish_with_routes();
  pass(0s);
  wire.sent.clear();
  pass(8s);
  EXPECT_THAT(wire.take_types(), ElementsAre(MessageType::keepalive, MessageType::keepalive));
  send_keepalive(wire);
  router.keepalive = 1s;
  configure();
  pass(8s);
  EXPECT_EQ(wire.take_types().size(), 9);
  pass(1s);
  EXPECT_EQ(wire.farewell(), Reason::hold_timer_expired);
  EXPECT_EQ(routes(), 0);
}

TEST_F(Peer, GivesUpOnAPeerThatIsSilentOrDoesNotRead) {
  Wire& silent = connect();
  pass(30s);
  EXPECT_EQ(silent.farewell(), Reason::hold_timer_expired);
  Wire& deaf = establish();
  pass(1h);
  deaf.blocked = true;
  deaf.sent.clear();
  advertise(numbered_key(1), bgp::Advertisement{via("192.0.2.1")});
  pass(479s);
  EXPECT_EQ(status().state, BgpState::established);
  pass(1s);
  EXPECT_EQ(deaf.farewell(), Reason::send_hold_timer_expired);
}

TEST_F(Peer, InACollisionTheHigherIdentifiersConnectionStays) {
  for (const bool we_are_higher : {false, true}) {
    for (const bool ours_opens_first : {false, true}) {
      theirs.identifier = ipv4(we_are_higher ? "10.0.0.1" : "10.0.0.9");
      Wire& dialled = connect(true);
      Wire& accepted = connect(false);
      send_open(ours_opens_first ? dialled : accepted);
      send_open(ours_opens_first ? accepted : dialled);
      EXPECT_EQ((we_are_higher ? accepted : dialled).farewell(), Reason::collision);
      send_keepalive(we_are_higher ? dialled : accepted);
      EXPECT_EQ(status().state, BgpState::established);
      EXPECT_EQ(status().last_error, "");
      peer.reset(Reason::administrative_reset, now);
    }
  }
}

TEST_F(Peer, AnEstablishedSessionOutlastsOtherConnections) {
  Wire& slow = connect(true);
  Wire& wire = establish();
  announce(wire, {"10.1.0.0/16"});
  EXPECT_EQ(slow.farewell(), Reason::collision);
  Wire& abandoned = connect();
  Wire& late = connect();
  EXPECT_EQ(abandoned.stream, nullptr);
  send_open(late);
  EXPECT_EQ(late.farewell(), Reason::collision);
  EXPECT_NE(wire.stream, nullptr);
  EXPECT_EQ(routes(), 1);
}

TEST_F(Peer, ResetsOnlyForParametersThatNeedIt) {
  Wire& wire = establish_with_routes();
  router.stale_time = 9000s;
  router.announce_forwarding = false;
  neighbor.prefix_limit = 10;
  neighbor.families.assign(bgp::all_families.rbegin(), bgp::all_families.rend());
  configure();
  EXPECT_NE(wire.stream, nullptr);

  router.hold_time = 30s;
  configure();
  EXPECT_EQ(wire.stream, nullptr);
  EXPECT_FALSE(wire.farewell());
  EXPECT_EQ(routes(), 3);
  Wire& second = establish();
  EXPECT_EQ(second.open().hold_time, 30);
  EXPECT_EQ(second.open().graceful_restart->restart_time, 4095);
  EXPECT_TRUE(second.open().graceful_restart->forwarding.empty());

  neighbor.md5_password = "secret";
  configure();
  EXPECT_EQ(second.farewell(), Reason::configuration_change);
  EXPECT_EQ(routes(), 0);
}

}  // namespace weft::south::peer_test
