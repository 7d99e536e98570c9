#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sqlite3.h>

#include <fstream>

#include "store/store.hpp"

namespace weft::store {
namespace {

namespace fs = std::filesystem;
using model::Author;
using model::Kind;
using model::Record;
using testing::HasSubstr;

class Sqlite : public testing::Test {
 protected:
  Sqlite() { fs::create_directory(directory); }
  ~Sqlite() override { fs::remove_all(directory); }

  std::unique_ptr<Store> open() { return open_sqlite(loop, directory).value(); }

  std::vector<Record> stored() {
    std::vector<Record> records;
    EXPECT_TRUE(open()->load([&](const Record& record) {
      records.push_back(record);
      return Result<>();
    }));
    return records;
  }

  void run_sql(const char* sql) const {
    sqlite3* connection = nullptr;
    sqlite3_open(file.c_str(), &connection);
    EXPECT_EQ(sqlite3_exec(connection, sql, nullptr, nullptr, nullptr), SQLITE_OK);
    sqlite3_close(connection);
  }

  std::string contents() const {
    std::ifstream stream(file);
    return {std::istreambuf_iterator<char>(stream), {}};
  }

  void expect_refused_and_untouched(const std::string& message) {
    const std::string before = contents();
    const auto store = open_sqlite(loop, directory);
    ASSERT_FALSE(store);
    EXPECT_THAT(store.error().message, HasSubstr(message));
    EXPECT_TRUE(contents() == before);
  }

  io::Loop loop;
  const fs::path directory = fs::temp_directory_path() / ("weft-store-" + Uuid::random().to_string());
  const fs::path file = directory / "weft.db";
};

TEST_F(Sqlite, CommitsApplyAndAnswerInOrder) {
  const Record router{Kind::bgp_router, "", "{}", Author::restconf};
  const Record odd{Kind::transport_zone, std::string("'; --\0x", 7), "second", Author::site_file};
  std::vector<int> order;
  auto store = open();
  const auto commit = [&](int number, std::vector<Record> records) {
    store->commit(std::move(records), [&, number](const Result<>& result) {
      EXPECT_TRUE(result);
      order.push_back(number);
      if (order.size() == 3) loop.stop();
    });
  };
  commit(1, {router, {odd.kind, odd.key, "first"}, {Kind::port, "a", "{}"}});
  commit(2, {});
  commit(3, {odd, {Kind::port, "a"}, {Kind::port, "never there"}});
  EXPECT_TRUE(order.empty());
  loop.run();
  EXPECT_THAT(order, testing::ElementsAre(1, 2, 3));
  for (const auto& entry : fs::directory_iterator(directory)) {
    EXPECT_EQ(entry.status().permissions(), fs::perms::owner_read | fs::perms::owner_write) << entry.path();
  }
  store.reset();
  EXPECT_THAT(stored(), testing::UnorderedElementsAre(router, odd));
}

TEST_F(Sqlite, AFailedCommitLeavesNothingAndTheNextWorks) {
  open();
  run_sql(
      "CREATE TRIGGER no BEFORE INSERT ON records WHEN NEW.key = 'bad' BEGIN SELECT RAISE(ABORT, 'no'); END");
  const Record later{Kind::port, "later", "{}"};
  auto store = open();
  store->commit({{Kind::port, "good", "{}"}, {Kind::port, "bad", "{}"}}, [&](const Result<>& result) {
    EXPECT_FALSE(result);
    store->commit({later}, [&](const Result<>&) { loop.stop(); });
  });
  loop.run();
  store.reset();
  EXPECT_THAT(stored(), testing::ElementsAre(later));
}

TEST_F(Sqlite, ClosingFinishesCommitsWithoutCallingBack) {
  open()->commit({{Kind::port, "a", "{}"}}, [](const Result<>&) { FAIL(); });
  loop.post([&] { loop.stop(); });
  loop.run();
  EXPECT_EQ(stored().size(), 1);
}

TEST_F(Sqlite, RefusesASecondUser) {
  open();
  const auto first = open();
  const auto second = open_sqlite(loop, directory);
  ASSERT_FALSE(second);
  EXPECT_THAT(second.error().message, HasSubstr("in use by another weftd"));
}

TEST_F(Sqlite, RefusesANewerFormat) {
  open();
  run_sql("PRAGMA user_version = 3");
  expect_refused_and_untouched("has format 3");
}

TEST_F(Sqlite, RefusesAnotherProgramsDatabase) {
  run_sql("CREATE TABLE other (x)");
  expect_refused_and_untouched("not a Weft database");
}

TEST_F(Sqlite, RefusesWhatIsNoDatabase) {
  for (const size_t size : {1, 50, 5000}) {
    std::ofstream(file) << std::string(size, 'x');
    expect_refused_and_untouched("damaged");
  }
}

TEST_F(Sqlite, RefusesAnEmptyOrMissingFileAndKeepsItsLog) {
  const fs::path log = directory / "weft.db-wal";
  std::ofstream(log) << std::string(100, 'x');
  EXPECT_THAT(open_sqlite(loop, directory).error().message, HasSubstr("only its log"));
  EXPECT_FALSE(fs::exists(file));
  std::ofstream{file}.close();
  expect_refused_and_untouched("damaged");
  EXPECT_EQ(fs::file_size(log), 100);
}

TEST_F(Sqlite, NoFlippedBitChangesWhatIsRead) {
  std::vector<Record> records;
  records.reserve(40);
  for (int i = 0; i < 40; ++i) records.push_back({Kind::port, std::to_string(i), std::string(150, 'x')});
  open()->commit(records, [](const Result<>&) {});
  const std::string whole = contents();
  size_t refused = 0;
  for (size_t at = 0; at < whole.size() && !HasFailure(); at += 37) {
    SCOPED_TRACE(at);
    std::string flipped = whole;
    flipped[at] = static_cast<char>(flipped[at] ^ (1 << (at % 8)));
    fs::remove(directory / "weft.db-wal");
    std::ofstream(file) << flipped;
    if (open_sqlite(loop, directory)) {
      EXPECT_THAT(stored(), testing::UnorderedElementsAreArray(records));
    } else {
      ++refused;
      EXPECT_TRUE(contents() == flipped);
    }
  }
  EXPECT_GT(refused, 100);
}

TEST_F(Sqlite, RefusesADamagedPage) {
  std::vector<Record> records;
  records.reserve(200);
  for (int i = 0; i < 200; ++i) records.push_back({Kind::port, std::to_string(i), std::string(500, 'x')});
  open()->commit(records, [](const Result<>&) {});
  std::fstream(file).seekp(std::streamoff{10} * 4096) << std::string(4096, '\xaa');
  expect_refused_and_untouched("damaged");
}

}  // namespace
}  // namespace weft::store
