// The messages that take a switch's tables from what they hold to what is wanted.
#pragma once

#include "base/hash.hpp"
#include "south/switch/switches.hpp"
#include "wire/openflow/dump.hpp"

namespace weft::south {

/// What a switch has said that it holds.
struct Installed {
  struct Item {
    uint64_t fingerprint = 0;
    uint64_t slot = 0;
    /// More than one where someone has copied a flow together with its cookie.
    uint32_t copies = 0;
    uint16_t priority = 0;
    uint8_t table = 0;
  };
  struct ForeignFlow {
    uint64_t cookie = 0;
    uint8_t table = 0;
    std::string text;
  };

  HashMap<of::EntryKey, Item> items;
  /// The first few flows that look hand-made. The matches of all other flows are not kept.
  std::vector<ForeignFlow> foreign_flows;

  void add(const of::Held& held);
};

/// Differences that Weft itself has yet to send, and that are therefore not reported as drift.
struct ExpectedDrift {
  /// Every difference is expected, since Weft does not know what the switch was last given.
  bool all = true;
  /// The last reconciliation kept unwanted entries that may have come from peers.
  bool spared = false;
  HashSet<of::EntryKey> keys;

  void add(Switches::Entries unsent);
  bool covers(of::EntryKey key) const { return all || keys.contains(key); }
};

/// The learnt flows that a switch had when weftd started. The first peer to speak may have the worst routes,
/// so these stay as they are until all have spoken (RFC 4724 section 4.1).
struct Deferred {
  HashSet<uint64_t> slots;

  bool covers(const of::Entry& entry) const;
  /// Those of `entries` that need not wait. Removing a group would remove the flows that use it.
  std::vector<const of::Entry*> sendable(Switches::Entries entries, bool removed) const;
};

struct Difference {
  of::Pieces messages;
  /// By how much the number of flows grows, or for a whole reconciliation what it becomes.
  int64_t flows = 0;
  /// Entries that fit no message, and so are left out.
  std::vector<of::EntryKey> oversize;
};

struct Reconciliation : Difference {
  /// Entries that it adds, replaces or removes.
  size_t changes = 0;
  Drift drift;
  Deferred deferred;
};

struct ReconcilePolicy {
  /// Otherwise each flow is a step of its own.
  bool atomic = true;
  bool hold_learnt = false;
  std::bitset<256> route_tables;
};

/// Uses up `installed`, unless `for_each_wanted` returns false; the result is then nothing.
std::optional<Reconciliation> reconcile(Installed& installed, const ExpectedDrift& expected_drift,
                                        const std::function<bool(const EntryVisitor&)>& for_each_wanted,
                                        ReconcilePolicy policy, uint32_t xid);

/// For a switch that holds what was wanted before.
Difference delta(Switches::Entries removed, Switches::Entries added, uint32_t xid,
                 const std::bitset<256>& route_tables = {});

}  // namespace weft::south
