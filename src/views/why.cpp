// /v1/why: the routes that net/why.hpp finds, with what each neighbour is told of them.
#include "net/why.hpp"

#include <ranges>

#include "south/bgp/speaker.hpp"
#include "views/views.hpp"

namespace weft::views {
namespace {

using net::Inquiry;
using net::LocalRoute;
using net::Received;
using net::Verdict;

/// Routes beyond this many of each kind are left out.
constexpr size_t most_routes = 200;

json::object describe_owner(const model::State& state, const net::Ref& owner) {
  return {{"kind", kind_name(owner.kind)},
          {"id", text_of(owner.id)},
          {"name", foreign_text(name_of(state, subject(owner)))}};
}

json::object describe_route(const bgp::RouteKey& key, const bgp::Forwarding& forwarding, bgp::Labels labels) {
  using enum bgp::RouteType;
  json::object route{{"prefix", text_of(key.prefix)},
                     {"family", name_of(key.family())},
                     {"rd", key.type == unicast ? json::value() : text_of(key.rd)},
                     {"next_hop", text_of(forwarding.next_hop)},
                     {"targets", texts_of(forwarding.targets)}};
  if (key.type == vpn) route["label"] = labels.first;
  if (key.family() != bgp::Family::evpn) return route;
  route["evpn_type"] = key.type == evpn_mac ? 2 : key.type == evpn_multicast ? 3 : 5;
  route["vni"] = key.type == evpn_multicast ? forwarding.pmsi.value_or(bgp::Pmsi{}).vni.value : labels.first;
  if (key.type == evpn_mac) route["mac"] = text_of(key.mac);
  if (labels.second != 0) route["l3vni"] = labels.second;
  return route;
}

void add_verdict(json::object& to, const Verdict& verdict) {
  to["reason"] = verdict.reason;
  to["message"] = foreign_text(verdict.message);
}

Verdict verdict_for_neighbor(const model::State& state, const south::NeighborStatus& neighbor,
                             const bgp::RouteKey& key) {
  const bgp::Family family = key.family();
  if (!is_offered(state, neighbor.address, family))
    return {"family_missing", fmt::format("the neighbour is configured without {}", name_of(family))};
  if (!south::ExportPolicy::of(*state.bgp_neighbors.peek(neighbor.address), 0).permits(key))
    return {"filtered", "the neighbour's prefixes_out deny it"};
  if (neighbor.state != south::BgpState::established) {
    return {"session_down", fmt::format("the session is down ({}){}{}", name_of(neighbor.state),
                                        neighbor.last_error.empty() ? "" : ": ", neighbor.last_error)};
  }
  if (std::ranges::count(neighbor.families, family) == 0)
    return {"family_missing", fmt::format("the peer does not offer {}", name_of(family))};
  if (neighbor.pending == 0) return {"advertised", "sent"};
  return {"advertised", fmt::format("sent, or among the {} changes that wait to be", neighbor.pending)};
}

class LocalWriter {
 public:
  explicit LocalWriter(const Backend& backend)
      : derived_(backend.derivation), neighbors_(backend.speaker.status().neighbors) {}

  json::object describe(const LocalRoute& route) {
    told_.clear();
    untold_.reset();
    json::array advertisements;
    for (const auto& [key, advertisement] : route.advertisements) {
      json::object shown = describe_route(key, advertisement.forwarding, advertisement.labels);
      shown["neighbors"] = describe_neighbors(key);
      advertisements.push_back(std::move(shown));
    }
    json::object shown{{"prefix", text_of(route.prefix)},
                       {"source", foreign_text(route.source)},
                       {"owner", route.owner ? describe_owner(derived_.state, *route.owner) : json::value()},
                       {"advertised", !told_.empty()}};
    add_verdict(shown, route.advertisements.empty() ? route.obstacle : sum_up(route));
    shown["problems"] = problems_of(route);
    shown["advertisements"] = std::move(advertisements);
    return shown;
  }

 private:
  json::array describe_neighbors(const bgp::RouteKey& key) {
    json::array all;
    for (const south::NeighborStatus& neighbor : neighbors_) {
      const Verdict verdict = verdict_for_neighbor(derived_.state, neighbor, key);
      const bool told = verdict.reason == "advertised";
      if (told) told_.insert(neighbor.address);
      if (!told && !untold_) untold_ = verdict;
      json::object shown{{"address", text_of(neighbor.address)}, {"advertised", told}};
      add_verdict(shown, verdict);
      all.push_back(std::move(shown));
    }
    return all;
  }

