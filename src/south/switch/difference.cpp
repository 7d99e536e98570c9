#include "south/switch/difference.hpp"

namespace weft::south {
namespace {

using Kind = of::Entry::Kind;

bool fits_a_message(const of::Entry& entry, Difference& difference) {
  if (entry.body.size() <= of::max_body_size) return true;
  difference.oversize.push_back(of::EntryKey::of(entry));
  return false;
}

/// Weft's cookies are 64-bit hashes, while people and other controllers use small numbers.
bool looks_hand_made(of::EntryKey key) { return key.kind == Kind::flow && key.id >> 32 == 0; }

/// A group has no cookie to say whether it was learnt, and deleting it would delete the flows that use it.
bool may_be_learnt(of::EntryKey key) {
  return key.kind == Kind::group ||
         (key.kind == Kind::flow && of::is_learnt_cookie(key.id) && !looks_hand_made(key));
}

/// An order in which a change can be cut into steps, so that no step passes a packet that both the old and
/// the new flows drop. Ports and their filters come first, then the site's own routes, and then its peers'.
///
/// The tables that filter have the highest numbers. So flows are added from the last table to the first, and
/// removed in the opposite order: a port's filters are in place for as long as any flow leads to or from it.
/// Within a table, higher priorities are added first and removed last.
of::ChangeWriter::Order safe_order(const std::bitset<256>& route_tables, of::EntryKey key, uint8_t table,
                                   uint16_t priority, bool removal) {
  constexpr uint32_t last_place = 0xffffff;
  const uint32_t stage = route_tables[table] ? 1 + static_cast<uint32_t>(may_be_learnt(key)) : 0;
  const uint32_t place = uint32_t{table} << 16 | priority;
  return stage << 25 | (removal ? last_place + 1 + place : last_place - place);
}

class Reconciler {
 public:
  Reconciler(Installed& installed, const ExpectedDrift& expected_drift, ReconcilePolicy policy, uint32_t xid)
      : installed_(installed), expected_drift_(expected_drift), policy_(policy), writer_(xid, policy.atomic) {
    if (!policy.hold_learnt) return;
    for (const auto& [key, item] : installed.items) {
      if (key.kind == Kind::flow && may_be_learnt(key)) result_.deferred.slots.insert(item.slot);
    }
  }

  void want(const of::Entry& entry) {
    if (result_.deferred.covers(entry) && !installed_.items.contains(of::EntryKey::of(entry))) return;
    if (entry.kind == Kind::flow) ++result_.flows;
    if (!fits_a_message(entry, result_)) return;
    const of::EntryKey key = of::EntryKey::of(entry);
    const auto held = installed_.items.find(key);
    if (held == installed_.items.end()) {
      if (!expected_drift_.covers(key) && !(expected_drift_.spared && may_be_learnt(key)))
        note(Drift::Fault::missing, key, entry.table, entry.priority, entry.body);
      return send(entry, false);
    }
    if (held->second.copies > 1 || held->second.fingerprint != of::fingerprint(entry)) {
      // A cookie hashes its flow, so Weft never changes a flow and keeps the cookie.
      if (entry.kind == Kind::flow || !expected_drift_.covers(key))
        note(Drift::Fault::changed, key, entry.table, entry.priority, entry.body);
      send(entry, true);
    }
    installed_.items.erase(held);
  }

  Reconciliation finish() && {
    const Installed left = std::exchange(installed_, {});
    for (const auto& [key, item] : left.items) {
      if (policy_.hold_learnt && may_be_learnt(key)) {
        if (key.kind == Kind::flow) result_.flows += item.copies;
        continue;
      }
      ++result_.changes;
      writer_.remove(key, safe_order(policy_.route_tables, key, item.table, item.priority, true));
      if (looks_hand_made(key) ||
          !(expected_drift_.covers(key) || (expected_drift_.spared && may_be_learnt(key))))
        note_added(key, item, left.foreign_flows);
    }
    result_.messages = std::move(writer_).finish();
    return std::move(result_);
  }

 private:
  void send(const of::Entry& entry, bool replaces) {
    ++result_.changes;
    const auto order =
        safe_order(policy_.route_tables, of::EntryKey::of(entry), entry.table, entry.priority, false);
    replaces ? writer_.replace(entry, order) : writer_.add(entry, order);
  }

