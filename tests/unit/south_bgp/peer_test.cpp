// The state machine, with made-up streams and a made-up clock.
#include "south/bgp/peer.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "support/bgp.hpp"

namespace weft::south {
namespace {

using namespace std::chrono_literals;
using namespace bgp::test;
using bgp::Family;
using bgp::MessageType;
using bgp::Reason;
using testing::ElementsAre;
using testing::HasSubstr;

/// The far end of a connection. It outlives the stream.
struct Wire {
  io::Stream* stream = nullptr;
  Bytes sent;
  bool blocked = false;

  std::vector<MessageType> take_types() {
    std::vector<MessageType> types;
    for (const bgp::Message& message : messages_in(sent)) types.push_back(message.type);
    sent.clear();
    return types;
  }
  std::vector<bgp::Update> take_updates() {
    std::vector<bgp::Update> updates;
    for (const bgp::Message& message : messages_in(sent)) {
      if (message.type != MessageType::update) continue;
      updates.push_back(
          bgp::decode_update(message.body, {.families = bgp::FamilySet(bgp::all_families)}).value());
    }
    sent.clear();
    return updates;
  }
  bgp::Open open() const { return bgp::decode_open(messages_in(sent).at(0).body).value(); }
  /// The reason it was closed with.
  std::optional<Reason> farewell() const {
    const auto messages = messages_in(sent);
    if (stream != nullptr || messages.empty() || messages.back().type != MessageType::notification) return {};
    return bgp::decode_notification(messages.back().body).reason;
  }
};

class FakeStream : public io::Stream {
 public:
  explicit FakeStream(Wire& wire) : wire_(wire) { wire.stream = this; }
  ~FakeStream() override { wire_.stream = nullptr; }
  void start(Handlers /*handlers*/) override {}
  void send(ByteView data) override { ByteWriter(wire_.sent).bytes(data); }
  size_t queued() const override { return wire_.blocked ? wire_.sent.size() : 0; }
  void finish() override {}
  void set_hop_limit(uint8_t /*hops*/) override {}
  Endpoint local() const override { return {ip("10.0.0.5"), 179}; }
  Endpoint remote() const override { return {}; }

 private:
  Wire& wire_;
};

class Peer : public testing::Test {
 protected:
  void configure() { peer.configure(router, neighbor, now); }

  /// Runs every deadline on the way, as the speaker does.
  void pass(Duration duration) {
    const Time end = now + duration;
    while (peer.deadline() <= end) {
      now = std::max(now, peer.deadline());
      peer.tick(now);
    }
    now = end;
  }
  Wire& connect(bool dialled = false) {
    Wire& wire = wires.emplace_back();
    peer.connected(std::make_unique<FakeStream>(wire), dialled, now);
    return wire;
  }
  void feed(Wire& wire, const Bytes& bytes) {
    ASSERT_NE(wire.stream, nullptr);
    EXPECT_EQ(peer.input(*wire.stream, bytes, now), bytes.size());
  }
  void send_open(Wire& wire) {
    Bytes bytes;
    bgp::encode_open(bytes, theirs);
    feed(wire, bytes);
  }
  void send_keepalive(Wire& wire) { feed(wire, framed(MessageType::keepalive, {})); }
  void send_update(Wire& wire, const std::string& attributes) {
    feed(wire, framed(MessageType::update, update_body(attributes)));
  }
  void send_end_of_rib(Wire& wire, Family family) {
    Bytes bytes;
    bgp::encode_end_of_rib(bytes, family);
    feed(wire, bytes);
  }
  void announce(Wire& wire, std::initializer_list<const char*> prefixes) {
    Bytes bytes;
    for (const char* prefix : prefixes) {
      ASSERT_TRUE(
          bgp::encode_announcements(bytes, {}, via("192.0.2.1"), std::array{bgp::Route{key(prefix), {16}}}));
    }
    feed(wire, bytes);
  }
  Wire& establish() {
    Wire& wire = connect();
    send_open(wire);
    send_keepalive(wire);
    return wire;
  }
  /// A session with graceful restart that has sent two VPNv4 routes and one VPNv6 route.
  Wire& establish_with_routes() {
    theirs.graceful_restart = {
        .restart_time = 120, .families = theirs.families, .forwarding = theirs.families};
    Wire& wire = establish();
    announce(wire, {"10.1.0.0/16", "10.2.0.0/16", "2001:db8::/32"});
    return wire;
  }
  void drop(Wire& wire) { peer.closed(*wire.stream, {"reset"}, now); }
  void advertise(const bgp::RouteKey& route, std::optional<bgp::Advertisement> advertisement) {
    adverts.erase(route);
    if (advertisement) adverts[route] = *advertisement;
    peer.advertisements_changed(std::array{route});
  }
  size_t routes() {
    while (rib.needs_sweep()) rib.sweep(100);
    return rib.size();
  }
  NeighborStatus status() const { return peer.status(now); }

  engine::Engine engine;
  model::Rib rib{engine};
  std::map<bgp::RouteKey, bgp::Advertisement> adverts;
  BgpContext context{
      rib,
      {[this](const Advertisements::Visit& visit) {
         for (const auto& [route, advertisement] : adverts) visit(route, advertisement);
       },
       [this](const bgp::RouteKey& route) { return adverts.contains(route) ? &adverts[route] : nullptr; }}};
  model::BgpRouter router{.as = 65000};
  model::BgpNeighbor neighbor{.as = 65000};
  bgp::Open theirs{.as = 65000,
                   .hold_time = 0,
                   .identifier = ipv4("10.0.0.9"),
                   .families = {Family::vpnv4, Family::vpnv6},
                   .four_byte_as = true};
  Time now{1000s};
  std::list<Wire> wires;
  BgpPeer peer{context, ip("10.0.0.9"), router, neighbor, now};
};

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

TEST_F(Peer, IgnoresEvpnOverMpls) {
  theirs.families = {Family::evpn};
  Wire& wire = establish();
  const std::string route =
      "800e1c 001946 04c0000201 00 0311 0000fde800000001 00000000 20c0000201 400101 00 400200";
  send_update(wire, route + "c01008 030c000000000008");
  EXPECT_EQ(routes(), 1);
  send_update(wire, route + "c01008 030c00000000000a");
  EXPECT_EQ(routes(), 0);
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

}  // namespace
}  // namespace weft::south
