// Two speakers, over loopback.
#include "south/bgp/speaker.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "support/bgp.hpp"

namespace weft::south {
namespace {

using namespace std::chrono_literals;
using namespace bgp::test;

struct Node {
  Node(io::Loop& loop, const Endpoint& listen)
      : speaker(Speaker::open(
            loop, listen, rib,
            Speaker::Callbacks{[this](const Speaker::Visit& visit) {
                                 for (const auto& [route, advertisement] : adverts)
                                   visit(route, advertisement);
                               },
                               [this](const bgp::RouteKey& route) {
                                 return adverts.contains(route) ? &adverts[route] : nullptr;
                               },
                               [this] { reported_routes = rib.size(); }, [this] { ++convergences; }})) {}

  NeighborStatus neighbor() const { return speaker->status().neighbors.at(0); }

  engine::Engine engine;
  model::Rib rib{engine};
  std::map<bgp::RouteKey, bgp::Advertisement> adverts;
  size_t reported_routes = 0;
  int convergences = 0;
  std::unique_ptr<Speaker> speaker;
};

class Speakers : public testing::Test {
 protected:
  void run_until(const std::function<bool()>& done) {
    const Time deadline = io::Loop::now() + 120s;
    io::Timer poll(loop);
    while (!done()) {
      ASSERT_LT(io::Loop::now(), deadline);
      poll.after(1ms, [this] { loop.stop(); });
      loop.run();
    }
  }

  static uint16_t start(Node& node) {
    node.speaker->configure(model::BgpRouter{.as = 65000}, {}, std::nullopt);
    return node.speaker->status().listening.value().port;
  }
  static void peer(Node& node, const IpAddress& own, const IpAddress& other, uint16_t port) {
    node.speaker->configure(model::BgpRouter{.as = 65000},
                            {{other, {.as = 65000, .port = port, .source = own}}}, std::nullopt);
  }
  void join() {
    const uint16_t left_port = start(left);
    right_port = start(right);
    peer(left, left_address, right_address, right_port);
    peer(right, right_address, left_address, left_port);
  }

  io::Loop loop;
  const IpAddress left_address = ip("127.0.0.2");
  const IpAddress right_address = ip("127.0.0.3");
  Node left{loop, {left_address, 0}};
  Node right{loop, {right_address, 0}};
  uint16_t right_port = 0;
};

TEST_F(Speakers, ExchangeChangeAndRemoveRoutes) {
  for (uint32_t i = 0; i < 20000; ++i) left.adverts[numbered_key(i)] = {via("192.0.2.1"), {i}};
  join();
  run_until([&] { return right.reported_routes == 20000; });
  EXPECT_EQ(left.neighbor().advertised, 20000);
  EXPECT_EQ(right.neighbor().received, 20000);

  left.adverts.erase(numbered_key(5));
  left.speaker->advertisements_changed(std::array{numbered_key(5)});
  run_until([&] { return right.reported_routes == 19999; });
  EXPECT_EQ(left.neighbor().advertised, 19999);

  const uint64_t sessions = right.neighbor().times_established;
  EXPECT_FALSE(left.speaker->reset(left_address));
  EXPECT_TRUE(left.speaker->reset(right_address));
  run_until(
      [&] { return right.neighbor().times_established > sessions && right.neighbor().received == 19999; });

  left.speaker->configure(std::nullopt, {}, std::nullopt);
  run_until([&] { return right.reported_routes == 0; });
  EXPECT_FALSE(left.speaker->status().listening);
  EXPECT_EQ(left.convergences, 1);
}

TEST_F(Speakers, RoutesOutliveASpeakerUntilItsSuccessorsEndOfRib) {
  left.adverts[numbered_key(1)] = left.adverts[numbered_key(2)] =
      right.adverts[numbered_key(3)] = {via("192.0.2.1")};
  join();
  run_until([&] { return right.reported_routes == 2; });
  left.speaker.reset();
  run_until([&] { return right.neighbor().stale == 2; });

  const uint64_t version = right.rib.version();
  Node successor(loop, {left_address, 0});
  successor.adverts[numbered_key(1)] = {via("192.0.2.1")};
  peer(successor, left_address, right_address, right_port);
  run_until([&] { return successor.convergences == 1; });
  EXPECT_EQ(successor.reported_routes, 1);
  run_until([&] { return right.reported_routes == 1; });
  EXPECT_EQ(right.rib.version(), version + 1);
}

TEST_F(Speakers, OneThatCannotListenSaysSoAndStillDials) {
  const uint16_t left_port = start(left);
  Node crowded(loop, {left_address, left_port});
  right_port = start(right);
  peer(right, right_address, ip("127.0.0.4"), left_port);
  peer(crowded, ip("127.0.0.4"), right_address, right_port);
  run_until([&] { return crowded.neighbor().state == BgpState::established; });
  EXPECT_THAT(crowded.speaker->status().problems, testing::ElementsAre(testing::HasSubstr("cannot listen")));
}

TEST_F(Speakers, AStrangerIsRefusedAndConvergesOnlyByTheStaleTime) {
  model::BgpRouter router{.as = 65000};
  const std::map<IpAddress, model::BgpNeighbor> neighbors{
      {right_address, {.as = 65000, .port = start(right)}}};
  left.speaker->configure(router, neighbors, std::nullopt);
  run_until([&] { return !left.neighbor().last_error.empty(); });
  EXPECT_EQ(left.neighbor().times_established, 0);
  EXPECT_EQ(left.convergences, 0);
  router.stale_time = 1s;
  left.speaker->configure(router, neighbors, std::nullopt);
  run_until([&] { return left.convergences == 1; });
}

TEST_F(Speakers, WithoutBgpItConvergesAtOnceAndDoesNotListen) {
  left.speaker->configure(std::nullopt, {}, std::nullopt);
  EXPECT_EQ(left.convergences, 0);
  run_until([&] { return left.convergences == 1; });
  EXPECT_FALSE(left.speaker->status().listening);
}

}  // namespace
}  // namespace weft::south
