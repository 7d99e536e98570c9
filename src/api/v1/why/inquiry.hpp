// What the two halves of /v1/why share. Whether a route is advertised or used is read from the tables that
// decide it; only the reason is worked out here.
#pragma once

#include <set>

#include "api/backend.hpp"
#include "api/fib.hpp"
#include "api/json.hpp"
#include "net/bridging.hpp"

namespace weft::api::why {

struct Inquiry {
  const Backend& backend;
  Prefix prefix;
  /// Otherwise the routes that contain `prefix` count too.
  bool exact = false;
  /// The owners of the VRFs and EVPNs that were asked about; empty for all.
  std::set<Uuid> owners;

  const model::State& state() const { return backend.state; }
  const net::Facts& facts() const { return backend.derivation.facts; }
  const net::Bridging& bridging() const { return *backend.derivation.bridging; }
  bool covers(const Prefix& route) const { return exact ? route == prefix : route.contains(prefix); }
  /// An EVPN route for a MAC alone has no address, and so is about none.
  bool covers(const bgp::RouteKey& key) const {
    return covers(key.prefix) && (key.type != bgp::RouteType::evpn_mac || key.prefix.is_host());
  }
};

struct Verdict {
  /// One of the words in docs/troubleshooting.md.
  std::string_view reason;
  std::string message;
};

/// Routes beyond this many of each kind are left out.
constexpr size_t most_routes = 200;

/// Each gives the longest prefixes first, and one more than most_routes if there are as many.
json::array local_routes(const Inquiry& inquiry);
json::array received_routes(const Inquiry& inquiry);

/// Such as `VPN 'blue'`.
std::string label_of(const model::State& state, const net::Ref& object);
json::object describe_owner(const model::State& state, const net::Ref& owner);
std::string targets_text(std::span<const Rt> targets);
json::object describe_route(const bgp::RouteKey& key, const bgp::Forwarding& forwarding, bgp::Labels labels);
void add_verdict(json::object& to, const Verdict& verdict);
/// Whether Weft offers the neighbour this family.
bool is_offered(const model::State& state, const IpAddress& neighbor, bgp::Family family);

}  // namespace weft::api::why
