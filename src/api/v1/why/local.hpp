// The site's own routes, and those that it would have but for something.
#pragma once

#include <set>

#include "api/v1/why/inquiry.hpp"

namespace weft::api::why {

struct LocalRoute {
  Prefix prefix;
  /// What it comes from, in words.
  std::string source;
  /// The VPN, or the router or network that has a VRF without one.
  std::optional<net::Ref> owner;
  /// Why there are no advertisements, if there are none.
  Verdict obstacle;
  /// The objects whose problems may bear on it.
  std::set<net::Subject> involved;
  /// Routers and networks that are involved together with each VPN that lists them.
  std::vector<net::Ref> members;
  std::vector<std::pair<bgp::RouteKey, bgp::Advertisement>> advertisements;
};

/// Those in a VRF's table, and the advertisements that belong to none.
std::vector<LocalRoute> present_routes(const Inquiry& inquiry);
/// What ports, subnets, routers and floating IPs ask for in vain.
std::vector<LocalRoute> absent_routes(const Inquiry& inquiry, std::span<const LocalRoute> present);

}  // namespace weft::api::why
