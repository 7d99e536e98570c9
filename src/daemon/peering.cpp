#include "daemon/peering.hpp"

namespace weft::daemon {

Peering::Peering(io::Loop& loop, model::State& state, net::Outputs& outputs, Settler& settler,
                 Options options)
    : state_(&state),
      outputs_(&outputs),
      shared_(options.shared),
      speaker_(south::Speaker::open(
          loop, options.listen, state.rib,
          {.for_each_advertisement =
               [this](const south::Speaker::Visit& visit) {
                 outputs_->advertisements.for_each(
                     [&](const auto& key, const auto& value) { visit(key, *as_sent(&value)); });
                 outputs_->memberships.for_each([&](const Rt& target, model::Only) {
                   visit(bgp::RouteKey::membership_of(target), membership_);
                 });
               },
           .find_advertisement = [this](const bgp::RouteKey& key) { return find(key); },
           .on_rib_changed = [&settler] { settler.changed(); },
           .on_converged = std::move(options.on_converged)})) {
  if (shared_) set_epoch(0);
  state.awaiting_peers.set({}, {});
  state.remarks.watch(
      [this](const std::string& key) { configuration_changed_ |= key == model::Remark::bfd_config; });
  state.bgp_router.watch([this](model::Only) { configuration_changed_ = true; });
  state.bgp_neighbors.watch([this](const IpAddress&) { configuration_changed_ = true; });
}

void Peering::publish(bool frozen) {
  if (!frozen) publish_advertisements();
  if (std::exchange(configuration_changed_, false)) configure();
}

void Peering::publish_advertisements() {
  outputs_->advertisements.publish([this](const auto& changes) {
    std::vector<bgp::RouteKey> keys;
    keys.reserve(changes.size());
    for (const auto& change : changes) keys.push_back(*change.key);
    speaker_->advertisements_changed(keys);
  });
  outputs_->memberships.publish([this](const auto& changes) {
    std::vector<bgp::RouteKey> keys;
    keys.reserve(changes.size());
    for (const auto& change : changes) keys.push_back(bgp::RouteKey::membership_of(*change.key));
    speaker_->advertisements_changed(keys);
  });
  speaker_->set_med_offset(med_offset_);
  follow_drained_hosts();
}

void Peering::follow_drained_hosts() {
  std::set<IpAddress> drained;
  for (const auto& [id, only] : state_->drained_hosts) {
    const model::Host* host = state_->hosts.peek(id);
    if (host != nullptr && host->tep) drained.emplace(*host->tep);
  }
  if (drained == drained_) return;
  std::vector<bgp::RouteKey> keys;
  outputs_->advertisements.for_each([&](const bgp::RouteKey& key, const bgp::Advertisement& advertisement) {
    const IpAddress& next_hop = advertisement.forwarding.next_hop;
    if (drained.contains(next_hop) != drained_.contains(next_hop)) keys.push_back(key);
  });
  drained_ = std::move(drained);
  speaker_->advertisements_changed(keys);
}

void Peering::configure() {
  const model::BgpRouter* stored = state_->bgp_router.peek({});
  auto router = stored != nullptr ? std::optional(*stored) : std::nullopt;
  std::map<IpAddress, model::BgpNeighbor> neighbors(state_->bgp_neighbors.begin(),
                                                    state_->bgp_neighbors.end());
  // Each of these names one machine, and speakers of one AS need distinct identifiers (RFC 6286 section 2.1).
  if (shared_) {
    if (router) router->router_id.reset();
    for (auto& [address, neighbor] : neighbors) neighbor.source.reset();
  }
  const model::Remark* netvirt = state_->remarks.peek(std::string(model::Remark::bfd_config));
  speaker_->configure(router, neighbors, netvirt != nullptr ? netvirt->bfd : std::nullopt);
}

void Peering::set_epoch(uint64_t epoch) {
  med_offset_ = static_cast<uint32_t>(INT32_MAX - (epoch % INT32_MAX));
}

const bgp::Advertisement* Peering::find(const bgp::RouteKey& key) {
  if (key.type != bgp::RouteType::membership) return as_sent(outputs_->advertisements.find(key));
  return outputs_->memberships.find({key.rd.bytes}) != nullptr ? &membership_ : nullptr;
}

const bgp::Advertisement* Peering::as_sent(const bgp::Advertisement* advertisement) {
  if (advertisement == nullptr || !drained_.contains(advertisement->forwarding.next_hop))
    return advertisement;
  altered_ = *advertisement;
  altered_.forwarding.communities.push_back(bgp::graceful_shutdown);
  return &altered_;
}

}  // namespace weft::daemon
