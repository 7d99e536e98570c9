// Keeps one etcd lease, with this member's key bound to it, and gets a new one whenever it is lost.
#pragma once

#include <atomic>

#include "store/etcd/client.hpp"
#include "store/etcd/layout.hpp"

namespace weft::store::etcd {

class Lease {
 public:
  struct Callbacks {
    std::function<void()> on_granted;
    std::function<void()> on_lost;
    /// While false, the lease is left to run out.
    std::function<bool()> is_wanted;
    /// etcd was too full for a request made at this time. It is asked again soon.
    std::function<void(Time)> on_full;
  };

  Lease(Client& client, Callbacks callbacks);

  void start(const Member& self);
  /// Gives it up, and gets another.
  void abandon();
  /// Gives it up for good, so that the others need not wait for it to run out.
  void resign(const std::function<void()>& done);

  /// 0 while there is none.
  int64_t id() const { return held_ ? id_ : 0; }
  /// Timed from before each request was sent, so it expires here sooner than in etcd. Safe from any thread.
  bool is_valid() const { return io::Loop::now() < until_.load(); }
  /// When the last renewal that succeeded was asked for. Safe from any thread.
  Time renewed() const { return renewed_; }

 private:
  void acquire();
  void register_member(Time asked);
  void try_again(const Failure& failure, Time asked);
  void renew();
  void extend(Time asked);
  std::string id_request() const { return fmt::format(R"({{"ID":"{}"}})", id_); }

  Connection etcd_;
  Keys keys_;
  io::Timer expiry_;
  Callbacks callbacks_;
  Member self_;
  std::chrono::seconds asked_length_;
  Duration length_;
  /// Stays until etcd has been told to revoke it.
  int64_t id_ = 0;
  bool held_ = false;
  std::atomic<Time> until_;
  std::atomic<Time> renewed_;
};

}  // namespace weft::store::etcd
