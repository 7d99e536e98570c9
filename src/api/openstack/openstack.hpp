// What a neutron-server needs beyond the collections: /v1/openstack for Weft's driver, and the parts of
// OpenDaylight that networking-odl reads.
#pragma once

#include <set>

#include "api/openstack/board.hpp"
#include "api/openstack/mirror.hpp"

namespace weft::api {

class OpenStack {
 public:
  OpenStack(io::Loop& loop, const Backend& backend) : loop_(&loop), backend_(&backend) {}

  /// For networking-odl's paths. False if it is none of them.
  bool serve(const Request& request, const Reply& reply);
  /// networking-odl opens its WebSocket without credentials, so the URL that it is given carries a ticket.
  bool has_ticket(const Request& request) const;
  void note_restore() { instance_ = Uuid::random().to_string(); }
  /// For a write to a collection. `path` starts at the collection.
  void note_write(Segments path);
  /// Made on first use, so that a site where nobody asks for a status pays nothing for it.
  StatusBoard& board();

  // /v1/openstack, in driver.cpp.
  void serve_changes(const Request& request, const Reply& reply);
  void serve_trial(const Request& request, const Reply& reply);
  /// The driver has made the whole store equal to Neutron's, so the first time it releases what is held.
  void serve_compared(const Request& request, const Reply& reply);
  void serve_statuses(const Request& request, const Reply& reply);
  Response inventory_of(const Request& request, const std::string& collection) const;
  Response capabilities_of(const std::string& name) const;

 private:
  struct Poll {
    explicit Poll(io::Loop& loop) : deadline(loop) {}
    io::Timer deadline;
    StatusBoard::Wait report;
  };

  Response statuses_after(StatusBoard::Position position);

  // In networking_odl.cpp.
  void serve_operational(const Request& request, Segments path, const Reply& reply);
  static Response subscribe(const Request& request);
  Response locate_stream(const Request& request);
  Response open_stream(const Request& request);

  io::Loop* loop_;
  const Backend* backend_;
  /// New at each start and restore, which makes the driver compare everything.
  std::string instance_ = Uuid::random().to_string();
  std::string compared_instance_;
  Mirror mirror_;
  std::shared_ptr<StatusBoard> board_;
  std::set<std::shared_ptr<Poll>> polls_;
  /// Each with its expiry, oldest first.
  std::deque<std::pair<std::string, Time>> tickets_;
  /// Each open WebSocket holds a copy.
  std::shared_ptr<void> streams_ = std::make_shared<bool>();
};

/// The hosts that a binding:host_id may mean.
std::vector<const model::Host*> hosts_called(const model::State& state, std::string_view name);

}  // namespace weft::api
