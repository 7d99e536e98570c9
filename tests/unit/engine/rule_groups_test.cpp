#include "engine/rule_groups.hpp"

#include <gmock/gmock.h>

#include "engine/input.hpp"
#include "engine/relation.hpp"

namespace weft::engine {
namespace {

struct Groups : testing::Test {
  template <class From>
  RuleGroup& copy(const char* name, const From& from, Relation<int>& to) {
    RuleGroup& group = groups.add(name);
    group.access.writes.set(to.number());
    group.for_each_in(from, [&to](int key, const auto&) { to.emit(key); });
    return group;
  }

  Engine engine;
  RuleGroups groups;
  Input<int, int> input{engine};
  Relation<int> first{engine};
  Relation<int> second{engine};
  Relation<int> third{engine};
};

TEST_F(Groups, RunAfterThoseThatWriteWhatTheyRead) {
  copy("third", second, third);
  copy("second", first, second);
  copy("first", input, first);
  const Rank urgent = groups.start(second);
  input.set(1, 1);
  engine.run(Engine::unlimited, urgent);
  EXPECT_TRUE(second.contains(1));
  EXPECT_FALSE(third.contains(1));
  engine.run();
  EXPECT_TRUE(third.contains(1));
}

TEST_F(Groups, ACycleIsRefusedAtStart) {
  copy("ports", second, first);
  copy("routers", first, second);
  EXPECT_THAT([&] { groups.start(third); },
              testing::ThrowsMessage<std::logic_error>(testing::EndsWith("cycle: ports, routers, ports")));
}

TEST_F(Groups, AnUndeclaredReadOrWriteFails) {
  copy("first", input, first);
  copy("second", input, second).for_each_in(input, [this](int key, int) {
    if (key == 1 && second.contains(key)) return;
    if (key == 2 && first.contains(key)) return;
    third.emit(key);
  });
  groups.start(first);
  input.set(1, 1);
  EXPECT_TRUE(engine.run());
  for (const int key : {2, 3}) {
    input.set(key, 1);
    EXPECT_THAT([&] { engine.run(); },
                testing::ThrowsMessage<std::logic_error>(testing::HasSubstr("the rules for second")));
  }
  EXPECT_EQ(third.size(), 0U);
}

}  // namespace
}  // namespace weft::engine
