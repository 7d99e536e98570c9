#include "net/publisher.hpp"

namespace weft::net {

void Publisher::Backlog::remove(const of::Entry& entry) {
  if (added.erase(&entry) == 0)
    removed.push_back({.kind = entry.kind,
                       .learnt = entry.learnt,
                       .table = entry.table,
                       .priority = entry.priority,
                       .id = entry.id});
}

std::vector<HostId> Publisher::publish() {
  std::vector<HostId> newly_behind;
  const auto backlog_of = [&](HostId host) -> Backlog& {
    const auto [backlog, fresh] = backlogs_.try_emplace(host);
    if (fresh) newly_behind.push_back(host);
    return backlog->second;
  };
  // A host that leaves a scope loses its old content, so placements go first.
  outputs_->placements.publish([&](const auto& changes) {
    for (const auto& [host, scope, added] : changes) {
      Backlog& backlog = backlog_of(*host);
      if (added) {
        backlog.whole.insert(*scope);
        hosts_[*scope].insert(*host);
        continue;
      }
      if (backlog.whole.erase(*scope) == 0) {
        outputs_->entries.for_each(*scope, [&](const of::Entry& entry) { backlog.remove(entry); });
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
          if (!backlog_of(host).whole.contains(*scope)) known->second.push_back(host);
        }
      }
      for (const HostId host : known->second) {
        if (added) {
          backlogs_[host].added.insert(entry);
        } else {
          backlogs_[host].remove(*entry);
        }
      }
    }
  });
  return newly_behind;
}

size_t Publisher::backlog_size(HostId host) const {
  const auto backlog = backlogs_.find(host);
  if (backlog == backlogs_.end()) return 0;
  size_t count = backlog->second.added.size() + backlog->second.removed.size();
  for (const Scope& scope : backlog->second.whole) count += outputs_->entries.size(scope);
  return count;
}

void Publisher::send_backlog(HostId host, const std::function<void(const Delta&)>& send) {
  const auto found = backlogs_.find(host);
  if (found == backlogs_.end()) return;
  const Backlog backlog = std::move(found->second);
  backlogs_.erase(found);
  Delta delta{.added = {backlog.added.begin(), backlog.added.end()}};
  for (const of::Entry& entry : backlog.removed) delta.removed.push_back(&entry);
  for (const Scope& scope : backlog.whole) {
    outputs_->entries.for_each(scope, [&](const of::Entry& entry) { delta.added.push_back(&entry); });
  }
  send(delta);
}

void Publisher::for_each_entry(HostId host, const std::function<void(const of::Entry&)>& visit) const {
  outputs_->placements.for_each(host, [&](const Scope& scope) { outputs_->entries.for_each(scope, visit); });
}

}  // namespace weft::net
