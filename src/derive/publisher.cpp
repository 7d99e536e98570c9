#include "derive/publisher.hpp"

namespace weft::derive {

void Publisher::publish(const std::function<void(HostId, const Delta&)>& send) {
  HashMap<HostId, Delta> deltas;
  std::vector<std::pair<HostId, Scope>> joined;
  // A host that leaves a scope loses its old content, and one that joins gets the new.
  outputs_->placements.publish([&](const auto& changes) {
    for (const auto& [host, scope, added] : changes) {
      if (added) {
        joined.emplace_back(*host, *scope);
        continue;
      }
      auto& removed = deltas[*host].removed;
      outputs_->entries.for_each(*scope, [&](const of::Entry& entry) { removed.push_back(&entry); });
      hosts_[*scope].erase(*host);
      if (hosts_[*scope].empty()) hosts_.erase(*scope);
    }
  });
  outputs_->entries.publish([&](const auto& changes) {
    for (const auto& [scope, entry, added] : changes) {
      const auto found = hosts_.find(*scope);
      if (found == hosts_.end()) continue;
      for (const HostId host : found->second)
        (added ? deltas[host].added : deltas[host].removed).push_back(entry);
    }
    for (const auto& [host, scope] : joined) {
      auto& added = deltas[host].added;
      outputs_->entries.for_each(scope, [&](const of::Entry& entry) { added.push_back(&entry); });
      hosts_[scope].insert(host);
    }
    for (const auto& [host, delta] : deltas) send(host, delta);
  });
}

void Publisher::for_each_entry(HostId host, const std::function<void(const of::Entry&)>& visit) const {
  outputs_->placements.for_each(host, [&](const Scope& scope) { outputs_->entries.for_each(scope, visit); });
}

}  // namespace weft::derive
