// Durable records, behind an interface narrow enough for any ordered, atomic store.
#pragma once

#include <filesystem>

#include "io/loop.hpp"
#include "model/record.hpp"

namespace weft::store {

class Store {
 public:
  using Visit = std::function<Result<>(const model::Record&)>;
  using OnCommit = std::function<void(Result<>)>;

  /// Commits that are queued may still be stored, but get no callback.
  virtual ~Store() = default;
  /// Visits every record in no set order, stopping at the first error. Call it before any commit.
  virtual Result<> load(const Visit& visit) = 0;
  /// All or nothing, and in the order of the calls. `done` runs on the loop, never from inside this call,
  /// once the records would survive a power cut.
  virtual void commit(std::vector<model::Record> records, OnCommit done) = 0;
  /// Some records are in an earlier format, and will be until they are committed again.
  virtual bool has_old_records() const { return false; }
  /// Why writes would fail now, if that is known without trying one.
  virtual std::string problem() const { return {}; }
};

/// Opens or creates weft.db in `directory`, which must exist. Refuses a directory that another process has
/// open, and a file that is damaged, foreign or of a newer format. `loop` must outlive the store.
Result<std::unique_ptr<Store>> open_sqlite(io::Loop& loop, const std::filesystem::path& directory);

}  // namespace weft::store
