// Turns what changed in the scopes into what each host is owed. A debt holds no copy of a flow, so a large
// site's hosts can be served a few at a time.
#pragma once

#include <functional>

#include "derive/outputs.hpp"

namespace weft::derive {

class Publisher {
 public:
  /// The pointers last as long as the call that passes them. A removed entry has no body.
  struct Delta {
    std::vector<const of::Entry*> removed;
    std::vector<const of::Entry*> added;
  };

  explicit Publisher(Outputs& outputs) : outputs_(&outputs) {}

  /// Call only while the engine is settled. Returns the hosts that were owed nothing before, and are now.
  std::vector<HostId> publish();
  /// How many entries the host is owed.
  size_t owed(HostId host) const;
  /// Passes all that the host is owed to `send`, as one change.
  void pay(HostId host, const std::function<void(const Delta&)>& send);
  /// For a host that will be given its whole state instead.
  void write_off(HostId host) { debts_.erase(host); }
  /// All that a host should hold, as of the last publish().
  void for_each_entry(HostId host, const std::function<void(const of::Entry&)>& visit) const;

 private:
  struct Debt {
    /// Scopes of which the host has nothing yet.
    HashSet<Scope> whole;
    HashSet<const of::Entry*> added;
    std::vector<of::Entry> removed;

    void remove(const of::Entry& entry);
  };

  Outputs* outputs_;
  HashMap<Scope, HashSet<HostId>> hosts_;
  HashMap<HostId, Debt> debts_;
};

}  // namespace weft::derive
