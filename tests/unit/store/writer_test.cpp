#include "store/writer.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <boost/json/value.hpp>

#include "model/state.hpp"

namespace weft::store {
namespace {

using testing::ElementsAre;

/// A disk that syncs when the test says so.
class HeldStore : public Store {
 public:
  Result<> load(const Visit& /*visit*/) override { return {}; }
  void commit(std::vector<model::Record> records, OnCommit done) override {
    sizes.push_back(records.size());
    pending_ = std::move(done);
  }
  void finish(const Result<>& result = {}) { std::exchange(pending_, nullptr)(result); }

  std::vector<size_t> sizes;

 private:
  OnCommit pending_;
};

class Writing : public testing::Test {
 protected:
  static void stage(Transaction& transaction, uint8_t number, const std::string& name,
                    model::Author author = model::Author::neutron) {
    transaction.stage(model::Change::set(model::Kind::router, Uuid{{number}}.to_string(),
                                         boost::json::object{{"name", name}}, author)
                          .value());
  }

  void submit(Writer::Operation operation) {
    writer.submit(std::move(operation), [this](const Result<>& stored) {
      events.push_back(stored ? "done" : stored.error().message);
    });
  }

  void put(uint8_t number, const std::string& name, model::Author author = model::Author::neutron) {
    submit([=](Transaction& transaction) {
      stage(transaction, number, name, author);
      return true;
    });
  }

  /// The routers' names, which the State and the documents must agree on.
  std::multiset<std::string> names() const {
    std::multiset<std::string> found;
    for (const auto& [id, router] : state.routers) {
      found.insert(router.name);
      EXPECT_THAT(documents.find(model::Kind::router, id.to_string())->text(),
                  testing::HasSubstr(router.name));
    }
    EXPECT_EQ(documents.all(model::Kind::router).size(), found.size());
    return found;
  }

  /// Here two routers of one name conflict.
  std::vector<model::Conflict> conflicts() const {
    if (names().contains("poison")) throw std::logic_error("a rule's bug");
    std::vector<model::Conflict> messages;
    const auto all = names();
    for (const std::string& name : all) {
      if (all.count(name) > 1) messages.push_back({name, name + " is taken"});
    }
    return messages;
  }

  model::State state;
  model::Documents documents;
  HeldStore disk;
  std::vector<std::string> events;
  Writer writer{
      state, documents, disk, {[this] { return conflicts(); }, [this] { events.emplace_back("applied"); }}};
};

TEST_F(Writing, NothingShowsOrIsAcknowledgedBeforeItIsDurable) {
  put(1, "one");
  EXPECT_THAT(names(), ElementsAre());
  EXPECT_THAT(events, ElementsAre());
  disk.finish();
  EXPECT_THAT(names(), ElementsAre("one"));
  EXPECT_THAT(events, ElementsAre("applied", "done"));
}

TEST_F(Writing, QueuedOperationsShareACommitAndSeeEachOther) {
  put(1, "one");
  put(2, "two");
  submit([](Transaction& transaction) {
    stage(transaction, 1, "refused");
    EXPECT_EQ(transaction.state().routers.size(), 2);
    return false;
  });
  submit([](Transaction& transaction) {
    stage(transaction, 2, transaction.state().routers.peek({{1}})->name + " more");
    return true;
  });
  disk.finish();
  EXPECT_THAT(names(), ElementsAre("one"));
  disk.finish();
  EXPECT_THAT(names(), ElementsAre("one", "one more"));
  EXPECT_THAT(disk.sizes, ElementsAre(1, 2));
}

TEST_F(Writing, AFailedCommitChangesNothingAndTheNextWorks) {
  put(1, "one");
  put(2, "two");
  disk.finish(fail("disk full"));
  disk.finish();
  EXPECT_THAT(names(), ElementsAre("two"));
  EXPECT_THAT(events, ElementsAre("disk full", "applied", "done"));
}

TEST_F(Writing, AnOperationThatThrowsChangesNothing) {
  submit([](Transaction& transaction) -> bool {
    stage(transaction, 1, "one");
    transaction.state();
    throw std::logic_error("a bug");
  });
  EXPECT_THAT(names(), ElementsAre());
  EXPECT_THAT(events, ElementsAre(testing::HasSubstr("failed inside Weft")));
}

TEST_F(Writing, ARuleThatThrowsLeavesTheWriterWorking) {
  submit([](Transaction& transaction) {
    return transaction
        .avoiding_conflicts([&] {
          stage(transaction, 1, "poison");
          return Result<>();
        })
        .has_value();
  });
  put(2, "two");
  disk.finish();
  EXPECT_THAT(names(), ElementsAre("two"));
  EXPECT_THAT(events, ElementsAre(testing::HasSubstr("failed inside Weft"), "applied", "done"));
}

TEST_F(Writing, ARepeatIsNotStoredAndAnEditKeepsTheDoor) {
  put(1, "one", model::Author::restconf);
  disk.finish();
  put(1, "one");
  EXPECT_THAT(disk.sizes, ElementsAre(1));
  put(1, "edited");
  disk.finish();
  EXPECT_THAT(names(), ElementsAre("edited"));
  EXPECT_EQ(documents.all(model::Kind::router).begin()->second.author(), model::Author::restconf);
}

TEST_F(Writing, OnlyANewConflictRefusesAStep) {
  submit([](Transaction& transaction) {
    const auto add = [&](uint8_t number, const std::string& name) {
      return transaction.avoiding_conflicts([&] {
        stage(transaction, number, name);
        return Result<>();
      });
    };
    stage(transaction, 1, "old");
    stage(transaction, 2, "old");
    EXPECT_TRUE(add(3, "new"));
    EXPECT_EQ(add(4, "new").error().message, "new is taken");
    EXPECT_TRUE(add(5, "other"));
    return true;
  });
  EXPECT_THAT(names(), ElementsAre());
  disk.finish();
  EXPECT_THAT(names(), ElementsAre("new", "old", "old", "other"));
}

TEST_F(Writing, TheQueueIsBounded) {
  for (size_t i = 0; i <= Writer::most_queued; ++i) put(1, "one");
  EXPECT_THAT(events, ElementsAre());
  put(1, "one");
  EXPECT_THAT(events, ElementsAre(testing::HasSubstr("writes are waiting")));
}

}  // namespace
}  // namespace weft::store
