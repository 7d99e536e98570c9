#include "api/v1/why/inquiry.hpp"

#include <fmt/ranges.h>

#include "api/v1/alerts.hpp"
#include "net/rules.hpp"

namespace weft::api::why {
namespace {

Problem as_subject(const net::Ref& object) {
  net::Subject subject = net::subject(object);
  return {.kind = std::move(subject.kind), .id = std::move(subject.id)};
}

}  // namespace

std::string label_of(const model::State& state, const net::Ref& object) {
  if (object.kind == net::Kind::bgp_vrf)
    return fmt::format("VRF {}", Rd{ByteReader(object.id.bytes).array<8>()});
  return subject_label(state, as_subject(object));
}

json::object describe_owner(const model::State& state, const net::Ref& owner) {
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
  return configured != nullptr && configured->offered().contains(family);
}

}  // namespace weft::api::why
