// The leader's writes. Each transaction holds only if the leader's key is still that of this term and has
// seen exactly the writes before it. So a deposed leader writes nothing, and a repeated request counts once.
#pragma once

#include <deque>

#include "store/etcd/client.hpp"
#include "store/etcd/layout.hpp"

namespace weft::store::etcd {

/// Only the last record of each key.
std::vector<model::Record> without_repeats(std::vector<model::Record> records);

class Committer {
 public:
  // Within etcd's default limits of 128 operations and 1.5 MiB.
  static constexpr size_t most_operations = 120;
  static constexpr size_t most_bytes = size_t{1} << 20;

  /// `on_deposed` must call end().
  Committer(Client& client, std::function<void()> on_deposed);

  /// `staged` is what the last leader left half done. `new_format` is written before any record.
  void begin(int64_t term, const std::optional<std::vector<model::Record>>& staged,
             const std::optional<std::string>& new_format);
  /// Fails all that is queued.
  void end();
  /// 0 while not leading.
  int64_t term() const { return term_; }
  void commit(std::vector<model::Record> records, Store::OnCommit done);

 private:
  /// The operations of some transactions.
  using Steps = std::deque<std::string>;
  struct Job {
    /// The batch is stored by the last of these.
    Steps storing;
    /// These must follow before anything else is written.
    Steps cleanup;
    Store::OnCommit done;

    Steps& steps() { return storing.empty() ? cleanup : storing; }
  };

  Steps steps_for(std::span<const model::Record> records) const;
  void next();
  void send();
  void check(const Failure& refusal);
  /// Learns from the leader's key whether the step was applied, and acts on that. False if it was not.
  bool check_outcome(const json::value& range);
  void advance();
  void refuse(const Error& why);

  Connection etcd_;
  Keys keys_;
  std::function<void()> on_deposed_;
  int64_t term_ = 0;
  int64_t version_ = 0;
  std::deque<Job> jobs_;
  bool sending_ = false;
  /// An earlier request for this step may yet arrive.
  bool in_doubt_ = false;
};

}  // namespace weft::store::etcd
