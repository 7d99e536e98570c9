// A store that several weftd share. One of them leads, and only that one's commits succeed.
#pragma once

#include "store/store.hpp"

namespace weft::io {
class Tls;
}

namespace weft::store {

struct Member {
  /// Also its name.
  Endpoint api;
  Endpoint openflow;
  std::string version;
  bool operator==(const Member&) const = default;
};

/// The cluster as this member last saw it.
struct Membership {
  Endpoint self;
  /// Those that hold a lease.
  std::vector<Member> members;
  std::optional<Endpoint> leader;
  /// Grows with each new leader.
  uint64_t term = 0;
  /// Grows when a member leaves, beyond any value that the leaver had.
  uint64_t epoch = 0;
  bool leading = false;
  /// etcd is too full for an election. Whoever leads then can store nothing, but looks after the switches.
  bool read_only = false;
  bool has_old_records = false;
  /// Since when it has been without a lease or behind the store.
  std::optional<Time> out_of_touch;
  /// The latest reason for that.
  std::string problem;
  bool operator==(const Membership&) const = default;
};

/// The commit may have been stored or not. This member has stopped leading, and will be told which.
inline const Error outcome_unknown{"the leader changed during the write, which may or may not be stored"};

class SharedStore : public Store {
 public:
  struct Callbacks {
    /// Whole batches of the leader's, in order. The leader is not told its own.
    std::function<void(std::vector<model::Record>)> on_changes;
    /// All that the store holds: after a lost lease, or when the changes are no longer to be had.
    std::function<void(std::vector<model::Record>)> on_snapshot;
    /// A member has been told all changes before it leads, and stops leading before its commits fail.
    std::function<void()> on_membership;
  };

  /// Call it once, after load().
  virtual void join(const Member& self, Callbacks callbacks) = 0;
  virtual const Membership& membership() const = 0;
  /// Asks the clock too, so it is false at once in a process that was paused past its lease.
  virtual bool leads() const = 0;
  /// The latest time at which this member's lease is known to have held.
  virtual Time renewed() const = 0;
};

struct EtcdOptions {
  struct Server {
    std::string host;
    uint16_t port = 2379;
  };

  /// Reads etcd://HOST[:PORT][,HOST[:PORT]...][/PREFIX].
  static Result<EtcdOptions> parse(std::string_view url);

  std::vector<Server> servers;
  /// Of all keys. It starts and ends with a slash.
  std::string prefix = "/weft/";
  std::shared_ptr<const io::Tls> tls;
  std::string user;
  std::string password;
  std::chrono::seconds lease{2};
};

/// load() waits until etcd answers. It refuses wrong credentials, foreign keys and a newer format. Later, a
/// record that cannot be read throws from the loop.
std::unique_ptr<SharedStore> open_etcd(io::Loop& loop, EtcdOptions options);

}  // namespace weft::store
