// Reads all of a cluster's keys at one revision, and then follows them by a watch.
#pragma once

#include <map>

#include "store/etcd/client.hpp"
#include "store/etcd/layout.hpp"

namespace weft::store::etcd {

class Replica {
 public:
  struct Leader {
    std::optional<Endpoint> api;
    int64_t term = 0;
    int64_t lease = 0;
    int64_t written_at = 0;
  };
  struct Callbacks {
    /// Also when only the leader or the members have changed.
    std::function<void(std::vector<model::Record>, bool is_snapshot)> on_records;
    /// It has stopped. What is `unreadable` will stay so; otherwise the store is not to be had or not ours.
    std::function<void(const Error&, bool unreadable)> on_failure;
  };

  Replica(Client& client, Callbacks callbacks);

  /// Starts with a snapshot, unless it is running.
  void start();
  void stop();
  bool is_current() const { return phase_ == Phase::following; }

  const Leader& leader() const { return leader_; }
  std::vector<Member> members() const;
  /// The revision of the snapshot, or of a later departure of a member.
  int64_t epoch() const { return epoch_; }
  int64_t revision() const { return revision_; }
  /// What the format key must become, if it names an earlier format.
  std::optional<std::string> new_format() const;
  /// Some record had no checksum when it was read.
  bool has_old_records() const { return has_old_records_; }
  /// Nothing unless something is staged; then the batch that counts as stored, which may be none.
  std::optional<std::vector<model::Record>> staged() const;

 private:
  enum class Phase : uint8_t { stopped, reading, following };

  void read_all();
  void read_from(const std::string& first);
  void finish_reading();
  std::optional<std::string> present_identity() const;
  void watch();
  void on_events(const json::value& message);
  void probe();
  Result<> apply_entry(const json::value& entry, bool erased);
  Result<std::vector<model::Record>> committed_batch() const;
  void hand_over(bool is_snapshot);
  void give_up(const Error& why, bool unreadable);

  const EtcdOptions* options_;
  Connection reading_;
  Connection watching_;
  Keys keys_;
  Callbacks callbacks_;
  Phase phase_ = Phase::stopped;
  int64_t revision_ = 0;
  int64_t epoch_ = 0;
  /// Where the watch stood when a probe last found it behind.
  std::optional<int64_t> behind_at_;
  /// Grows while the watch is behind, in case it is only slow.
  Duration probe_interval_{};
  /// The store's id as it was first read, and the format key as it is now.
  std::optional<std::string> identity_;
  std::string format_;
  bool has_old_records_ = false;
  /// The last one read. Beside a format key it is let pass, since a later version may have written it.
  std::string unknown_key_;
  Leader leader_;
  std::map<std::string, Member> members_;
  std::map<std::string, std::string> pieces_;
  bool committed_ = false;
  /// The pieces are no longer those that were committed.
  bool pieces_changed_ = false;
  /// Not yet handed over.
  std::vector<model::Record> records_;
};

}  // namespace weft::store::etcd