  void note(Drift::Fault fault, of::EntryKey key, uint8_t table, uint16_t priority, ByteView match) {
    if (key.kind != Kind::flow)
      return result_.drift.note(static_cast<Drift::Part>(key.kind), fault, [&] { return key.to_string(); });
    result_.drift.note(
        Drift::Part::flow, fault, [&] { return of::describe_flow(table, priority, key.id, match); }, table);
  }

  void note_added(of::EntryKey key, const Installed::Item& item,
                  std::span<const Installed::ForeignFlow> known) {
    size_t described = 0;
    for (const Installed::ForeignFlow& foreign : known) {
      if (key != of::EntryKey{Kind::flow, foreign.cookie}) continue;
      ++described;
      result_.drift.note(Drift::Part::flow, Drift::Fault::added, [&] { return foreign.text; }, foreign.table);
    }
    if (described == 0) note(Drift::Fault::added, key, item.table, item.priority, {});
    result_.drift.counts[std::to_underlying(key.kind)] += item.copies - std::max<size_t>(described, 1);
  }

  Installed& installed_;
  const ExpectedDrift& expected_drift_;
  ReconcilePolicy policy_;
  of::ChangeWriter writer_;
  Reconciliation result_;
};

}  // namespace

void Installed::add(const of::Held& held) {
  Item& item = items[held.key];
  item = {held.fingerprint, held.slot, item.copies + 1, held.priority, held.table};
  if (looks_hand_made(held.key) && foreign_flows.size() < Drift::most_examples) {
    foreign_flows.push_back(
        {held.key.id, held.table, of::describe_flow(held.table, held.priority, held.key.id, held.match)});
  }
}

bool Deferred::covers(const of::Entry& entry) const {
  return !slots.empty() && entry.kind == Kind::flow && may_be_learnt(of::EntryKey::of(entry)) &&
         slots.contains(of::slot_of(entry));
}

std::vector<const of::Entry*> Deferred::sendable(Switches::Entries entries, bool removed) const {
  std::vector<const of::Entry*> passed;
  for (const of::Entry* entry : entries) {
    if (!covers(*entry) && !(removed && entry->kind == Kind::group)) passed.push_back(entry);
  }
  return passed;
}

void ExpectedDrift::add(Switches::Entries unsent) {
  constexpr size_t most_keys = 100'000;
  all |= keys.size() + unsent.size() > most_keys;
  if (all) return;
  for (const of::Entry* entry : unsent) keys.insert(of::EntryKey::of(*entry));
}

std::optional<Reconciliation> reconcile(Installed& installed, const ExpectedDrift& expected_drift,
                                        const std::function<bool(const EntryVisitor&)>& for_each_wanted,
                                        ReconcilePolicy policy, uint32_t xid) {
  Reconciler reconciler(installed, expected_drift, policy, xid);
  if (!for_each_wanted([&](const of::Entry& entry) { reconciler.want(entry); })) return std::nullopt;
  return std::move(reconciler).finish();
}

Difference delta(Switches::Entries removed, Switches::Entries added, uint32_t xid,
                 const std::bitset<256>& route_tables) {
  Difference difference;
  of::ChangeWriter writer(xid, true);
  // A small change is one bundle, and is cheaper to write unsorted.
  constexpr size_t small_change = of::ChangeWriter::step_size / of::max_body_size;
  const auto order_of = [&](const of::Entry& entry, bool removal) -> of::ChangeWriter::Order {
    if (removed.size() + added.size() <= small_change) return removal ? 1 : 0;
    return safe_order(route_tables, of::EntryKey::of(entry), entry.table, entry.priority, removal);
  };
  HashMap<of::EntryKey, const of::Entry*> going;
  for (const of::Entry* entry : removed) {
    going.emplace(of::EntryKey::of(*entry), entry);
    if (entry->kind == Kind::flow) --difference.flows;
  }
  for (const of::Entry* entry : added) {
    if (entry->kind == Kind::flow) ++difference.flows;
    if (!fits_a_message(*entry, difference)) continue;
    if (going.empty() || going.erase(of::EntryKey::of(*entry)) == 0) {
      writer.add(*entry, order_of(*entry, false));
    } else if (entry->kind != Kind::flow) {
      writer.replace(*entry);
    }
  }
  for (const auto& [key, entry] : going) writer.remove(key, order_of(*entry, true));
  difference.messages = std::move(writer).finish();
  return difference;
}

}  // namespace weft::south
