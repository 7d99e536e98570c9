// The FIB as both odl-fib:fibEntries and /v1/fib show it.
#pragma once

#include "net/derivation.hpp"

namespace weft::views {

struct ShownPath {
  /// The tunnel end, of a gateway or of one of our hosts.
  std::optional<Ipv4> next_hop;
  std::optional<Label> label;
  std::optional<Vni> vni;
  std::optional<Mac> router_mac;
  bool operator==(const ShownPath&) const = default;
};

struct ShownVrf {
  net::InternalId id;
  const net::Vrf* vrf = nullptr;
  /// Those that the FIB's table holds, in no order.
  std::vector<Prefix> prefixes;
};

/// By name. Valid until the engine next runs.
std::multimap<std::string, ShownVrf> shown_vrfs(const net::Derivation& derivation,
                                                const std::function<bool(const net::Vrf&)>& wanted);

/// Visits the wanted routes in the order of their prefixes, until `visit` returns false. Those after that are
/// neither sorted nor chosen, so a page of a full table is quick.
void for_each_route(const net::Derivation& derivation, const ShownVrf& shown,
                    const std::function<bool(const Prefix&)>& wanted,
                    const std::function<bool(const Prefix&, const net::Route&)>& visit);

/// A local path has the label or VNI that it is advertised with.
std::vector<ShownPath> shown_paths(const net::Derivation& derived, const net::Vrf& vrf, const Prefix& prefix,
                                   const net::Route& route);

}  // namespace weft::views
