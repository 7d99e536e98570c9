// The FIB as both odl-fib:fibEntries and /v1/fib show it.
#pragma once

#include "derive/derivation.hpp"

namespace weft::api {

/// A key's first value, or null. It records no read.
template <class K, class V>
const V* peek_first(const engine::Relation<K, V>& relation, const K& key) {
  const auto* values = relation.peek(key);
  return values != nullptr ? &values->front() : nullptr;
}

/// A copy of a key's values. It records no read.
template <class K, class V>
std::vector<V> peek_all(const engine::Relation<K, V>& relation, const K& key) {
  const auto* values = relation.peek(key);
  return values != nullptr ? std::vector<V>(values->begin(), values->end()) : std::vector<V>();
}

struct ShownPath {
  /// The tunnel end, of a gateway or of one of our hosts.
  std::optional<Ipv4> next_hop;
  std::optional<Label> label;
  std::optional<Vni> vni;
  std::optional<Mac> router_mac;
  bool operator==(const ShownPath&) const = default;
};

struct ShownVrf {
  const derive::Vrf* vrf = nullptr;
  /// In the order of their prefixes.
  std::vector<std::pair<Prefix, const derive::Route*>> routes;
  /// Owns those of them that the FIB's table does not hold.
  std::vector<std::pair<Prefix, derive::Route>> received;
};

/// By name. Valid until the engine next runs.
std::multimap<std::string, ShownVrf> shown_vrfs(const derive::Derivation& derivation,
                                                const std::function<bool(const derive::Vrf&)>& wanted);

/// A local path has the label or VNI that it is advertised with.
std::vector<ShownPath> shown_paths(const derive::Facts& facts, const derive::Vrf& vrf, const Prefix& prefix,
                                   const derive::Route& route);

}  // namespace weft::api
