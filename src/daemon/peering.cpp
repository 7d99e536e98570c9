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
               },
           .find_advertisement =
               [this](const bgp::RouteKey& key) { return as_sent(outputs_->advertisements.find(key)); },
           .on_rib_changed = [&settler] { settler.changed(); },
           .on_converged = std::move(options.on_converged)})) {
  if (shared_) set_epoch(0);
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
  if (std::exchange(med_, next_med_) != next_med_) {
    std::vector<bgp::RouteKey> keys;
    outputs_->advertisements.for_each([&](const auto& key, const auto& /*value*/) { keys.push_back(key); });
    speaker_->advertisements_changed(keys);
  }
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
  speaker_->configure(router, neighbors);
}

void Peering::set_epoch(uint64_t epoch) {
  next_med_ = static_cast<uint32_t>(INT32_MAX - (epoch % INT32_MAX));
}

const bgp::Advertisement* Peering::as_sent(const bgp::Advertisement* advertisement) {
  if (med_ == 0 || advertisement == nullptr) return advertisement;
  altered_ = *advertisement;
  altered_.forwarding.med = med_;
  return &altered_;
}

}  // namespace weft::daemon
