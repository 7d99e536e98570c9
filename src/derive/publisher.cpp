#include "derive/publisher.hpp"

namespace weft::derive {

void Publisher::Debt::remove(const of::Entry& entry) {
  if (added.erase(&entry) == 0)
    removed.push_back({.kind = entry.kind,
                       .learnt = entry.learnt,
                       .table = entry.table,
                       .priority = entry.priority,
                       .id = entry.id});
}

std::vector<HostId> Publisher::publish() {
  std::vector<HostId> creditors;
  const auto debt_to = [&](HostId host) -> Debt& {
    const auto [debt, fresh] = debts_.try_emplace(host);
    if (fresh) creditors.push_back(host);
    return debt->second;
  };
  // A host that leaves a scope loses its old content, so placements go first.
  outputs_->placements.publish([&](const auto& changes) {
    for (const auto& [host, scope, added] : changes) {
      Debt& debt = debt_to(*host);
      if (added) {
        debt.whole.insert(*scope);
        hosts_[*scope].insert(*host);
        continue;
      }
      if (debt.whole.erase(*scope) == 0) {
        outputs_->entries.for_each(*scope, [&](const of::Entry& entry) { debt.remove(entry); });
      }
      hosts_[*scope].erase(*host);
      if (hosts_[*scope].empty()) hosts_.erase(*scope);
    }
  });
  outputs_->entries.publish([&](const auto& changes) {
    // Finding the hosts once for each scope keeps the filling of a new scope from costing hosts times flows.
    HashMap<Scope, std::vector<HostId>> holders;
    for (const auto& [scope, entry, added] : changes) {
      const auto [known, fresh] = holders.try_emplace(*scope);
      if (const auto placed = fresh ? hosts_.find(*scope) : hosts_.end(); placed != hosts_.end()) {
        for (const HostId host : placed->second) {
          if (!debt_to(host).whole.contains(*scope)) known->second.push_back(host);
        }
      }
      for (const HostId host : known->second) {
        if (added) {
          debts_[host].added.insert(entry);
        } else {
          debts_[host].remove(*entry);
        }
      }
    }
  });
  return creditors;
}

size_t Publisher::owed(HostId host) const {
  const auto debt = debts_.find(host);
  if (debt == debts_.end()) return 0;
  size_t count = debt->second.added.size() + debt->second.removed.size();
  for (const Scope& scope : debt->second.whole) count += outputs_->entries.size(scope);
  return count;
}

void Publisher::pay(HostId host, const std::function<void(const Delta&)>& send) {
  const auto found = debts_.find(host);
  if (found == debts_.end()) return;
  const Debt debt = std::move(found->second);
  debts_.erase(found);
  Delta delta{.added = {debt.added.begin(), debt.added.end()}};
  for (const of::Entry& entry : debt.removed) delta.removed.push_back(&entry);
  for (const Scope& scope : debt.whole) {
    outputs_->entries.for_each(scope, [&](const of::Entry& entry) { delta.added.push_back(&entry); });
  }
  send(delta);
}

void Publisher::for_each_entry(HostId host, const std::function<void(const of::Entry&)>& visit) const {
  outputs_->placements.for_each(host, [&](const Scope& scope) { outputs_->entries.for_each(scope, visit); });
}

}  // namespace weft::derive
