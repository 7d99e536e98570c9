// Why a packet goes no further.
#include "net/core/layout.hpp"
#include "trace/narrator.hpp"

namespace weft::trace {

namespace flag = net::flag;
namespace reg = net::reg;
namespace table = net::table;

Step Narrator::drop(Events events) const {
  const Event& last = *events.back();
  const Packet& packet = last.packet;
  const Tuple tuple = packet.tuple();
  const Named host = directory_->host(host_);
  const int version = static_cast<int>(tuple.source.family());
  switch (last.table) {
    case table::classify: return refused_at_entrance(packet);
    case table::filter_from_port: return forbidden(events);
    case table::filter_verdict: return no_rule(packet);
    case table::connection: return say("drop", host, "conntrack knows no connection that it could answer");
    case table::label:
      return say("drop", host, "no VRF on {} has label {}", host, packet.number(Field::mpls_label));
    case table::from_host:
    case table::from_external:
      return say("drop", host, "no network or VRF on {} has VNI {}", host, packet.number(Field::tun_id));
    case table::ttl: return say("drop", vrf_of(packet), "link-local addresses are not routed");
    case table::fib: {
      if (!last.is_specific()) return no_route(packet);
      std::string why = fmt::format("nothing is known to have {}", tuple.destination);
      directory_->find_route(
          {packet.number(reg::vrf)}, tuple.destination, [&](const Prefix&, const auto& route) {
            const auto* subnet = std::get_if<net::ToSubnet>(&route.paths.front().hop);
            if (subnet != nullptr)
              why = directory_->why_unanswered(*directory_->derived.switching.named.find(subnet->network),
                                               tuple.destination);
            return subnet != nullptr;
          });
      return say("drop", vrf_of(packet), "{}", why);
    }
    case table::way_out:
      if (!last.is_specific()) return no_route(packet);
      return kept_inside(packet);
    case table::after_nat:
      return say("drop", router_of(packet), "it answers a packet that did not come through the NAT of {}",
                 router_of(packet));
    case table::router_echo:
      if (packet.has(reg::flags, flag::translated) && packet.ipv4(reg::floating) != Ipv4{})
        return say("drop", router_of(packet), "{} translates nothing for this port of {}", router_of(packet),
                   tuple.destination);
      return say("drop", vrf_of(packet), "{} is a router's {}", tuple.destination,
                 packet.has(reg::flags, flag::translated) ? "SNAT address, which takes only replies and ping"
                                                          : "own address, which answers only ping");
    case table::mac:
      return say("drop", network_of(packet),
                 "it is sent to a router's MAC, but no router takes this sender's IPv{} on {}", version,
                 network_of(packet));
    case table::tunnel:
      return say("drop", host,
                 "it came from a tunnel or a provider network, and may not enter another tunnel");
    case table::provider:
    case table::provider_source:
      return say("drop", network_of(packet), "{} has no way for it onto the wire of {}", host,
                 network_of(packet));
    case table::egress: return say("drop", host, "it would leave by the port that it came from");
    default: return say("drop", host, "it goes no further than table {}", last.table);
  }
}

Step Narrator::refused_at_entrance(const Packet& packet) const {
  const Named host = directory_->host(host_);
  const Ipv4 source = packet.ipv4(Field::tun_src);
  if (source == Ipv4{})
    return say("drop", host, "{} has no flow for OpenFlow port {}", host, packet.number(Field::in_port));
  const Named sender = directory_->tunnel_end(source);
  if (directory_->host_at(source) && packet.number(Field::in_port) == model::vxlan_port.value)
    return say("drop", host, "{} shares no transport zone with {}", host, sender);
  return say("drop", sender, "{} is neither the next hop of an imported route nor a tunnel endpoint", sender);
}

Step Narrator::kept_inside(const Packet& packet) const {
  const Tuple tuple = packet.tuple();
  if (tuple.destination.is_link_local())
    return say("drop", vrf_of(packet), "link-local addresses are not routed");
  const net::ActiveRouter* router =
      directory_->derived.routing.routers.find(directory_->named_by(packet, reg::router));
  const bool via_vpn = router != nullptr && router->outside && router->outside->via_vpn;
  if (via_vpn && tuple.source.is_unique_local() && !directory_->derived.options.export_unique_local) {
    return say("drop", router_of(packet), "{} is a unique local address, and export_unique_local is off",
               tuple.source);
  }
  return say("drop", router_of(packet), "{} is in no prefix that {} owns beyond its gateway", tuple.source,
             router_of(packet));
}

Step Narrator::no_route(const Packet& packet) const {
  const IpAddress destination = packet.tuple().destination;
  Step missing = say("drop", vrf_of(packet), "{} has no route to {}", vrf_of(packet), destination);
  const Uuid id = directory_->named_by(packet, reg::router);
  const net::Gateway* gateway = directory_->derived.gateway.gateways.find(id);
  const model::Router* router = directory_->state.routers.peek(id);

  if (packet.has(reg::flags, flag::inbound)) {
    directory_->find_route({packet.number(reg::vrf)}, destination, [&](const Prefix&, const auto&) {
      missing.text += " for a packet from outside, which may not pass through it";
      return true;
    });
    if (gateway != nullptr && gateway->snat && destination.is_v4() && !packet.has(reg::flags, flag::crossed))
      missing.text += fmt::format("; behind the SNAT of {}, a port needs a floating IP", router_of(packet));
  } else if (router != nullptr) {
    const std::string problems = directory_->problems("router", id.to_string());
    if (!router->external_network) {
      missing.text += fmt::format(", and {} has no gateway", router_of(packet));
    } else if (!problems.empty() || !packet.has(reg::flags, flag::crossed)) {
      missing.text += fmt::format(", and the gateway of {} does not work for IPv{}{}", router_of(packet),
                                  static_cast<int>(destination.family()), problems);
    }
  }
  return missing;
}

Step Narrator::punt(const Packet& packet) const {
  const Named network = network_of(packet);
  switch (static_cast<net::Punt>(packet.number(reg::punt_reason))) {
    case net::Punt::resolve:
      return say(
          "punt", network, "{}; weftd asks the network for the address",
          directory_->why_unanswered(directory_->named_by(packet, reg::network), packet.tuple().destination));
    case net::Punt::ttl_expired:
      return say("punt", vrf_of(packet), "its TTL runs out; weftd answers with an ICMP error");
    case net::Punt::too_big:
      return say("punt", network, "its {} bytes exceed the MTU of {}, {}; weftd {}answers with an ICMP error",
                 packet.size(), network, packet.number(reg::out_mtu),
                 packet.tuple().source.is_v4() ? "fragments it or " : "");
    case net::Punt::dhcp: return say("punt", network, "weftd serves DHCP on {}", network);
    case net::Punt::dns: return say("punt", network, "weftd answers for the names on {}", network);
    case net::Punt::metadata: return say("punt", network, "weftd serves metadata on {}", network);
    default: return say("punt", network, "weftd handles it");
  }
}

}  // namespace weft::trace
