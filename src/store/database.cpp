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
  if (file >= 0) {
    ::close(file);
  } else if (errno != EEXIST) {
    return fail("cannot create {}: {}", path, std::generic_category().message(errno));
  }
  return {};
}

}  // namespace

void Database::Close::operator()(sqlite3* connection) const { sqlite3_close_v2(connection); }

void Database::Close::operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }

Result<Database> Database::open(const std::filesystem::path& directory) {
  Database database;
  database.path_ = std::filesystem::absolute(directory / "weft.db");
  if (const auto created = create_private(database.path_); !created) return std::unexpected(created.error());
  // SQLite would take a file of one byte for an empty one, and overwrite it.
  std::error_code unreadable;
  if (std::filesystem::file_size(database.path_, unreadable) == 1) {
    return fail("{} is damaged (cut short); restore it from a backup", database.path_);
  }
  sqlite3* connection = nullptr;
  const int status = sqlite3_open_v2(database.path_.c_str(), &connection,
                                     SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
  database.connection_.reset(connection);
  if (status != SQLITE_OK) return database.failure();
  if (const auto ready = database.check_and_prepare(); !ready) return std::unexpected(ready.error());
  return database;
}

Result<> Database::check_and_prepare() {
  // A file that is refused must stay as it was found, so nothing is written until it has passed.
  sqlite3_db_config(connection_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  // The lock is held until the process ends, which keeps a second weftd out.
  if (!execute("PRAGMA locking_mode = EXCLUSIVE")) return failure();
  const auto tables = query("SELECT count(*) FROM sqlite_schema");
  if (!tables) return failure();
  const bool fresh = tables == "0";
  if (!fresh) {
    if (query("PRAGMA application_id") != std::to_string(application_id)) {
      return fail("{} is not a Weft database", path_);
    }
    const std::string version = query("PRAGMA user_version").value_or("unknown");
    if (version != std::to_string(format_version)) {
      return fail("{} has format {}, and this weftd reads format {}; run a newer weftd", path_, version,
                  format_version);
    }
    const auto verdict = query("PRAGMA quick_check(1)");
    if (!verdict) return failure();
    if (verdict != "ok") return fail("{} is damaged ({}); restore it from a backup", path_, quote(*verdict));
  }
  if (!execute(
          "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16777216")) {
    return failure();
  }
  const std::string schema = fmt::format(
      "CREATE TABLE records (kind TEXT NOT NULL, key TEXT NOT NULL, door TEXT NOT NULL, text TEXT NOT NULL,"
      " PRIMARY KEY (kind, key)); PRAGMA application_id = {}; PRAGMA user_version = {};",
      application_id, format_version);
  if (!execute("BEGIN EXCLUSIVE;" + (fresh ? schema : "") + "COMMIT")) return failure();

  upsert_ = prepare(
      "INSERT INTO records VALUES (?1, ?2, ?3, ?4) ON CONFLICT (kind, key) DO UPDATE SET door = ?3, text = "
      "?4");
  erase_ = prepare("DELETE FROM records WHERE kind = ?1 AND key = ?2");
  if (!upsert_ || !erase_) return failure();
  sqlite3_db_config(connection_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, nullptr);
  return {};
}

Result<> Database::load(const Store::Visit& visit) {
  const Statement rows = prepare("SELECT kind, key, door, text FROM records");
  if (!rows) return failure();
  model::Record record;
  int status = SQLITE_OK;
  while ((status = sqlite3_step(rows.get())) == SQLITE_ROW) {
    const auto kind = model::kind_named(column(rows.get(), 0));
    const auto door = model::door_named(column(rows.get(), 2));
    if (!kind || !door) return fail("{}: {}", path_, (kind ? door.error() : kind.error()).message);
    record.kind = *kind;
    record.key = column(rows.get(), 1);
    record.door = *door;
    record.text = column(rows.get(), 3);
    if (const auto visited = visit(record); !visited) return fail("{}: {}", path_, visited.error().message);
  }
  if (status != SQLITE_DONE) return failure();
  return {};
}

Result<> Database::write(std::span<const std::vector<model::Record>> batches) {
  bool written = execute("BEGIN IMMEDIATE");
  for (const auto& records : batches) {
    for (const model::Record& record : records) written = written && write(record);
  }
  if (written && execute("COMMIT")) return {};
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
    bind_text(statement, 3, name_of(record.door));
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
    case SQLITE_NOTADB: return fail("{} is damaged ({}); restore it from a backup", path_, message);
    case SQLITE_IOERR:
    case SQLITE_CANTOPEN:
      return fail("{}: {} ({})", path_, message,
                  std::generic_category().message(sqlite3_system_errno(connection_.get())));
    default: return fail("{}: {}", path_, message);
  }
}

}  // namespace weft::store
