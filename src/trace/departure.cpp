#include "trace/departure.hpp"

namespace weft::trace {
namespace {

/// The sender's subnet: the one with its address, or for a borrowed address the first of that family.
const net::SubnetRange* subnet_for(const Directory& directory, const Uuid& network, const IpAddress& source) {
  const net::SubnetRange* found = nullptr;
  for (const net::SubnetRange& range : directory.derived.switching.subnets_of.all(network)) {
    if (range.cidr.contains(source)) return &range;
    if (found == nullptr && range.cidr.family() == source.family()) found = &range;
  }
  return found;
}

/// Fills in the MACs, and returns the words for the next hop.
Result<std::string> address_frame(const Directory& directory, const Uuid& network, Mac mac, Packet& packet) {
  const Tuple tuple = packet.tuple();
  const auto next_hop = next_hop_of(directory, network, tuple);
  if (!next_hop) return fail("has no route to {}: its subnet has no gateway", tuple.destination);
  packet.set(Field::eth_src, mac).set(Field::eth_dst, mac_answering(directory, network, *next_hop));
  return fmt::format("on {}{}", directory.network(network),
                     next_hop == tuple.destination ? "" : fmt::format(" to its next hop, {}", *next_hop));
}

Packet tunnelled(const Directory& directory, Packet packet, OfPort port, Ipv4 source, HostId host) {
  return packet.set(Field::in_port, port)
      .set(Field::tun_src, source)
      .set(Field::tun_dst, directory.derived.hosts.chassis.find(host)->tep);
}

}  // namespace

Departure never_sent(const Packet& packet, std::string why, std::optional<Object> object) {
  return {packet, {std::nullopt, "drop", std::move(why), std::move(object)}};
}

std::optional<IpAddress> next_hop_of(const Directory& directory, const Uuid& network, const Tuple& tuple) {
  const net::SubnetRange* own = subnet_for(directory, network, tuple.source);
  if (tuple.destination.is_link_local() && !tuple.destination.is_v4()) return tuple.destination;
  if (own == nullptr) return std::nullopt;
  const net::Derivation& derived = directory.derived;
  if (tuple.destination == derived.options.metadata_ipv4 &&
      (derived.guest_services.metadata_networks.contains(network) ||
       derived.guest_services.dns_networks.contains(network)))
    return tuple.destination;
  if (own->cidr.contains(tuple.destination)) return tuple.destination;
  const model::Subnet& subnet = *directory.state.subnets.peek(own->id);
  const model::StaticRoute* best = nullptr;
  for (const model::StaticRoute& route : subnet.host_routes) {
    const bool longer = best == nullptr || route.destination.length() > best->destination.length();
    if (longer && route.destination.contains(tuple.destination)) best = &route;
  }
  if (best != nullptr) return best->next_hop.is_unspecified() ? tuple.destination : best->next_hop;
  if (subnet.gateway || tuple.source.is_v4()) return subnet.gateway;
  const net::Membership* member = directory.derived.routing.memberships.find(own->id);
  return member != nullptr ? member->address : std::nullopt;
}

Mac mac_answering(const Directory& directory, const Uuid& network, const IpAddress& address) {
  const net::Derivation& derived = directory.derived;
  for (const net::Membership& member : derived.routing.network_memberships.all(network)) {
    if (member.address == address) return member.mac;
    const auto* floating = derived.nat.floating_claims.find({member.vrf, Prefix::host(address)});
    if (floating != nullptr && member.role == net::Membership::Role::external)
      return derived.gateway.gateways.find(floating->by.router)->mac_at(floating->by.host);
  }
  if (const net::Neighbor* neighbor = derived.switching.neighbors.find({network, address}))
    return neighbor->mac;
  if (const Mac* remote = derived.evpn.remote_neighbors.find({network, address})) return *remote;
  if (const net::AddressClaim* claim = derived.switching.address_claims.find({network, address}))
    return claim->mac;
  if (address.is_v4()) return unknown_mac;
  // RFC 4291 appendix A.
  const ByteView id = address.bytes().last(8);
  const Mac embedded{{static_cast<uint8_t>(id[0] ^ 2), id[1], id[2], id[5], id[6], id[7]}};
  return IpAddress::link_local(embedded) == address && !embedded.is_multicast() ? embedded : unknown_mac;
}

Departure from_port(const Directory& directory, const Uuid& port, const Packet& packet) {
  const model::Port& sender = *directory.state.ports.peek(port);
  const Named name = directory.port(port);
  if (const net::Device* device = directory.derived.l2gw.devices_on.find(sender.network);
      device != nullptr && sender.direct && sender.admin_up) {
    const net::MacEntry* seen = directory.derived.switching.macs.find({sender.network, sender.mac});
    return from_tunnel_end(directory, sender.network, seen != nullptr ? seen->at.tep : device->tep,
                           sender.mac, packet);
  }
  const net::Binding* binding = directory.derived.switching.bindings.find(port);
  if (binding == nullptr)
    return never_sent(packet, fmt::format("{} {}", name, directory.why_unbound(port)), name.object);

  Packet frame = packet;
  const auto sent = address_frame(directory, sender.network, sender.mac, frame);
  if (!sent) return never_sent(packet, fmt::format("{} {}", name, sent.error().message), name.object);
  frame.set(Field::in_port, binding->interface);
  if (binding->vlan != 0) frame.set(Field::vlan_vid, of::vlan_present | binding->vlan);
  if (const auto next_hop = next_hop_of(directory, sender.network, packet.tuple());
      next_hop && directory.derived.l3vpn.port_gateways.contains({port, *next_hop}))
    frame.set(Field::eth_dst, net::routerless_gateway_mac);
  return {frame,
          {binding->at.host, "port", fmt::format("{} sends it {}", name, *sent), name.object},
          binding->at.host};
}

Departure from_tunnel_end(const Directory& directory, const Uuid& network, Ipv4 tep, Mac mac, Packet packet) {
  const net::Derivation& derived = directory.derived;
  const Named end = directory.tunnel_end(tep);
  const auto sent = address_frame(directory, network, mac, packet);
  if (!sent) return never_sent(packet, fmt::format("{} {}", packet.tuple().source, sent.error().message));

  // A router's MAC is at the devices' server, and any host on the network gets a flood.
  const net::MacEntry* entry = derived.switching.macs.find({network, packet.mac(Field::eth_dst)});
  const net::Chassis* any = derived.l2gw.device_servers.find(network);
  if (any == nullptr) any = derived.switching.network_hosts.find(network);
  if (entry != nullptr && entry->origin != net::MacEntry::Origin::router && !entry->at.on_host()) {
    const Named other = directory.tunnel_end(entry->at.tep);
    const std::string text = fmt::format("it goes from {} to {}, past Weft's switches", end, other);
    return {packet, {std::nullopt, "tunnel", text, other.object}, std::nullopt, Verdict::left};
  }
  if (any == nullptr)
    return never_sent(packet, directory.why_unanswered(network, packet.tuple().destination));

  const HostId host = entry != nullptr && entry->at.on_host() ? entry->at.host : any->id;
  const Vni vni = net::outer_vni(derived, network);
  const std::string text = fmt::format("it is sent {}, and {} tunnels it to {} by VXLAN with VNI {}", *sent,
                                       end, directory.host(host), vni);
  return {tunnelled(directory, packet.set(Field::tun_id, vni), model::vxlan_port, tep, host),
          {std::nullopt, "tunnel", text, end.object},
          host};
}

Departure from_wire(const Directory& directory, const Uuid& network, std::optional<Mac> next_hop,
                    Packet packet) {
  const Tuple tuple = packet.tuple();
  const Mac to = next_hop.value_or(mac_answering(directory, network, tuple.destination));
  const Named name = directory.network(network);
  const auto host = directory.host_on_wire(network, to);
  if (!host) return never_sent(packet, directory.why_unanswered(network, tuple.destination), name.object);

  // What the machine is to a guest that answers it: the neighbour itself, or its router.
  const IpAddress neighbor = next_hop_of(directory, network, tuple.reversed()).value_or(tuple.source);
  packet.set(Field::eth_src, mac_answering(directory, network, neighbor)).set(Field::eth_dst, to);
  if (const auto vlan = directory.derived.switching.segments.find(network)->vlan)
    packet.set(Field::vlan_vid, of::vlan_present | *vlan);
  const std::string text = fmt::format("it comes from the wire of {} to {}", name, directory.host(*host));
  return off_wire(directory, network, *host, packet, {std::nullopt, "provider", text, name.object});
}

Departure off_wire(const Directory& directory, const Uuid& network, HostId host, const Packet& frame,
                   Step step) {
  const auto& mappings = directory.state.hosts.peek(host)->provider_ports;
  const auto mapping = mappings.find(directory.derived.switching.segments.find(network)->physical_network);
  if (mapping == mappings.end())
    return never_sent(frame, directory.why_unmapped(host, network), directory.host(host).object);
  return {frame.on_the_wire().set(Field::in_port, mapping->second), std::move(step), host};
}

Departure from_vpn(const Directory& directory, InternalId vrf, Ipv4 gateway, size_t path, Packet packet) {
  const net::Vrf& about = *directory.derived.routing.vrfs.find(vrf);
  const IpAddress destination = packet.tuple().destination;
  const Named vpn = directory.vpn(about.owner.id);
  Prefix advertised;
  std::vector<HostId> hosts;
  directory.find_route(vrf, destination, [&](const Prefix& prefix, const net::Route& route) {
    if (route.origin >= net::Origin::configured) return false;
    advertised = prefix;
    const auto is_advertised = [&](Ipv4 tep) {
      return std::ranges::any_of(about.rds, [&](const Rd& rd) {
        const auto type = about.l3vni ? bgp::RouteType::evpn_prefix : bgp::RouteType::vpn;
        const auto* sent =
            directory.derived.outputs.advertisements.find({.type = type, .rd = rd, .prefix = prefix});
        return sent != nullptr && sent->forwarding.next_hop == IpAddress(tep);
      });
    };
    for (const net::Path& offered : route.paths) {
      const auto host = offered.via ? directory.host_at(*offered.via) : std::nullopt;
      if (host && is_advertised(*offered.via) && std::ranges::count(hosts, *host) == 0)
        hosts.push_back(*host);
    }
    return !hosts.empty();
  });
  if (hosts.empty())
    return never_sent(packet, fmt::format("{} advertises no route to {}", vpn, destination), vpn.object);

  const HostId host = hosts[path % hosts.size()];
  const Named sender = directory.tunnel_end(gateway);
  std::string text = fmt::format("{} follows the route to {} in {}, and tunnels it to {} by ", sender,
                                 advertised, vpn, directory.host(host));
  if (about.l3vni) {
    text += fmt::format("VXLAN with VNI {}", *about.l3vni);
    packet.set(Field::tun_id, *about.l3vni).set(Field::eth_src, unknown_mac);
    packet.set(Field::eth_dst, net::mac_of_host(directory.derived.hosts.chassis.find(host)->tep));
  } else {
    const Label label = about.label(destination.family());
    text += fmt::format("GRE with label {}", label);
    packet.set(Field::eth_type, EtherType::mpls).set(Field::mpls_label, label).set(Field::mpls_bos, 1U);
  }
  return {tunnelled(directory, packet, about.l3vni ? model::vxlan_port : model::gre_port, gateway, host),
          {std::nullopt, "tunnel", text, sender.object},
          host};
}

}  // namespace weft::trace
