// What each VPN makes of a received route.
#include "net/received.hpp"

#include "api/v1/why/inquiry.hpp"

namespace weft::api::why {
namespace {

struct Received {
  const bgp::RouteKey* key;
  const model::Path* path;

  const bgp::Forwarding& forwarding() const { return path->forwarding(); }
  bool has_any(std::span<const Rt> targets) const {
    return std::ranges::find_first_of(forwarding().targets, targets) != forwarding().targets.end();
  }
  bool is_bridged() const {
    return key->type == bgp::RouteType::evpn_mac || key->type == bgp::RouteType::evpn_multicast;
  }
};

/// RFC 4271 section 9.1.2.2. Empty if the two are as good.
std::string why_worse(const model::PathRank& loser, const model::PathRank& winner) {
  if (loser.local_pref != winner.local_pref)
    return fmt::format("a higher local preference ({}, not {})", winner.local_pref, loser.local_pref);
  if (loser.as_path_length != winner.as_path_length)
    return fmt::format("a shorter AS path ({}, not {})", winner.as_path_length, loser.as_path_length);
  if (loser.origin != winner.origin) return "a lower ORIGIN";
  if (loser.med != winner.med) return fmt::format("a lower MED ({}, not {})", winner.med, loser.med);
  return loser.internal != winner.internal ? "come by eBGP" : "";
}

Verdict wrong_target(std::span<const Rt> imported) {
  return {"wrong_target", "it imports " + targets_text(imported)};
}

class ImportJudge {
 public:
  explicit ImportJudge(const Inquiry& inquiry) : inquiry_(inquiry), facts_(inquiry.facts()) {
    for (const auto& [key, paths] : inquiry.state().rib) {
      if (!inquiry.covers(key)) continue;
      for (const model::Path& path : paths) routes_.push_back({&key, &path});
    }
    std::ranges::sort(routes_, {}, [](const Received& route) {
      return std::tuple(-route.key->prefix.length(), route.path->rank(), route.path->tie_break(), *route.key);
    });
  }

  json::array describe_all() const {
    // Tenants may reuse a prefix. The routes that the VPN in question imports are then the ones of interest.
    const bool any_wanted =
        std::ranges::any_of(routes_, [this](const Received& route) { return is_wanted(route); });
    json::array all;
    for (const Received& route : routes_) {
      if (all.size() > most_routes) break;
      if (!any_wanted || is_wanted(route)) all.push_back(describe(route));
    }
    return all;
  }

 private:
  using Imports = std::map<net::Ref, Verdict>;

  bool is_wanted(const Received& route) const {
    return std::ranges::any_of(inquiry_.owners, [&](const Uuid& owner) {
      const model::Vpn* vpn = inquiry_.state().vpns.peek(owner);
      return vpn != nullptr && route.has_any(vpn->import_targets);
    });
  }

  bool is_of_interest(const Received& route, const Uuid& owner, std::span<const Rt> targets) const {
    return inquiry_.owners.empty() ? route.has_any(targets) : inquiry_.owners.contains(owner);
  }

  Imports imports_of(const Received& route) const {
    Imports imports;
    for (const auto& [id, only] : facts_.vrfs) {
      const net::Vrf& vrf = only.front();
      if (is_of_interest(route, vrf.owner.id, vrf.import_targets))
        imports[vrf.owner] = in_vrf(route, id, vrf);
    }
    for (const auto& [network, evpn] : inquiry_.bridging().evpns) {
      const Uuid& id = evpn.front().vpn;
      const std::vector<Rt>& targets = inquiry_.state().vpns.peek(id)->import_targets;
      if (!is_of_interest(route, id, targets)) continue;
      imports[{net::Kind::vpn, id}] =
          route.has_any(targets) ? in_evpn(route, network) : wrong_target(targets);
    }
    for (const auto& [id, vpn] : inquiry_.state().vpns) {
      if (!is_of_interest(route, id, vpn.import_targets)) continue;
      imports.try_emplace({net::Kind::vpn, id}, "inactive",
                          vpn.type == model::VpnType::l2 && vpn.networks.empty()
                              ? "the EVPN has no network"
                              : "a problem keeps the VPN from having effect; see weft status");
    }
    return imports;
  }

  Verdict in_vrf(const Received& route, net::InternalId id, const net::Vrf& vrf) const {
    const Prefix& prefix = route.key->prefix;
    if (!route.has_any(vrf.import_targets)) return wrong_target(vrf.import_targets);
    const auto offer = net::offer_of(*route.key, *route.path, vrf.l3vni.has_value());
    if (!offer) {
      return {"wrong_kind", vrf.l3vni ? "it has an l3vni, so it takes only EVPN routes that name one"
                                      : "it has no l3vni, so it takes only MPLS routes"};
    }
    if (!vrf.has(prefix.family()))
      return {"no_family", fmt::format("it has no IPv{} subnet", std::to_underlying(prefix.family()))};
    if (!*offer) return {"unusable", std::string(offer->error())};
    const auto chosen = net::received_route(inquiry_.backend.derivation, id, prefix);
    if (!chosen) {
      const net::Route& own = *facts_.fib.find({id, prefix});
      return {"shadowed", own.origin == net::Origin::evpn ? "an EVPN's route to the host comes first"
                                                          : "a route of this site has the same prefix"};
    }
    if (std::ranges::count(chosen->paths, (*offer)->path) == 0)
      return why_not_best(route, vrf, chosen->paths.size());
    std::string message = chosen->paths.size() > 1
                              ? fmt::format("it is one of {} equal paths", chosen->paths.size())
                              : "it is the best path";
    if (facts_.placed.peek(id) == nullptr)
      message += "; no host has a port in the VPN, so no switch holds it";
    return {"imported", std::move(message)};
  }

