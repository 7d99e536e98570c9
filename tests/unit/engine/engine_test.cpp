#include <gmock/gmock.h>

#include "engine/allocation.hpp"
#include "engine/input.hpp"
#include "engine/output.hpp"
#include "engine/relation.hpp"
#include "engine/rule.hpp"

namespace weft::engine {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::Pair;

/// Pupils have a class, and each class's size is published.
struct School : testing::Test {
  School() {
    for_each_in(class_of, [this](int pupil, int group) { pupils.emit(group, pupil); });
    for_each_in(pupils, [this](int group, const Values<int>& all) {
      const int* extra = guests.find(group);
      sizes.emit(group, static_cast<int>(all.size()) + (extra != nullptr ? *extra : 0));
    });
  }

  /// Each change as a size, negative when it goes.
  std::vector<std::pair<int, int>> publish() {
    engine.run();
    std::vector<std::pair<int, int>> seen;
    sizes.publish([&](const auto& changes) {
      for (const auto& [key, value, added] : changes) seen.emplace_back(*key, added ? *value : -*value);
    });
    return seen;
  }

  Engine engine;
  Input<int, int> class_of{engine};
  Input<int, int> guests{engine};
  Relation<int, int> pupils{engine};
  Output<int, int> sizes{engine};
};

TEST_F(School, ARuleThatThrowsLosesOnlyItsOwnRowsUntilItsInputChanges) {
  Input<int, int> visitors{engine};
  for_each_in(visitors, [this](int visitor, int group) {
    sizes.emit(group, visitor);
    if (group == 13) throw std::logic_error("a bug");
  });
  visitors.set(1, 13);
  class_of.set(1, 7);
  EXPECT_THROW(engine.run(), std::logic_error);
  EXPECT_THAT(publish(), ElementsAre(Pair(7, 1)));
  EXPECT_THAT(engine.failures(), testing::UnorderedElementsAre(Pair(testing::_, "a bug")));
  visitors.set(1, 8);
  EXPECT_THAT(publish(), ElementsAre(Pair(8, 1)));
  EXPECT_TRUE(engine.failures().empty());
}

TEST_F(School, RowsGoWithTheirCause) {
  class_of.set(1, 7);
  EXPECT_THAT(publish(), ElementsAre(Pair(7, 1)));
  class_of.set(1, 8);
  EXPECT_THAT(publish(), ElementsAre(Pair(7, -1), Pair(8, 1)));
  class_of.erase(1);
  EXPECT_THAT(publish(), ElementsAre(Pair(8, -1)));
  EXPECT_EQ(pupils.size(), 0U);
}

TEST_F(School, ARuleCannotReadWithoutItBeingRecorded) {
  Input<int, int> visits{engine};
  for_each_in(visits, [this](int day, int group) {
    if (day == 0) sizes.emit(day, static_cast<int>(guests.size() + pupils.size()));
    if (const int* count = guests.peek(group)) sizes.emit(day, *count);
  });
  visits.set(1, 7);
  EXPECT_THAT(publish(), IsEmpty());
  guests.set(7, 3);
  EXPECT_THAT(publish(), ElementsAre(Pair(1, 3)));
  visits.set(0, 7);
  EXPECT_THROW(engine.run(), std::logic_error);
}

TEST_F(School, ReadingAnAbsentEntryIsADependency) {
  class_of.set(1, 7);
  publish();
  guests.set(7, 2);
  EXPECT_THAT(publish(), ElementsAre(Pair(7, -1), Pair(7, 3)));
}

TEST_F(School, WhatCameAndWentIsNeverSeen) {
  class_of.set(1, 7);
  engine.run();
  EXPECT_EQ(sizes.find(7), nullptr);
  class_of.erase(1);
  EXPECT_THAT(publish(), IsEmpty());
}

TEST_F(School, AChangeRunsOnlyTheUnitsItTouches) {
  for (int pupil = 0; pupil < 1000; ++pupil) class_of.set(pupil, pupil % 100);
  publish();
  const uint64_t before = engine.units_run();
  class_of.set(1000, 5);
  class_of.set(3, 3);
  publish();
  EXPECT_EQ(engine.units_run() - before, 2U);
}

TEST_F(School, ARunStopsAtItsBudget) {
  for (int pupil = 0; pupil < 10; ++pupil) class_of.set(pupil, 0);
  EXPECT_FALSE(engine.run(10));
  EXPECT_TRUE(engine.run(1));
}

TEST_F(School, ARuleMayNotFeedAnEarlierOne) {
  for_each_in(guests, [this](int group, int) { pupils.emit(group, 0); });
  guests.set(1, 1);
  EXPECT_THROW(engine.run(), std::logic_error);
}

TEST(Pool, ReusesAFreedNumberLastAndWakesWhoWaits) {
  Engine engine;
  Input<int, Only> wanted(engine);
  Pool pool(engine, 10, 12);
  std::map<int, std::optional<uint64_t>> got;
  for_each_in(wanted, [&](int key, Only) { got[key] = pool.number_for(std::to_string(key)); });
  const auto want = [&](int key) {
    wanted.set(key, {});
    engine.run();
    return got[key];
  };
  const auto drop = [&](int key) {
    wanted.erase(key);
    engine.run();
    pool.collect();
    engine.run();
  };
  EXPECT_EQ(want(1), 10U);
  drop(1);
  EXPECT_EQ(want(2), 11U);
  EXPECT_EQ(want(3), 12U);
  EXPECT_EQ(want(4), 10U);
  EXPECT_EQ(want(5), std::nullopt);
  drop(3);
  EXPECT_EQ(got[5], 12U);
}

TEST(Election, BalancesNewRolesAndMovesOldOnesOnlyToALowerTier) {
  Engine engine;
  Input<int, Only> roles(engine);
  Input<Only, std::vector<Election::Candidate>> candidates(engine);
  Election election(engine);
  std::map<int, uint64_t> holders;
  for_each_in(roles, [&](int role, Only) {
    holders[role] = election.elect(std::to_string(role), *candidates.find({})).value_or(0);
  });
  const auto held_by = [&](uint64_t id) {
    engine.run();
    return std::ranges::count(holders, id, &std::pair<const int, uint64_t>::second);
  };
  candidates.set({}, {{.id = 1}, {.id = 2}});
  for (int role = 0; role < 4; ++role) roles.set(role, {});
  EXPECT_EQ(held_by(1), 2);
  candidates.set({}, {{.last_resort = true, .id = 1}, {.id = 2}, {.id = 3}});
  EXPECT_EQ(held_by(1), 2);
  candidates.set({}, {{.tier = 1, .id = 1}, {.id = 2}, {.id = 3}});
  EXPECT_EQ(held_by(3), 2);
  candidates.set({}, {{.id = 1}, {.id = 2}, {.id = 3}});
  EXPECT_EQ(held_by(1), 0);
}

}  // namespace
}  // namespace weft::engine
