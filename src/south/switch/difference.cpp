#include "south/switch/difference.hpp"

namespace weft::south {
namespace {

using Kind = of::Entry::Kind;

bool fits_a_message(const of::Entry& entry, Difference& difference) {
  if (entry.body.size() <= of::max_body_size) return true;
  difference.oversize.push_back(of::EntryKey::of(entry));
  return false;
}

/// A group has no cookie to tell, and deleting it would delete the learnt flows that use it.
bool may_be_learnt(of::EntryKey key) {
  return key.kind == Kind::group || (key.kind == Kind::flow && of::is_learnt_cookie(key.id));
}

}  // namespace

void Holdings::add(const of::Held& held) {
  Item& item = items[held.key];
  item.fingerprint = held.fingerprint;
  ++item.copies;
}

std::optional<Difference> reconcile(Holdings& holdings,
                                    const std::function<bool(const EntryVisitor&)>& for_each_wanted,
                                    ReconcilePolicy policy, uint32_t xid) {
  Difference difference;
  of::ChangeWriter writer(xid, policy.atomic);
  const bool derived = for_each_wanted([&](const of::Entry& entry) {
    if (entry.kind == Kind::flow) ++difference.flows;
    if (!fits_a_message(entry, difference)) return;
    const auto held = holdings.items.find(of::EntryKey::of(entry));
    if (held == holdings.items.end()) return writer.add(entry);
    if (held->second.copies > 1 || held->second.fingerprint != of::fingerprint(entry)) writer.replace(entry);
    holdings.items.erase(held);
  });
  if (!derived) return std::nullopt;

  for (const auto& [key, item] : std::exchange(holdings.items, {})) {
    if (!policy.hold_learnt || !may_be_learnt(key)) {
      writer.remove(key);
    } else if (key.kind == Kind::flow) {
      difference.flows += item.copies;
    }
  }
  difference.messages = std::move(writer).finish();
  return difference;
}

Difference delta(Switches::Entries removed, Switches::Entries added, uint32_t xid) {
  Difference difference;
  of::ChangeWriter writer(xid, true);
  HashSet<of::EntryKey> going;
  for (const of::Entry* entry : removed) {
    going.insert(of::EntryKey::of(*entry));
    if (entry->kind == Kind::flow) --difference.flows;
  }
  for (const of::Entry* entry : added) {
    if (entry->kind == Kind::flow) ++difference.flows;
    if (!fits_a_message(*entry, difference)) continue;
    if (going.erase(of::EntryKey::of(*entry)) == 0) {
      writer.add(*entry);
    } else if (entry->kind != Kind::flow) {
      writer.replace(*entry);
    }
  }
  for (const of::EntryKey key : going) writer.remove(key);
  difference.messages = std::move(writer).finish();
  return difference;
}

}  // namespace weft::south