  Verdict why_not_best(const Received& route, const net::Vrf& vrf, size_t paths_used) const {
    // The routes are in the order of choice.
    const Received& best = *std::ranges::find_if(routes_, [&](const Received& other) {
      const auto offer = net::offer_of(*other.key, *other.path, vrf.l3vni.has_value());
      return other.key->prefix == route.key->prefix && other.has_any(vrf.import_targets) && offer && *offer;
    });
    const std::string rival =
        fmt::format("the path from {} by {}", best.path->peer(), best.forwarding().next_hop);
    const std::string worse = why_worse(route.path->rank(), best.path->rank());
    if (!worse.empty()) return {"not_best", fmt::format("{} has {}", rival, worse)};
    return {"not_best",
            fmt::format("{} is as good and wins the tie; with multipath and maxpath as they are, {} used",
                        rival, paths_used == 1 ? "one path is" : fmt::format("{} paths are", paths_used))};
  }

  Verdict in_evpn(const Received& route, const Uuid& network) const {
    const net::Bridging& bridging = inquiry_.bridging();
    if (!route.is_bridged()) return {"wrong_kind", "an EVPN takes only EVPN routes of types 2 and 3"};
    const auto tep =
        net::bridged_tunnel_end(inquiry_.backend.derivation, network, *route.key, route.forwarding());
    if (!tep) return {"unusable", std::string(tep.error())};
    if (route.key->type == bgp::RouteType::evpn_multicast)
      return {"imported", fmt::format("floods go to {}", *tep)};

    const model::MacKey key{network, route.key->mac};
    if (inquiry_.state().duplicate_macs.peek(key) != nullptr)
      return {"duplicate_mac", "two hosts seem to have its MAC"};
    const net::MacEntry* entry = facts_.macs.find(key);
    const net::RemoteMac* best = bridging.remote_macs.find(key);
    if (best == nullptr) return {"unusable", "its MAC is not a host's"};
    if (entry == nullptr || entry->origin != net::MacEntry::Origin::remote)
      return {"shadowed", "its MAC is in this site"};
    if (best->tep != *tep) {
      const bool moved = best->mobility != route.forwarding().mobility.value_or(bgp::Mobility{});
      const std::string worse =
          moved ? "a static MAC or a higher sequence number" : why_worse(route.path->rank(), best->rank);
      return {"not_best", fmt::format("the path from {} by {} has {}", best->peer, best->tep,
                                      worse.empty() ? "a lower tunnel address" : worse)};
    }
    const Mac* believed = bridging.remote_neighbors.find({network, route.key->prefix.address()});
    if (believed == nullptr) return {"shadowed", "its MAC is used, but its address is in use in this site"};
    if (*believed != route.key->mac)
      return {"not_best", fmt::format("its MAC is used, but {} has its address", *believed)};
    return {"imported", fmt::format("the MAC and the address are at {}", *tep)};
  }

  Verdict sum_up(const Received& route, const Imports& imports) const {
    if (route.key->type == bgp::RouteType::unicast)
      return {"wrong_kind", "Weft only sends IPv6 unicast routes, and uses none"};
    if (imports.empty()) return {"no_importer", "no VPN imports " + targets_text(route.forwarding().targets)};
    const auto used =
        std::ranges::find_if(imports, [](const auto& each) { return each.second.reason == "imported"; });
    const auto& [owner, verdict] = used != imports.end() ? *used : *imports.begin();
    return {verdict.reason, fmt::format("{}: {}", label_of(inquiry_.state(), owner), verdict.message)};
  }

  json::object describe(const Received& route) const {
    const Imports imports = route.key->type == bgp::RouteType::unicast ? Imports{} : imports_of(route);
    const Verdict summary = sum_up(route, imports);
    json::object shown = describe_route(*route.key, route.forwarding(), route.path->labels);
    shown["neighbor"] = text_of(route.path->peer());
    shown["stale"] = route.path->stale;
    shown["imported"] = summary.reason == "imported";
    add_verdict(shown, summary);
    json::array listed;
    for (const auto& [owner, verdict] : imports) {
      json::object each{{"owner", describe_owner(inquiry_.state(), owner)},
                        {"imported", verdict.reason == "imported"}};
      add_verdict(each, verdict);
      listed.push_back(std::move(each));
    }
    shown["imports"] = std::move(listed);
    return shown;
  }

  const Inquiry& inquiry_;
  const net::Facts& facts_;
  std::vector<Received> routes_;
};

}  // namespace

json::array received_routes(const Inquiry& inquiry) { return ImportJudge(inquiry).describe_all(); }

}  // namespace weft::api::why
