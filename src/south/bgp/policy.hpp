// What a neighbour's policy does to the routes that it sends and gets.
#pragma once

#include "model/rib.hpp"
#include "net/l3vpn/schema.hpp"

namespace weft::south {

/// Why a route is dropped on arrival.
enum class Drop : uint8_t { malformed, reflected, as_loop, filtered };

/// Of the reasons that a policy can change.
std::optional<Drop> why_dropped(const model::BgpNeighbor& neighbor, const bgp::RouteKey& key,
                                const model::PathAttributes& attributes);
/// Graceful shutdown lowers it in both directions (RFC 8326 section 4).
inline uint32_t imported_local_pref(const model::BgpNeighbor& neighbor,
                                    const model::PathAttributes& attributes) {
  return neighbor.graceful_shutdown ? 0 : attributes.offered_local_pref;
}
inline bool imports_alike(const model::BgpNeighbor& a, const model::BgpNeighbor& b) {
  return a.allowas_in == b.allowas_in && a.prefixes_in == b.prefixes_in &&
         a.graceful_shutdown == b.graceful_shutdown;
}

struct ExportPolicy {
  model::PrefixList prefixes;
  std::vector<bgp::Community> communities;
  std::optional<uint32_t> local_pref;
  std::optional<uint32_t> med;
  /// Added to every MED. See Speaker::set_med_offset().
  uint32_t med_offset = 0;

  static ExportPolicy of(const model::BgpNeighbor& neighbor, uint32_t med_offset);
  bool permits(const bgp::RouteKey& key) const {
    return !key.is_routed() || model::permits(prefixes, key.prefix);
  }
  bgp::Forwarding apply(bgp::Forwarding forwarding) const;
  bool operator==(const ExportPolicy&) const = default;
};

}  // namespace weft::south
