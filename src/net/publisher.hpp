// Turns what changed in the scopes into each host's backlog: the entries that it has yet to be sent. A
// backlog holds no copy of a flow, so a large site's hosts can be served a few at a time.
#pragma once

#include <functional>

#include "net/outputs.hpp"

namespace weft::net {

class Publisher {
 public:
  /// The pointers last as long as the call that passes them. A removed entry has no body.
  struct Delta {
    std::vector<const of::Entry*> removed;
    std::vector<const of::Entry*> added;
  };

  explicit Publisher(Outputs& outputs) : outputs_(&outputs) {}

  /// Call only while the engine is settled. Returns the hosts that had no backlog before, and now have one.
  std::vector<HostId> publish();
  size_t backlog_size(HostId host) const;
  /// Passes the host's whole backlog to `send`, as one change.
  void send_backlog(HostId host, const std::function<void(const Delta&)>& send);
  /// For a host that will be given its whole state instead.
  void drop_backlog(HostId host) { backlogs_.erase(host); }
  /// All that a host should hold, as of the last publish().
  void for_each_entry(HostId host, const std::function<void(const of::Entry&)>& visit) const;

 private:
  struct Backlog {
    /// Scopes of which the host has nothing yet.
    HashSet<Scope> whole;
    HashSet<const of::Entry*> added;
    std::vector<of::Entry> removed;

    void remove(const of::Entry& entry);
  };

  Outputs* outputs_;
  HashMap<Scope, HashSet<HostId>> hosts_;
  HashMap<HostId, Backlog> backlogs_;
};

}  // namespace weft::net