  Verdict sum_up(const LocalRoute& route) const {
    if (!derived_.state.bgp_router.contains({})) return {"bgp_off", "BGP is not configured: give Weft an AS"};
    if (neighbors_.empty()) return {"no_neighbor", "BGP has no neighbour"};
    if (told_.empty()) return {untold_->reason, "no neighbour can be told"};
    const auto& [key, advertisement] = route.advertisements.front();
    if (key.type != bgp::RouteType::unicast && advertisement.forwarding.targets.empty())
      return {"no_export_target", "the VPN has no export target, so no peer will import it"};
    return {"advertised", fmt::format("{} of {} neighbours are told", told_.size(), neighbors_.size())};
  }

  json::array problems_of(const LocalRoute& route) const {
    std::set<net::Subject> subjects = route.involved;
    if (route.owner) subjects.insert(net::subject(*route.owner));
    for (const net::Ref& member : route.members) {
      subjects.insert(net::subject(member));
      for (const auto& [id, vpn] : derived_.state.vpns) {
        if (std::ranges::count(member.kind == net::Kind::router ? vpn.routers : vpn.networks, member.id) != 0)
          subjects.insert(net::subject("vpn", id));
      }
    }
    json::array all;
    for (const net::Subject& subject : subjects) {
      const std::string label = label_of(derived_.state, subject);
      for (const auto* table :
           {&derived_.problems.conflicts, &derived_.problems.waiting, &derived_.problems.warnings}) {
        for (const net::Reason& reason : table->all(subject))
          all.push_back(foreign_text(fmt::format("{}: {}", label, reason.text)));
      }
    }
    return all;
  }

