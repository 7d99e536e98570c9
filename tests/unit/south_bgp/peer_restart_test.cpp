// Graceful restart, and when a peer has said all that it knows.
#include "south_bgp/peer_fixture.hpp"

namespace weft::south::peer_test {

TEST_F(Peer, WithoutGracefulRestartRoutesGoWithTheSession) {
  Wire& wire = establish();
  announce(wire, {"10.1.0.0/16"});
  drop(wire);
  EXPECT_EQ(routes(), 0);
}

TEST_F(Peer, ANotificationIsNotAGracefulRestart) {
  feed(establish_with_routes(), framed(MessageType::notification, hex("0602")));
  EXPECT_EQ(routes(), 0);
  EXPECT_THAT(status().last_error, HasSubstr("received administrative shutdown"));
}

TEST_F(Peer, KeepsStaleRoutesUntilEachFamilysEndOfRib) {
  drop(establish_with_routes());
  const uint64_t version = rib.version();
  pass(119s);
  EXPECT_EQ(status().stale, 3);
  Wire& wire = establish();
  announce(wire, {"10.1.0.0/16"});
  pass(100s);
  EXPECT_EQ(routes(), 3);
  EXPECT_EQ(rib.version(), version);
  send_end_of_rib(wire, Family::vpnv4);
  EXPECT_EQ(routes(), 2);
  pass(260s);
  EXPECT_EQ(routes(), 1);
  EXPECT_EQ(status().stale, 0);
}

TEST_F(Peer, DropsStaleRoutesAfterTheRestartTime) {
  drop(establish_with_routes());
  pass(120s);
  EXPECT_EQ(routes(), 0);
}

TEST_F(Peer, DropsStaleRoutesWithoutTheForwardingBit) {
  drop(establish_with_routes());
  theirs.graceful_restart->forwarding = {Family::vpnv6};
  Wire& wire = establish();
  EXPECT_EQ(routes(), 1);
  announce(wire, {"10.1.0.0/16"});
  drop(wire);
  EXPECT_EQ(routes(), 1) << "a route survives only one restart";
  theirs.graceful_restart.reset();
  establish();
  EXPECT_EQ(routes(), 0);
}

TEST_F(Peer, ARestartedPeerReplacesASessionThatDiedUnseen) {
  Wire& old = establish_with_routes();
  Wire& fresh = connect();
  send_open(fresh);
  EXPECT_NE(old.stream, nullptr);
  send_keepalive(fresh);
  EXPECT_EQ(old.stream, nullptr);
  EXPECT_FALSE(old.farewell());
  EXPECT_EQ(status().stale, 3);
  EXPECT_FALSE(fresh.open().graceful_restart->restarting);
}

TEST_F(Peer, IsSynchronizedByEveryEndOfRib) {
  Wire& wire = establish_with_routes();
  send_end_of_rib(wire, Family::vpnv4);
  pass(100s);
  EXPECT_FALSE(peer.synchronized());
  send_end_of_rib(wire, Family::vpnv6);
  EXPECT_TRUE(peer.synchronized());
}

TEST_F(Peer, WithoutGracefulRestartIsSynchronizedByQuiet) {
  Wire& wire = establish();
  pass(2s);
  announce(wire, {"10.1.0.0/16"});
  pass(2s);
  EXPECT_FALSE(peer.synchronized());
  pass(1s);
  EXPECT_TRUE(peer.synchronized());
}

}  // namespace weft::south::peer_test
