#include "model/rib.hpp"

#include <algorithm>

namespace weft::model {

Path* Paths::from(const IpAddress& peer) {
  for (Path& path : all()) {
    if (path.peer() == peer) return &path;
  }
  return nullptr;
}

void Paths::add(const Path& path) {
  if (empty()) {
    only_ = path;
    return;
  }
  if (!several_) several_ = std::make_unique<std::vector<Path>>(1, only_);
  several_->insert(std::ranges::upper_bound(*several_, path.peer(), {}, &Path::peer), path);
}

void Paths::remove(const Path& path) {
  if (!several_) {
    only_ = {};
    return;
  }
  several_->erase(several_->begin() + (&path - several_->data()));
  if (several_->size() > 1) return;
  only_ = several_->front();
  several_.reset();
}

const Paths* Rib::peek(const bgp::RouteKey& key) const {
  if (engine().deriving()) note_read(topic_of(key));
  const auto slot = index_.find(probe_for(key));
  return slot == index_.end() ? nullptr : &entries_[slot->position].paths;
}

void Rib::for_each_path(const Rt& target, const Prefix& prefix,
                        const std::function<void(const bgp::RouteKey&, const Path&)>& visit) const {
  for (const bgp::RouteKey& key : by_target.keys_of({target, prefix})) {
    for (const Path& path : entries_[index_.find(probe_for(key))->position].paths) {
      if (std::ranges::count(path.forwarding().targets, target) != 0) visit(key, path);
    }
  }
}

void Rib::for_each_path_from(const IpAddress& peer,
                             const std::function<void(const bgp::RouteKey&, const Path&)>& visit) const {
  for (const auto& [key, paths] : entries_) {
    for (const Path& path : paths) {
      if (path.peer() == peer && !path.condemned_) visit(key, path);
    }
  }
}

Rib::Count Rib::count(const IpAddress& peer, bgp::Family family) const {
  const auto found = counts_.find(peer);
  return found == counts_.end() ? Count{} : found->second[std::to_underlying(family)];
}

void Rib::announce(const PathAttributes& attributes, std::span<const bgp::Route> routes) {
  if (routes.empty()) return;
  const IpAddress& peer = attributes.tie_break.peer;
  Counts& counts = counts_[peer];
  Path fresh;
  fresh.shared_ = &*attributes_.try_emplace(attributes).first;
  for (const auto& [key, labels] : routes) {
    Count& count = counts[std::to_underlying(key.family())];
    Paths& paths = find_or_add(key).paths;
    fresh.labels = labels;
    ++fresh.shared_->second;
    ++count.fresh;
    if (Path* path = paths.from(peer)) {
      const Path old = std::exchange(*path, fresh);
      const bool same = old.shared_ == fresh.shared_ && old.labels == labels;
      uncount(old, count);
      if (!same) by_target.remove(key, old.forwarding());
      release(*old.shared_);
      if (same) continue;
    } else {
      paths.add(fresh);
    }
    by_target.add(key, attributes.forwarding);
    ++version_;
    note_change(key);
  }
}

void Rib::withdraw(const IpAddress& peer, const bgp::RouteKey& key) {
  const auto slot = index_.find(probe_for(key));
  if (slot == index_.end()) return;
  Entry& entry = entries_[slot->position];
  if (const Path* path = entry.paths.from(peer)) remove(entry, *path);
}

template <class Visit>
void Rib::for_each_counted(const IpAddress& peer, bgp::Family family, Visit visit) {
  const auto [fresh, stale] = count(peer, family);
  size_t left = fresh + stale;
  for (auto entry = entries_.begin(); left != 0; ++entry) {
    Path* path = entry->key.family() == family ? entry->paths.from(peer) : nullptr;
    if (path == nullptr || path->condemned_) continue;
    --left;
    visit(*path);
    condemned_ += static_cast<size_t>(path->condemned_);
  }
}

void Rib::mark_stale(const IpAddress& peer, bgp::Family family) {
  for_each_counted(peer, family, [](Path& path) { path.condemned_ = std::exchange(path.stale, true); });
  Count& count = counts_[peer][std::to_underlying(family)];
  count = {.stale = count.fresh};
}

void Rib::condemn_stale(const IpAddress& peer, bgp::Family family) {
  if (count(peer, family).stale == 0) return;
  for_each_counted(peer, family, [](Path& path) { path.condemned_ = path.stale; });
  counts_[peer][std::to_underlying(family)].stale = 0;
}

void Rib::condemn_all(const IpAddress& peer, bgp::Family family) {
  for_each_counted(peer, family, [](Path& path) { path.condemned_ = true; });
  counts_[peer][std::to_underlying(family)] = {};
}

void Rib::sweep(size_t budget) {
  for (; budget != 0 && condemned_ != 0; --budget) {
    if (sweep_position_ == 0 || sweep_position_ > entries_.size()) sweep_position_ = entries_.size();
    Entry& entry = entries_[sweep_position_ - 1];
    const Path* path = std::ranges::find_if(entry.paths, &Path::condemned_);
    if (path == entry.paths.end()) {
      --sweep_position_;
    } else {
      remove(entry, *path);
    }
  }
}

Rib::Entry& Rib::find_or_add(const bgp::RouteKey& key) {
  const Probe probe = probe_for(key);
  if (const auto slot = index_.find(probe); slot != index_.end()) return entries_[slot->position];
  index_.insert(Slot{static_cast<uint32_t>(entries_.size()), probe.hash});
  return entries_.emplace_back(Entry{.key = key, .paths = {}});
}

void Rib::remove(Entry& entry, const Path& path) {
  const bgp::RouteKey key = entry.key;
  Path::Shared& shared = *path.shared_;
  uncount(path, counts_[path.peer()][std::to_underlying(key.family())]);
  by_target.remove(key, path.forwarding());
  entry.paths.remove(path);
  release(shared);
  if (entry.paths.empty()) {
    const auto slot = index_.find(probe_for(key));
    const uint32_t position = slot->position;
    index_.erase(slot);
    if (&entry != &entries_.back()) {
      index_.find(probe_for(entries_.back().key))->position = position;
      entry = std::move(entries_.back());
    }
    entries_.pop_back();
  }
  ++version_;
  note_change(key);
}

void Rib::uncount(const Path& path, Count& count) {
  if (path.condemned_) {
    --condemned_;
  } else {
    --(path.stale ? count.stale : count.fresh);
  }
}

void Rib::release(Path::Shared& shared) {
  if (--shared.second == 0) attributes_.erase(attributes_.find(shared.first));
}

}  // namespace weft::model
