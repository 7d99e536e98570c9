#include "api/v1/why/why.hpp"

#include <fmt/ranges.h>

#include "api/v1/alerts.hpp"
#include "api/v1/why/inquiry.hpp"
#include "derive/rules.hpp"

namespace weft::api {
namespace why {
namespace {

Problem as_subject(const derive::Ref& object) {
  derive::Subject subject = derive::subject(object);
  return {.kind = std::move(subject.kind), .id = std::move(subject.id)};
}

/// Unlike a filter of the FIB, this finds an EVPN, and a VPN that a conflict keeps from having a VRF.
std::set<Uuid> owners_named(const Backend& backend, const std::string& text) {
  const derive::Facts& facts = backend.derivation.facts;
  const auto id = Uuid::parse(text);
  const auto rd = Rd::parse(text);
  std::set<Uuid> owners;
  for (const auto& [vpn, intent] : backend.state.vpns) {
    const derive::ActiveVpn* active = peek_first(facts.vpns, vpn);
    if (id == vpn || intent.name == text ||
        (rd && active != nullptr && std::ranges::count(active->rds, *rd) != 0))
      owners.insert(vpn);
  }
  for (const auto& [router, intent] : backend.state.routers) {
    const derive::ActiveRouter* active = peek_first(facts.routers, router);
    if (id == router || intent.name == text)
      owners.insert(active != nullptr && active->vpn ? active->vpn->by : router);
  }
  for (const auto& [internal, vrf] : facts.vrfs) {
    if (vrf.front().name() == (rd ? rd->to_string() : text)) owners.insert(vrf.front().owner.id);
  }
  return owners;
}

json::object answer(const Inquiry& inquiry) {
  json::array local = local_routes(inquiry);
  json::array received = received_routes(inquiry);
  const bool truncated = std::max(local.size(), received.size()) > most_routes;
  for (json::array* routes : {&local, &received}) routes->resize(std::min(routes->size(), most_routes));
  return {{"prefix", text_of(inquiry.prefix)},
          {"local", std::move(local)},
          {"received", std::move(received)},
          {"truncated", truncated}};
}

}  // namespace

std::string label_of(const model::State& state, const derive::Ref& object) {
  if (object.kind == derive::Kind::bgp_vrf)
    return fmt::format("VRF {}", Rd{ByteReader(object.id.bytes).array<8>()});
  return subject_label(state, as_subject(object));
}

json::object describe_owner(const model::State& state, const derive::Ref& owner) {
  return {{"kind", kind_name(owner.kind)},
          {"id", text_of(owner.id)},
          {"name", foreign_text(subject_name(state, as_subject(owner)))}};
}

std::string targets_text(std::span<const Rt> targets) {
  if (targets.empty()) return "no route target";
  return fmt::format("target{} {}", targets.size() > 1 ? "s" : "", fmt::join(targets, ", "));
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

bool is_offered(const model::State& state, const IpAddress& neighbor, bgp::Family family) {
  const model::BgpNeighbor* configured = state.bgp_neighbors.peek(neighbor);
  return configured != nullptr &&
         (configured->families.empty() || std::ranges::count(configured->families, family) != 0);
}

}  // namespace why

Response explain_route(const Backend& backend, const Request& request) {
  std::string text;
  std::string vrf;
  for (const auto& [name, value] : request.query) {
    if (name != "prefix" && name != "vrf")
      return refuse(400, fmt::format("{} is not a parameter; use prefix and vrf", quote(name)));
    (name == "vrf" ? vrf : text) = value;
  }
  const auto prefix = Prefix::parse(text);
  if (!prefix) return refuse(400, "prefix: " + prefix.error().message);
  why::Inquiry inquiry{backend, *prefix, text.contains('/')};
  if (!vrf.empty()) inquiry.owners = why::owners_named(backend, vrf);
  if (!vrf.empty() && inquiry.owners.empty())
    return refuse(404, fmt::format("no VPN or router has the RD, id or name {}", quote(vrf)));

  json::object found = why::answer(inquiry);
  const bool none = found["local"].as_array().empty() && found["received"].as_array().empty();
  return respond(none && std::exchange(inquiry.exact, false) ? why::answer(inquiry) : found);
}

}  // namespace weft::api
