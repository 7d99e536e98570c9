// The messages that take a switch's tables from what they hold to what is wanted.
#pragma once

#include "base/hash.hpp"
#include "south/switch/switches.hpp"

namespace weft::south {

/// What a switch has said that it holds.
struct Holdings {
  struct Item {
    uint64_t fingerprint = 0;
    /// More than one where someone has copied a flow together with its cookie.
    uint32_t copies = 0;
  };

  HashMap<of::EntryKey, Item> items;

  void add(const of::Held& held);
};

struct Difference {
  Bytes messages;
  /// By how much the number of flows grows, or for a whole reconciliation what it becomes.
  int64_t flows = 0;
  /// Entries that fit no message, and so are left out.
  std::vector<of::EntryKey> oversize;
};

struct ReconcilePolicy {
  bool atomic = true;
  bool hold_learnt = false;
};

/// Uses up `holdings`, unless `for_each_wanted` returns false; the result is then nothing.
std::optional<Difference> reconcile(Holdings& holdings,
                                    const std::function<bool(const EntryVisitor&)>& for_each_wanted,
                                    ReconcilePolicy policy, uint32_t xid);

/// For a switch that holds what was wanted before.
Difference delta(Switches::Entries removed, Switches::Entries added, uint32_t xid);

}  // namespace weft::south
