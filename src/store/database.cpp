#include "store/database.hpp"

#include <fcntl.h>
#include <sqlite3.h>
#include <unistd.h>

#include <system_error>

namespace weft::store {
namespace {

// "Weft" in ASCII.
constexpr int application_id = 0x57656674;

std::string_view column(sqlite3_stmt* statement, int index) {
  const auto* text = reinterpret_cast<const char*>(sqlite3_column_text(statement, index));
  return {text, static_cast<size_t>(sqlite3_column_bytes(statement, index))};
}

void bind_text(sqlite3_stmt* statement, int index, std::string_view text) {
  sqlite3_bind_text64(statement, index, text.data(), text.size(), SQLITE_STATIC, SQLITE_UTF8);
}

// The file holds BGP passwords, and SQLite gives its log the file's mode. An existing file is not opened
// here, since closing it would drop this process's locks on it.
Result<> create_private(const std::string& path) {
  const int file = ::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  if (file < 0) return fail("cannot create {}: {}", path, std::generic_category().message(errno));
  ::close(file);
  return {};
}

/// Nothing if the file is absent.
std::optional<uintmax_t> size_of_file(const std::string& path) {
  std::error_code absent;
  const uintmax_t size = std::filesystem::file_size(path, absent);
  return absent ? std::nullopt : std::optional(size);
}

/// The SQL function checksum(kind, key, door, text). The column `door` holds the record's author.
void compute_checksum(sqlite3_context* context, int /*count*/, sqlite3_value** values) {
  const auto text = [&](int index) {
    const auto* bytes = reinterpret_cast<const char*>(sqlite3_value_text(values[index]));
    return std::string_view(bytes, static_cast<size_t>(sqlite3_value_bytes(values[index])));
  };
  sqlite3_result_int64(context, static_cast<int64_t>(model::checksum_of(text(0), text(1), text(2), text(3))));
}

}  // namespace

void Database::Close::operator()(sqlite3* connection) const { sqlite3_close_v2(connection); }

void Database::Close::operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }

