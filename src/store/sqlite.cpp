// The default store: a Database, written by a thread of its own so that the loop never waits for the disk.
#include <condition_variable>
#include <mutex>
#include <thread>

#include "store/database.hpp"

namespace weft::store {
namespace {

class SqliteStore : public Store {
 public:
  SqliteStore(io::Loop& loop, Database database, std::filesystem::path directory)
      : loop_(&loop), database_(std::move(database)), directory_(std::move(directory)) {}

  Result<> load(const Visit& visit) override { return database_.load(visit); }

  void commit(std::vector<model::Record> records, OnCommit done) override {
    const std::scoped_lock lock(mutex_);
    if (batches_.size() >= most_commits) {
      return report({std::move(done)}, fail("the disk is {} commits behind", most_commits));
    }
    batches_.push_back(std::move(records));
    callbacks_.push_back(std::move(done));
    work_.notify_one();
  }

  std::string problem() const override {
    constexpr uintmax_t room_for_a_write = 64 << 10;
    std::error_code unknown;
    if (std::filesystem::space(directory_, unknown).available >= room_for_a_write) return {};
    return fmt::format("the disk is full: {} has no room", directory_.string());
  }

 private:
  static constexpr size_t most_commits = 65536;

  // All that queued up during one sync shares the next.
  void run(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (work_.wait(lock, stop, [this] { return !batches_.empty(); })) {
      auto batches = std::exchange(batches_, {});
      auto callbacks = std::exchange(callbacks_, {});
      lock.unlock();
      report(std::move(callbacks), database_.write(batches));
      batches.clear();
      lock.lock();
    }
  }

  void report(std::vector<OnCommit> callbacks, Result<> result) {
    loop_->post([alive = std::weak_ptr(alive_), all = std::move(callbacks), outcome = std::move(result)] {
      for (const OnCommit& done : all) {
        if (!alive.expired()) done(outcome);
      }
    });
  }

  io::Loop* loop_;
  Database database_;
  std::filesystem::path directory_;
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
  std::mutex mutex_;
  std::condition_variable_any work_;
  std::vector<std::vector<model::Record>> batches_;
  std::vector<OnCommit> callbacks_;
  std::jthread thread_{[this](const std::stop_token& stop) { run(stop); }};
};

}  // namespace

Result<std::unique_ptr<Store>> open_sqlite(io::Loop& loop, const std::filesystem::path& directory) {
  auto database = Database::open(directory);
  if (!database) return std::unexpected(database.error());
  return std::make_unique<SqliteStore>(loop, std::move(*database), directory);
}

}  // namespace weft::store
