#include "model/rib.hpp"

#include <gtest/gtest.h>

#include <random>

#include "engine/rule.hpp"
#include "support/bgp.hpp"

namespace weft::model {
namespace {

using namespace bgp::test;
using bgp::Family;

PathAttributes from_peer(const IpAddress& peer, uint32_t med = 0) {
  return {.forwarding = via("192.0.2.1"), .rank = {.med = med}, .tie_break = {.peer = peer}};
}

TEST(PathRank, FollowsTheDecisionProcess) {
  // Each wins at one step and loses at all later ones.
  const std::vector<PathRank> best_first{{200, 9, 9, 2, true}, {100, 9, 1, 2, true},  {100, 9, 2, 0, true},
                                         {100, 1, 2, 1, true}, {100, 2, 2, 1, false}, {100, 2, 2, 1, true}};
  for (size_t i = 1; i < best_first.size(); ++i) EXPECT_LT(best_first[i - 1], best_first[i]) << i;
}

TEST(Rib, WakesRulesOnlyForRealChanges) {
  engine::Engine engine;
  Rib rib{engine};
  std::vector<uint32_t> seen;
  engine::for_each_in(
      rib, [&](const bgp::RouteKey&, const Paths& paths) { seen.push_back(paths.begin()->labels.first); });
  const IpAddress peer = ip("10.0.0.1");
  const auto announce = [&](uint32_t label, uint32_t med) {
    rib.announce(from_peer(peer, med), std::array{bgp::Route{numbered_key(1), {label}}});
    engine.run();
  };
  announce(16, 0);
  announce(16, 0);
  rib.mark_stale(peer, Family::vpnv4);
  rib.withdraw(ip("10.0.0.2"), numbered_key(1));
  announce(16, 0);
  rib.condemn_all(peer, Family::vpnv4);
  announce(16, 0);
  EXPECT_FALSE(rib.needs_sweep());
  EXPECT_EQ(engine.units_run(), 1);
  announce(17, 0);
  announce(17, 1);
  EXPECT_EQ(seen, (std::vector<uint32_t>{16, 17, 17}));
}

TEST(Rib, SharesAttributesAndSweepsInSteps) {
  engine::Engine engine;
  Rib rib{engine};
  const IpAddress peer = ip("10.0.0.1");
  for (uint32_t i = 0; i < 1000; ++i)
    rib.announce(from_peer(peer, i % 3), std::array{bgp::Route{numbered_key(i), {i}}});
  EXPECT_EQ(rib.attribute_sets(), 3);
  rib.condemn_all(peer, Family::vpnv4);
  rib.sweep(100);
  EXPECT_EQ(rib.size(), 900);
  rib.sweep(900);
  EXPECT_EQ(rib.size(), 0);
  EXPECT_EQ(rib.attribute_sets(), 0);
}

TEST(Rib, AgreesWithAPlainMapUnderRandomChanges) {
  struct Plain {
    uint32_t label;
    uint32_t med;
    bool stale;
    bool operator==(const Plain&) const = default;
  };
  using PlainRib = std::map<std::pair<bgp::RouteKey, IpAddress>, Plain>;
  engine::Engine engine;
  Rib rib{engine};
  PlainRib expected;
  std::mt19937 random(7);
  const auto below = [&](uint32_t limit) { return static_cast<uint32_t>(random() % limit); };
  for (int step = 1; step <= 20000; ++step) {
    const IpAddress peer(Ipv4::from_number(1 + below(3)));
    bgp::RouteKey route = numbered_key(below(40));
    if (below(2) == 0) route.type = bgp::RouteType::evpn_prefix;
    const auto affected = [&](const auto& item) {
      return item.first.second == peer && item.first.first.family() == route.family();
    };
    const auto drop_stale = [&] {
      std::erase_if(expected, [&](const auto& item) { return affected(item) && item.second.stale; });
    };
    const uint32_t choice = below(100);
    if (choice < 60) {
      const Plain& path = expected[{route, peer}] = {below(2), below(2), false};
      rib.announce(from_peer(peer, path.med), std::array{bgp::Route{route, {path.label}}});
    } else if (choice < 85) {
      expected.erase({route, peer});
      rib.withdraw(peer, route);
    } else if (choice < 87) {
      drop_stale();
      for (auto& item : expected) item.second.stale |= affected(item);
      rib.mark_stale(peer, route.family());
    } else if (choice == 87) {
      drop_stale();
      rib.condemn_stale(peer, route.family());
    } else if (choice == 88) {
      std::erase_if(expected, affected);
      rib.condemn_all(peer, route.family());
    } else {
      rib.sweep(below(10));
    }
    if (step % 100 != 0) continue;

    const auto [fresh, stale] = rib.count(peer, route.family());
    ASSERT_EQ(fresh + stale, std::ranges::count_if(expected, affected));
    while (rib.needs_sweep()) rib.sweep(7);
    PlainRib actual;
    for (const auto& [held, paths] : rib) {
      ASSERT_EQ(rib.peek(held), &paths);
      ASSERT_FALSE(paths.empty());
      ASSERT_TRUE(std::ranges::is_sorted(paths, {}, &Path::peer));
      for (const Path& path : paths)
        actual[{held, path.peer()}] = {path.labels.first, path.rank().med, path.stale};
    }
    ASSERT_TRUE(actual == expected) << step;
  }
}

}  // namespace
}  // namespace weft::model