Result<Database> Database::open(const std::filesystem::path& directory) {
  Database database;
  database.path_ = std::filesystem::absolute(directory / "weft.db");
  // SQLite would take a file of under two bytes for a new one, and delete the log beside it.
  const std::optional<uintmax_t> size = size_of_file(database.path_);
  if (size && *size < 2) return database.damaged("cut short");
  if (!size && size_of_file(database.path_ + "-wal") > 0U) return database.damaged("only its log is there");
  if (const auto created = size ? Result<>() : create_private(database.path_); !created)
    return std::unexpected(created.error());

  sqlite3* connection = nullptr;
  const int status = sqlite3_open_v2(database.path_.c_str(), &connection,
                                     SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
  database.connection_.reset(connection);
  if (status != SQLITE_OK) return database.failure();
  sqlite3_create_function(connection, "checksum", 4, SQLITE_UTF8, nullptr, compute_checksum, nullptr,
                          nullptr);
  // A file that is refused must stay as it was found, so nothing is written until it has passed.
  sqlite3_db_config(connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  // The lock is held until the process ends, which keeps a second weftd out.
  if (!database.execute("PRAGMA locking_mode = EXCLUSIVE")) return database.failure();
  Result<> ready = size ? database.check() : Result<>();
  if (ready) ready = database.prepare_for_writes(!size);
  if (ready) return database;
  if (!size && size_of_file(database.path_) == 0U) ::unlink(database.path_.c_str());
  return std::unexpected(ready.error());
}

Result<> Database::check() {
  const auto tables = query("SELECT count(*) FROM sqlite_schema");
  if (!tables) return failure();
  if (is_log_damaged(path_ + "-wal")) return damaged("its log has a wrong checksum");
  if (tables == "0") return damaged("it has no tables");
  if (query("PRAGMA application_id") != std::to_string(application_id))
    return fail("{} is not a Weft database", path_);
  const std::string version = query("PRAGMA user_version").value_or("unknown");
  has_checksums_ = version != "1";
  if (has_checksums_ && version != std::to_string(format_version)) {
    return fail("{} has format {}, and this weftd reads formats up to {}; run a newer weftd", path_, version,
                format_version);
  }
  // Unlike quick_check, this compares the index with the table, and so finds a row that has gone.
  const auto verdict = query("PRAGMA integrity_check(1)");
  if (!verdict) return failure();
  if (verdict != "ok") return damaged(quote(*verdict));
  return has_checksums_ ? check_records() : Result<>();
}

Result<> Database::check_records() {
  const auto wrong = query(
      "SELECT coalesce(min(kind || ' ' || key), '') FROM records"
      " WHERE checksum IS NOT checksum(kind, key, door, text)");
  if (!wrong) return damaged(sqlite3_errmsg(connection_.get()));
  if (!wrong->empty()) return damaged(fmt::format("the record {} has a wrong checksum", quote(*wrong)));
  return {};
}

Result<> Database::prepare_for_writes(bool is_new) {
  const std::string schema = fmt::format(
      "CREATE TABLE records (kind TEXT NOT NULL, key TEXT NOT NULL, door TEXT NOT NULL, text TEXT NOT NULL,"
      " checksum INTEGER, PRIMARY KEY (kind, key)); PRAGMA application_id = {}; PRAGMA user_version = {};",
      application_id, format_version);
  const bool ready =
      execute("PRAGMA synchronous = FULL; BEGIN EXCLUSIVE;" + (is_new ? schema : "") + "COMMIT") &&
      execute("PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 16777216") &&
      (!has_checksums_ || prepare_statements());
  return ready ? Result<>() : failure();
}

bool Database::prepare_statements() {
  upsert_ = prepare(
      "INSERT INTO records VALUES (?1, ?2, ?3, ?4, checksum(?1, ?2, ?3, ?4))"
      " ON CONFLICT (kind, key) DO UPDATE SET door = ?3, text = ?4, checksum = excluded.checksum");
  erase_ = prepare("DELETE FROM records WHERE kind = ?1 AND key = ?2");
  return upsert_ && erase_;
}

bool Database::add_checksums() {
  return execute(fmt::format("ALTER TABLE records ADD COLUMN checksum INTEGER;"
                             "UPDATE records SET checksum = checksum(kind, key, door, text);"
                             "PRAGMA user_version = {}",
                             format_version)) &&
         prepare_statements();
}

std::unexpected<Error> Database::damaged(std::string_view how) const {
  return fail("{} is damaged ({}); restore it from a backup", path_, how);
}

Result<> Database::load(const Store::Visit& visit) {
  const Statement rows = prepare("SELECT kind, key, door, text FROM records");
  if (!rows) return failure();
  model::Record record;
  int status = SQLITE_OK;
  while ((status = sqlite3_step(rows.get())) == SQLITE_ROW) {
    const auto kind = model::kind_named(column(rows.get(), 0));
    const auto author = model::author_named(column(rows.get(), 2));
    if (!kind || !author) return fail("{}: {}", path_, (kind ? author.error() : kind.error()).message);
    record.kind = *kind;
    record.key = column(rows.get(), 1);
    record.author = *author;
    record.text = column(rows.get(), 3);
    if (const auto visited = visit(record); !visited) return fail("{}: {}", path_, visited.error().message);
  }
  if (status != SQLITE_DONE) return failure();
  return {};
}

Result<> Database::write(std::span<const std::vector<model::Record>> batches) {
  sqlite3_db_config(connection_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, nullptr);
  bool written = execute("BEGIN IMMEDIATE") && (has_checksums_ || add_checksums());
  for (const auto& records : batches) {
    for (const model::Record& record : records) written = written && write(record);
  }
  if (written && execute("COMMIT")) {
    has_checksums_ = true;
    return {};
  }
  auto why = failure();
  // This fails harmlessly if SQLite has rolled back by itself.
  execute("ROLLBACK");
  return why;
}

bool Database::write(const model::Record& record) {
  sqlite3_stmt* statement = record.text ? upsert_.get() : erase_.get();
  bind_text(statement, 1, name_of(record.kind));
  bind_text(statement, 2, record.key);
  if (record.text) {
    bind_text(statement, 3, name_of(record.author));
    bind_text(statement, 4, *record.text);
  }
  sqlite3_step(statement);
  return sqlite3_reset(statement) == SQLITE_OK;
}

Database::Statement Database::prepare(const char* sql) {
  sqlite3_stmt* statement = nullptr;
  sqlite3_prepare_v2(connection_.get(), sql, -1, &statement, nullptr);
  return Statement(statement);
}

bool Database::execute(const std::string& sql) {
  return sqlite3_exec(connection_.get(), sql.c_str(), nullptr, nullptr, nullptr) == SQLITE_OK;
}

std::optional<std::string> Database::query(const char* sql) {
  const Statement statement = prepare(sql);
  if (!statement || sqlite3_step(statement.get()) != SQLITE_ROW) return std::nullopt;
  return std::string(column(statement.get(), 0));
}

std::unexpected<Error> Database::failure() const {
  const char* message = sqlite3_errmsg(connection_.get());
  switch (sqlite3_errcode(connection_.get())) {
    case SQLITE_BUSY: return fail("{} is in use by another weftd or another program", path_);
    case SQLITE_FULL: return fail("cannot write {}: the disk is full", path_);
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB: return damaged(message);
    case SQLITE_IOERR:
    case SQLITE_CANTOPEN:
      return fail("{}: {} ({})", path_, message,
                  std::generic_category().message(sqlite3_system_errno(connection_.get())));
    default: return fail("{}: {}", path_, message);
  }
}

}  // namespace weft::store
