// The steps of a packet that goes on.
#include "trace/narrator.hpp"

#include "net/core/layout.hpp"

namespace weft::trace {

namespace reg = net::reg;
namespace table = net::table;

Named Narrator::network_of(const Packet& packet) const {
  return directory_->network(directory_->named_by(packet, reg::network));
}

Named Narrator::router_of(const Packet& packet) const {
  return directory_->router(directory_->named_by(packet, reg::router));
}

Named Narrator::vrf_of(const Packet& packet) const { return directory_->vrf({packet.number(reg::vrf)}); }

std::vector<Step> Narrator::steps(Events events) const {
  std::vector<Step> told;
  for (size_t i = 0; i + 1 < events.size(); ++i) {
    std::ranges::move(policing(*events[i], events[i + 1]->packet), std::back_inserter(told));
    if (auto next = step(*events[i], events[i + 1]->packet)) told.push_back(std::move(*next));
  }
  return told;
}

std::vector<Step> Narrator::policing(const Event& event, const Packet& after) const {
  std::vector<Step> told;
  for (const of::Entry* meter : event.meters) {
    if (meter == nullptr || meter->id < net::qos_meter(0, false, of::MeterUnit::kilobits)) continue;
    const auto [unit, rate] = of::view_meter(*meter);
    told.push_back(say("qos", {}, "a QoS policy limits it to {} {} a second", rate,
                       unit == of::MeterUnit::kilobits ? "kilobits" : "packets"));
  }
  if (const uint32_t dscp = after.number(Field::ip_dscp); dscp != event.packet.number(Field::ip_dscp))
    told.push_back(say("qos", {}, "a QoS policy marks it with DSCP {}", dscp));
  return told;
}

std::optional<Step> Narrator::step(const Event& event, const Packet& after) const {
  const Packet& before = event.packet;
  if (event.kind == Event::Kind::group && event.buckets > 1) {
    return say("route", vrf_of(before), "a hash picks one of {} equal paths; this is path {}", event.buckets,
               event.bucket + 1);
  }
  if (event.kind != Event::Kind::lookup || !event.is_hit()) return std::nullopt;
  switch (event.table) {
    case table::group_rules: return allowed_by(event);
    case table::dhcp:
      if (event.flows.front()->priority != net::priority::any_resolver) return std::nullopt;
      return say("network", network_of(before), "weftd answers a query for a name on {}; any other goes on",
                 network_of(before));
    case table::router_mac:
      if (!event.is_specific()) return std::nullopt;
      if (after.number(reg::router) == 0)
        return say("vrf", vrf_of(after), "the subnet's gateway takes it into {}", vrf_of(after));
      if (after.has(reg::flags, net::flag::inbound))
        return say("router", router_of(after), "the gateway port of {} takes it", router_of(after));
      if (vrf_of(after).text.ends_with(router_of(after).text))
        return say("router", router_of(after), "{} takes it", router_of(after));
      return say("router", router_of(after), "{} takes it into {}", router_of(after), vrf_of(after));
    case table::label:
      return say("label", vrf_of(after), "label {} selects {}", before.number(Field::mpls_label),
                 vrf_of(after));
    case table::from_host:
    case table::from_external:
      if (after.number(reg::vrf) == 0) return std::nullopt;
      return say("vrf", vrf_of(after), "VNI {} selects {}", before.number(Field::tun_id), vrf_of(after));
    case table::fib: return route(event, after);
    case table::way_out: return event.is_specific() ? way_out(before, after) : std::nullopt;
    case table::uplink:
      if (after.mac(Field::eth_dst) == before.mac(Field::eth_dst)) return std::nullopt;
      return say("route", router_of(before), "an extra route of {} sends it to {}", router_of(before),
                 after.mac(Field::eth_dst));
    case table::next_router:
      return event.is_specific()
                 ? std::optional(say("router", router_of(after), "{} takes it", router_of(after)))
                 : std::nullopt;
    case table::return_path:
      if (!event.is_specific()) return std::nullopt;
      return say("router", router_of(before),
                 "it answers a packet that came through a floating IP, so it goes back that way");
    case table::nat_in:
    case table::after_nat:
    case table::nat_out: return translation(before, after);
    case table::mac:
      if (!event.is_specific()) return std::nullopt;
      return say("network", network_of(before), "{} switches it to {}", network_of(before),
                 before.mac(Field::eth_dst));
    default: return std::nullopt;
  }
}

std::optional<Step> Narrator::route(const Event& event, const Packet& after) const {
  const Packet& before = event.packet;
  const of::Entry& flow = *event.flows.front();
  if (!condition_on(flow, reg::vrf)) return std::nullopt;
  if (after.number(reg::punt_reason) == static_cast<uint32_t>(net::Punt::unreachable)) return std::nullopt;
  if (condition_on(flow, reg::router)) {
    if (after.number(reg::vrf) != before.number(reg::vrf))
      return say("router", router_of(after), "{} lets it in, untranslated", router_of(after));
    return say("route", router_of(before), "{} sends it to the upstream router, {}", router_of(before),
               after.mac(Field::eth_dst));
  }

  // In the order of net::Origin.
  constexpr auto origins =
      std::to_array<std::string_view>({"a router's own address", "a port's address", "a learnt address",
                                       "a host of another site", "a connected subnet", "a NAT address",
                                       "an extra route", "a configured route", "imported", "from BGP"});
  static_assert(origins.size() == static_cast<size_t>(net::Origin::bgp) + 1);
  const Prefix prefix =
      prefix_matched(flow, before.tuple().source.family(), Field::ipv4_dst, Field::ipv6_dst);
  Step found = say("route", vrf_of(before), "{} has a route to {}", vrf_of(before), prefix);
  if (const net::Route* known = directory_->derived.routing.fib.find({{before.number(reg::vrf)}, prefix})) {
    found.text += fmt::format(", {}", origins.at(static_cast<size_t>(known->origin)));
    if (known->origin == net::Origin::imported)
      found.text += " from " + directory_->vrf(known->exporter).text;
    if (std::holds_alternative<net::ToNeighbor>(known->paths.front().hop) && known->paths.size() == 1)
      found.text += " on " + network_of(after).text;
  }
  return found;
}

std::optional<Step> Narrator::way_out(const Packet& before, const Packet& after) const {
  // A packet that another host sent here to leave has been through this.
  if (before.has(reg::flags, net::flag::local_only)) return std::nullopt;
  const IpAddress destination = before.tuple().destination;
  if (after.number(reg::vrf) != before.number(reg::vrf)) {
    return say("vrf", vrf_of(after), "{} has no route to {}, so {} is searched", vrf_of(before), destination,
               vrf_of(after));
  }
  return say("router", router_of(before), "{} has no route to {}, so it leaves by the gateway of {}",
             vrf_of(before), destination, router_of(before));
}

std::optional<Step> Narrator::translation(const Packet& before, const Packet& after) const {
  const Tuple was = before.tuple();
  const Tuple now = after.tuple();
  if (was == now) return std::nullopt;
  const bool source = was.source != now.source;
  const bool with_port = was.source_port != now.source_port || was.destination_port != now.destination_port;
  const auto end_of = [&](const Tuple& tuple) {
    const std::string address = (source ? tuple.source : tuple.destination).to_string();
    return with_port ? fmt::format("{} port {}", address, source ? tuple.source_port : tuple.destination_port)
                     : address;
  };
  return say("nat", router_of(after), "{} translates the {} {} to {}", router_of(after),
             source ? "source" : "destination", end_of(was), end_of(now));
}

}  // namespace weft::trace
