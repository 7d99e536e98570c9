// The status of each port and floating IP for Neutron and for /v1/ports, in the order in which it became
// known.
//
// A reader keeps only a position in that order, so a slow one costs nothing and misses nothing.
#pragma once

#include <map>
#include <set>

#include "api/message.hpp"
#include "base/hash.hpp"
#include "io/loop.hpp"
#include "views/backend.hpp"

namespace weft::api {

class StatusBoard : public std::enable_shared_from_this<StatusBoard> {
 public:
  /// A port or a floating IP.
  using Key = std::pair<model::Kind, Uuid>;
  using Position = uint64_t;
  /// Dropping it cancels the callback.
  using Wait = std::shared_ptr<void>;

  struct Report {
    Position position = 0;
    Key key;
    bool active = false;
    /// Zero unless it is a plugged port.
    uint64_t plug_serial = 0;
    bool awaits_link = false;
  };

  static std::shared_ptr<StatusBoard> open(io::Loop& loop, const Backend& backend);
  StatusBoard(io::Loop& loop, const Backend& backend) : loop_(&loop), backend_(&backend), soon_(loop) {}

  /// Reports it again even if nothing changes: Neutron sets a port DOWN whenever it binds it anew.
  void touch(const Key& key);
  bool is_active(const Key& key) const;
  /// Or it waits for a host that is away, which goes on forwarding.
  bool is_presumed_active(const Key& key) const;
  /// Calls back once no connected host has yet to confirm any of the objects, or else after `patience`.
  void when_confirmed(std::vector<Key> keys, Duration patience, std::function<void()> callback);

  Position end() const { return last_; }
  /// An object whose host has not confirmed yet is left out, so a restart of Weft sets nothing DOWN.
  std::vector<Report> after(Position position, size_t most) const;
  /// Calls back once, when there is a new report.
  [[nodiscard]] Wait when_reported(std::function<void()> callback);

 private:
  struct Place {
    bool working = false;
    /// The host that must confirm. A router's port is on no host.
    std::optional<HostId> host;
    uint64_t plug_serial = 0;
    /// The router whose changes may change this.
    std::optional<Uuid> router;
    bool awaits_link = false;
    bool operator==(const Place&) const = default;
  };

  /// The objects that wait for one confirmation.
  struct Batch {
    std::vector<Key> keys;
    Wait confirmation;
  };

  struct Entry {
    Place place;
    bool active = false;
    /// Zero while it waits.
    Position position = 0;
    std::shared_ptr<Batch> batch;
  };

  struct Question {
    std::vector<Key> keys;
    std::function<void()> callback;
    std::unique_ptr<io::Timer> deadline;
    Wait report;
  };

  using Batches = std::map<HostId, std::shared_ptr<Batch>>;

  void watch();
  void schedule();
  void review();
  Place place_of_port(const Uuid& id) const;
  void update(const Key& key, const Place& place, Batches& batches);
  void forget(const Key& key);
  void confirm(const std::shared_ptr<Batch>& batch);
  void report(const Key& key, Entry& entry);
  void wake_readers();
  bool is_connected(HostId host) const;
  void consider(const std::weak_ptr<Question>& asked, bool overdue);

  io::Loop* loop_;
  const Backend* backend_;
  io::Timer soon_;
  bool scheduled_ = false;
  HashSet<Key> touched_;
  HashSet<Uuid> touched_routers_;
  HashMap<Key, Entry> entries_;
  HashMap<Uuid, HashSet<Key>> by_router_;
  std::map<Position, Key> order_;
  Position last_ = 0;
  std::vector<std::weak_ptr<std::function<void()>>> readers_;
  std::set<std::shared_ptr<Question>> questions_;
};

}  // namespace weft::api
