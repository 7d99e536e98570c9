#include "model/target_index.hpp"

namespace weft::model {
namespace {

bool is_routable(const bgp::RouteKey& key) {
  return key.type == bgp::RouteType::vpn || key.type == bgp::RouteType::evpn_prefix ||
         (key.type == bgp::RouteType::evpn_mac && key.prefix.is_host());
}

}  // namespace

std::vector<bgp::RouteKey> TargetRoutes::keys_of(const Prefix& prefix) const {
  std::vector<bgp::RouteKey> keys;
  const auto add = [&](const Source& from) {
    keys.push_back({from.type, from.rd, prefix, from.mac, from.ethernet_tag});
  };
  if (const auto first = first_.find(prefix); first != first_.end()) add(first->second);
  if (const auto others = others_.find(prefix); others != others_.end())
    std::ranges::for_each(others->second, add);
  return keys;
}

void TargetRoutes::add(const bgp::RouteKey& key) {
  if (!first_.try_emplace(key.prefix, source_of(key)).second) others_[key.prefix].push_back(source_of(key));
}

void TargetRoutes::remove(const bgp::RouteKey& key) {
  const auto others = others_.find(key.prefix);
  if (others == others_.end()) {
    first_.erase(key.prefix);
    return;
  }
  std::vector<Source>& sources = others->second;
  const auto found = std::ranges::find(sources, source_of(key));
  (found != sources.end() ? *found : first_.at(key.prefix)) = sources.back();
  sources.pop_back();
  if (sources.empty()) others_.erase(others);
}

void TargetIndex::want(const Rt& target) {
  Part& part = part_for(target);
  if (part.holders == 0) wake(part);
  engine().hold(part);
}

const TargetRoutes* TargetIndex::peek(const Key& key) const {
  note_read(topic_of(key));
  const auto part = parts_.find(key.first);
  const bool shown =
      part != parts_.end() && part->second.holders > 0 && part->second.routes.first_.contains(key.second);
  return shown ? &part->second.routes : nullptr;
}

std::vector<bgp::RouteKey> TargetIndex::keys_of(const Key& key) const {
  note_read(topic_of(key));
  const auto part = parts_.find(key.first);
  return part != parts_.end() ? part->second.routes.keys_of(key.second) : std::vector<bgp::RouteKey>();
}

const TargetRoutes* TargetIndex::routes_with(const Rt& target) const {
  note_scan();
  const auto part = parts_.find(target);
  return part != parts_.end() ? &part->second.routes : nullptr;
}

void TargetIndex::add(const bgp::RouteKey& key, const bgp::Forwarding& forwarding) {
  if (!is_routable(key)) return;
  for (const Rt& target : forwarding.targets) {
    Part& part = part_for(target);
    part.routes.add(key);
    if (part.holders > 0) note_change({target, key.prefix});
  }
}

void TargetIndex::remove(const bgp::RouteKey& key, const bgp::Forwarding& forwarding) {
  if (!is_routable(key)) return;
  for (const Rt& target : forwarding.targets) {
    Part& part = parts_.at(target);
    part.routes.remove(key);
    if (part.holders > 0) note_change({target, key.prefix});
    drop_if_unused(part);
  }
}

TargetIndex::Part& TargetIndex::part_for(const Rt& target) {
  Part& part = parts_[target];
  part.owner = this;
  part.target = target;
  return part;
}

void TargetIndex::abandon(engine::Row& row) {
  wake(static_cast<Part&>(row));
  drop_if_unused(static_cast<Part&>(row));
}

void TargetIndex::wake(const Part& part) {
  part.routes.for_each_prefix([&](const Prefix& prefix) { note_change({part.target, prefix}); });
}

void TargetIndex::drop_if_unused(const Part& part) {
  if (part.holders == 0 && part.routes.first_.empty()) parts_.erase(Rt(part.target));
}

}  // namespace weft::model
