#include "south/bgp/policy.hpp"

namespace weft::south {

std::optional<Drop> why_dropped(const model::BgpNeighbor& neighbor, const bgp::RouteKey& key,
                                const model::PathAttributes& attributes) {
  // RFC 4271 section 9.1.2.
  if (attributes.own_as_count > neighbor.allowas_in) return Drop::as_loop;
  if (key.is_routed() && !permits(neighbor.prefixes_in, key.prefix)) return Drop::filtered;
  return std::nullopt;
}

ExportPolicy ExportPolicy::of(const model::BgpNeighbor& neighbor, uint32_t med_offset) {
  ExportPolicy policy{neighbor.prefixes_out, neighbor.communities, neighbor.local_pref, neighbor.med,
                      med_offset};
  if (neighbor.graceful_shutdown) policy.communities.push_back(bgp::graceful_shutdown);
  return policy;
}

bgp::Forwarding ExportPolicy::apply(bgp::Forwarding forwarding) const {
  for (const bgp::Community& community : communities) {
    if (std::ranges::count(forwarding.communities, community) == 0)
      forwarding.communities.push_back(community);
  }
  forwarding.med = med.value_or(forwarding.med) + med_offset;
  const bool leaving = std::ranges::count(forwarding.communities, bgp::graceful_shutdown) != 0;
  forwarding.local_pref = leaving ? 0 : local_pref.value_or(forwarding.local_pref);
  return forwarding;
}

}  // namespace weft::south
