// The SQLite file of records. Every call blocks, and only one thread may use it at a time.
#pragma once

#include <span>

#include "store/store.hpp"

struct sqlite3;
struct sqlite3_stmt;

namespace weft::store {

/// True if SQLite would take damage in its write-ahead log for the log's end, and silently leave out
/// committed transactions. Damage to the last one cannot be told from a power cut while it was written, and
/// is not reported.
bool is_log_damaged(const std::filesystem::path& log);

class Database {
 public:
  static constexpr int format_version = 2;

  static Result<Database> open(const std::filesystem::path& directory);

  Result<> load(const Store::Visit& visit);
  /// One transaction, synced before it returns.
  Result<> write(std::span<const std::vector<model::Record>> batches);

 private:
  struct Close {
    void operator()(sqlite3* connection) const;
    void operator()(sqlite3_stmt* statement) const;
  };
  using Statement = std::unique_ptr<sqlite3_stmt, Close>;

  Database() = default;
  Result<> check();
  Result<> check_records();
  Result<> prepare_for_writes(bool is_new);
  /// Brings format 1 up to date, inside the first write.
  bool add_checksums();
  bool prepare_statements();
  std::unexpected<Error> damaged(std::string_view how) const;
  Statement prepare(const char* sql);
  bool execute(const std::string& sql);
  std::optional<std::string> query(const char* sql);
  bool write(const model::Record& record);
  /// Explains SQLite's last error.
  std::unexpected<Error> failure() const;

  std::string path_;
  std::unique_ptr<sqlite3, Close> connection_;
  Statement upsert_;
  Statement erase_;
  bool has_checksums_ = true;
};

}  // namespace weft::store