  const net::Derivation& derived_;
  std::vector<south::NeighborStatus> neighbors_;
  // Of the route that is being described.
  std::set<IpAddress> told_;
  std::optional<Verdict> untold_;
};

/// Where the VPN has nothing, the answer lies with the routes that are in no VPN.
void keep_asked_for(Inquiry& inquiry) {
  std::vector<LocalRoute>& routes = inquiry.local;
  const auto is_asked = [&](const LocalRoute& route) {
    return route.owner && inquiry.owners.contains(route.owner->id);
  };
  const bool any = std::ranges::any_of(routes, is_asked);
  std::erase_if(routes, [&](const LocalRoute& route) {
    return any ? !is_asked(route) : route.owner && route.owner->kind == net::Kind::vpn;
  });
}

json::array local_routes(const Backend& backend, Inquiry& inquiry) {
  if (!inquiry.owners.empty()) keep_asked_for(inquiry);
  std::ranges::sort(inquiry.local, {}, [](const LocalRoute& route) {
    return std::tuple(-route.prefix.length(), route.advertisements.empty(), route.owner,
                      std::string_view(route.source));
  });
  LocalWriter writer(backend);
  json::array all;
  for (const LocalRoute& route : inquiry.local | std::views::take(most_routes + 1))
    all.push_back(writer.describe(route));
  return all;
}

Verdict sum_up(const model::State& state, const Received& route, const std::map<net::Ref, Verdict>& imports) {
  if (route.key->type == bgp::RouteType::unicast)
    return {"wrong_kind", "Weft only sends IPv6 unicast routes, and uses none"};
  if (imports.empty())
    return {"no_importer", "no VPN imports " + net::targets_text(route.forwarding().targets)};
  const auto used =
      std::ranges::find_if(imports, [](const auto& each) { return each.second.reason == "imported"; });
  const auto& [owner, verdict] = used != imports.end() ? *used : *imports.begin();
  return {verdict.reason, fmt::format("{}: {}", label_of(state, owner), verdict.message)};
}

json::object describe_received(const net::Derivation& derived, const Inquiry& inquiry,
                               const Received& route) {
  const auto imports = route.key->type == bgp::RouteType::unicast ? std::map<net::Ref, Verdict>()
                                                                  : imports_of(derived, inquiry, route);
  const Verdict summary = sum_up(derived.state, route, imports);
  json::object shown = describe_route(*route.key, route.forwarding(), route.path->labels);
  shown["neighbor"] = text_of(route.path->peer());
  shown["stale"] = route.path->stale;
  shown["imported"] = summary.reason == "imported";
  add_verdict(shown, summary);
  json::array listed;
  for (const auto& [owner, verdict] : imports) {
    json::object each{{"owner", describe_owner(derived.state, owner)},
                      {"imported", verdict.reason == "imported"}};
    add_verdict(each, verdict);
    listed.push_back(std::move(each));
  }
  shown["imports"] = std::move(listed);
  return shown;
}

json::array received_routes(const net::Derivation& derived, const Inquiry& inquiry) {
  // Tenants may reuse a prefix. The routes that the VPN in question imports are then the ones of interest.
  const auto is_wanted = [&](const Received& route) {
    return std::ranges::any_of(inquiry.owners, [&](const Uuid& owner) {
      const model::Vpn* vpn = derived.state.vpns.find(owner);
      return vpn != nullptr && route.has_any(vpn->import_targets);
    });
  };
  const bool any_wanted = std::ranges::any_of(inquiry.received, is_wanted);
  json::array all;
  for (const Received& route : inquiry.received) {
    if (all.size() > most_routes) break;
    if (!any_wanted || is_wanted(route)) all.push_back(describe_received(derived, inquiry, route));
  }
  return all;
}

Verdict why_dropped(const south::DroppedRoute& route) {
  switch (route.why) {
    case south::Drop::malformed: return {"malformed", "dropped on arrival: " + route.shared->fault};
    case south::Drop::reflected: return {"loop", "dropped on arrival: its ORIGINATOR_ID is Weft's router id"};
    case south::Drop::as_loop:
      return {"loop",
              fmt::format("dropped on arrival: its AS path has Weft's AS; allowas_in {} would accept it",
                          route.shared->attributes.own_as_count)};
    case south::Drop::filtered: break;
  }
  return {"filtered", "dropped on arrival: the neighbour's prefixes_in deny it"};
}

void add_dropped_routes(const Backend& backend, const Inquiry& inquiry, json::array& all) {
  std::map<std::pair<bgp::RouteKey, IpAddress>, const south::DroppedRoute*> found;
  backend.speaker.for_each_dropped([&](const bgp::RouteKey& key, const south::DroppedRoute& route) {
    if (inquiry.covers(key)) found[{key, route.shared->attributes.tie_break.peer}] = &route;
  });
  for (const auto& [from, route] : found | std::views::take(most_routes + 1)) {
    json::object shown = describe_route(from.first, route->shared->attributes.forwarding, route->labels);
    shown["neighbor"] = text_of(from.second);
    shown["stale"] = false;
    shown["imported"] = false;
    add_verdict(shown, why_dropped(*route));
    shown["imports"] = json::array();
    all.push_back(std::move(shown));
  }
}

/// Unlike a filter of the FIB, this finds an EVPN, and a VPN that a conflict keeps from having a VRF.
std::set<Uuid> owners_named(const Backend& backend, const std::string& text) {
  const net::Derivation& derived = backend.derivation;
  const auto id = Uuid::parse(text);
  const auto rd = Rd::parse(text);
  std::set<Uuid> owners;
  for (const auto& [vpn, intent] : backend.state.vpns) {
    const net::ActiveVpn* active = derived.l3vpn.vpns.find(vpn);
    if (id == vpn || intent.name == text ||
        (rd && active != nullptr && std::ranges::count(active->rds, *rd) != 0))
      owners.insert(vpn);
  }
  for (const auto& [router, intent] : backend.state.routers) {
    const net::ActiveRouter* active = derived.routing.routers.find(router);
    if (id == router || intent.name == text)
      owners.insert(active != nullptr && active->vpn ? active->vpn->by : router);
  }
  for (const auto& [internal, vrf] : derived.routing.vrfs) {
    if (vrf.front().name() == (rd ? rd->to_string() : text)) owners.insert(vrf.front().owner.id);
  }
  return owners;
}

json::object answer(const Backend& backend, Inquiry inquiry) {
  find_routes(backend.derivation, inquiry);
  json::array local = local_routes(backend, inquiry);
  json::array received = received_routes(backend.derivation, inquiry);
  add_dropped_routes(backend, inquiry, received);
  const bool truncated = std::max(local.size(), received.size()) > most_routes;
  for (json::array* routes : {&local, &received}) routes->resize(std::min(routes->size(), most_routes));
  return {{"prefix", text_of(inquiry.prefix)},
          {"local", std::move(local)},
          {"received", std::move(received)},
          {"truncated", truncated}};
}

}  // namespace

View explain_route(const Backend& backend, const Query& query) {
  std::string text;
  std::string vrf;
  for (const auto& [name, value] : query) {
    if (name != "prefix" && name != "vrf")
      return std::unexpected(Refusal{fmt::format("{} is not a parameter; use prefix and vrf", quote(name))});
    (name == "vrf" ? vrf : text) = value;
  }
  const auto prefix = Prefix::parse(text);
  if (!prefix) return std::unexpected(Refusal{"prefix: " + prefix.error().message});
  Inquiry inquiry{*prefix, text.contains('/')};
  if (!vrf.empty()) inquiry.owners = owners_named(backend, vrf);
  if (!vrf.empty() && inquiry.owners.empty())
    return std::unexpected(Refusal{fmt::format("no VPN or router has the RD, id or name {}", quote(vrf)),
                                   Refusal::Cause::unknown});

  json::object found = answer(backend, inquiry);
  const bool none = found["local"].as_array().empty() && found["received"].as_array().empty();
  return json::serialize(none && std::exchange(inquiry.exact, false) ? answer(backend, inquiry) : found);
}

}  // namespace weft::views
