// One BGP peer, with made-up streams and a made-up clock.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "south/bgp/peer.hpp"
#include "support/bgp.hpp"

namespace weft::south::peer_test {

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

}  // namespace weft::south::peer_test
