// weft why: what becomes of the routes to a prefix. The rules have decided that, and have left their verdicts
// in their tables. Each feature's explain.cpp puts its own into words.
#pragma once

#include <set>

#include "net/derivation.hpp"

namespace weft::net {

struct Verdict {
  static Verdict inactive() { return {"inactive", "a problem keeps it from having effect"}; }

  /// One of the words in docs/troubleshooting.md.
  std::string_view reason;
  std::string message;
};

/// A route of this site, or one that it would have but for something.
struct LocalRoute {
  Prefix prefix;
  /// What it comes from, in words.
  std::string source;
  /// The VPN, or the router or network that has a VRF without one.
  std::optional<Ref> owner;
  /// Why there are no advertisements, if there are none.
  Verdict obstacle;
  /// The objects whose problems may bear on it.
  std::set<Subject> involved;
  /// Routers and networks that are involved together with each VPN that lists them.
  std::vector<Ref> members;
  std::vector<std::pair<bgp::RouteKey, bgp::Advertisement>> advertisements;
};

struct Received {
  const bgp::RouteKey* key;
  const model::Path* path;

  const bgp::Forwarding& forwarding() const { return path->forwarding(); }
  bool has_any(std::span<const Rt> targets) const {
    return std::ranges::find_first_of(forwarding().targets, targets) != forwarding().targets.end();
  }
};

/// One question, and the routes that it finds.
struct Inquiry {
  bool covers(const Prefix& route) const { return exact ? route == prefix : route.contains(prefix); }
  /// An EVPN route for a MAC alone has no address, and so is about none.
  bool covers(const bgp::RouteKey& key) const {
    return covers(key.prefix) && key.type != bgp::RouteType::evpn_segment &&
           (key.type != bgp::RouteType::evpn_mac || key.prefix.is_host());
  }
  /// Adds a route that `source` asks for in vain.
  LocalRoute& add_absent(const Derivation& d, const Prefix& route, const Ref& source,
                         std::optional<Ref> owner, const Verdict& obstacle) {
    return local.emplace_back(route, label_of(d.state, source), owner, obstacle, std::set{subject(source)});
  }

  Prefix prefix;
  /// Otherwise the routes that contain `prefix` count too.
  bool exact = false;
  /// The owners of the VRFs and EVPNs that were asked about; empty for all.
  std::set<Uuid> owners;

  std::vector<LocalRoute> local;
  /// The prefix and owner of each local route that exists.
  std::set<std::pair<Prefix, std::optional<Ref>>> present;
  /// In the order of choice.
  std::vector<Received> received;
};

/// Fills in the routes of an inquiry.
void find_routes(const Derivation& d, Inquiry& inquiry);
/// What each VPN that is of interest makes of a received route.
std::map<Ref, Verdict> imports_of(const Derivation& d, const Inquiry& inquiry, const Received& route);
std::string targets_text(std::span<const Rt> targets);

// What the features add, and what they share.
void explain_fib(const Derivation& d, Inquiry& inquiry);
void explain_core(const Derivation& d, Inquiry& inquiry);
void explain_nat(const Derivation& d, Inquiry& inquiry);
void explain_bgp_networks(const Derivation& d, Inquiry& inquiry);
void explain_way_out(const Derivation& d, Inquiry& inquiry, const Prefix& prefix, const Ref& source,
                     const Membership& member);
LocalRoute explain_evpn_route(const Derivation& d, const bgp::RouteKey& key);
Verdict why_not_in_evpn(const Derivation& d, const Evpn& evpn, const MacKey& mac);
Verdict explain_import(const Derivation& d, const Inquiry& inquiry, const Received& route, InternalId id);
Verdict explain_evpn_import(const Derivation& d, const Received& route, const Uuid& network);
/// The port that has an address on a network.
std::string holder_of(const Derivation& d, const Uuid& network, const IpAddress& address);
/// RFC 4271 section 9.1.2.2. Empty if the two are as good.
std::string why_worse(const model::PathRank& loser, const model::PathRank& winner);

}  // namespace weft::net
