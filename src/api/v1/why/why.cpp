#include "api/v1/why/why.hpp"

#include <set>

#include "api/v1/why/inquiry.hpp"

namespace weft::api {
namespace why {
namespace {

/// Unlike a filter of the FIB, this finds an EVPN, and a VPN that a conflict keeps from having a VRF.
std::set<Uuid> owners_named(const Backend& backend, const std::string& text) {
  const net::Facts& facts = backend.derivation.facts;
  const auto id = Uuid::parse(text);
  const auto rd = Rd::parse(text);
  std::set<Uuid> owners;
  for (const auto& [vpn, intent] : backend.state.vpns) {
    const net::ActiveVpn* active = facts.vpns.find(vpn);
    if (id == vpn || intent.name == text ||
        (rd && active != nullptr && std::ranges::count(active->rds, *rd) != 0))
      owners.insert(vpn);
  }
  for (const auto& [router, intent] : backend.state.routers) {
    const net::ActiveRouter* active = facts.routers.find(router);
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
