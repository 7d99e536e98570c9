// To and from hardware gateways.
#include "net/core/program.hpp"

namespace weft::net {
namespace {

/// Devices have a flood table of their own, so that a restart can write them and leave the peers' alone.
void flood_to_devices(Derivation& d, const Uuid& network, const Values<Ipv4>& teps) {
  accept_outer_vni(d, network);
  const InternalId id = d.switching.segments.find(network)->id;
  std::vector<Actions> steps;
  for (const Ipv4 tep : teps) steps.push_back(tunnel_to(tep, outer_vni(d, network)));
  check_flood_size(d, network, steps.size());
  Program(d, Scope::of(id))
      .add_tunnel_fan_out(table::flood_devices, on_network(id, flags(0, flag::local_only)), {}, steps);
}

/// A device drops what comes from a tunnel end that it was not told of. So a host that routes to the network
/// without being on it sends by way of the server.
void relay_routed(Derivation& d, const Segment& segment, const Chassis& server, const Match& to_device,
                  const Values<Membership>& members) {
  const Actions direct =
      Actions{}.move(reg::tep, Field::tun_dst).move(reg::vni, Field::tun_id).output(model::vxlan_port);
  Program(d, Scope::everywhere())
      .add(table::tunnel, priority::by_server, to_device,
           Actions{}
               .set(Field::tun_dst, server.tep)
               .set(Field::tun_id, segment.vni)
               .output(model::vxlan_port));
  Program(d, Scope::of(segment.id)).add(table::tunnel, priority::to_device, to_device, direct);
  for (const Membership& member : members) {
    Program(d, Scope::of(server.id))
        .add(table::tunnel, priority::relayed,
             Match(to_device).is(reg::flags, 0U, flag::from_external).is(Field::eth_src, member.mac),
             Actions{}.set(Field::in_port, 0U).append(direct));
  }
}

void serve_devices(Derivation& d, const Uuid& network, const Chassis& server) {
  const Segment& segment = *d.switching.segments.find(network);
  const Program own(d, Scope::of(server.id));
  const auto& members = d.routing.network_memberships.all(network);
  for (const Device& device : d.l2gw.devices_on.all(network)) {
    const Match senders = on_network(segment.id, flags(flag::from_external)).is(reg::tep, device.tep);
    // The request also goes on, since the server of a machine that is no port may be a guest.
    for (const IpFamily family : dhcp_families(d, network))
      own.add(table::dhcp, priority::usual, dhcp_request(family, senders),
              punt(Punt::dhcp).resubmit(table::mac));
    if (members.empty()) continue;
    route_for(d, own, senders, members);
    pass_routed_on(own, segment.id, members, table::flood_devices);
    relay_routed(d, segment, server, Match{}.is(reg::tep, device.tep).is(reg::vni, outer_vni(d, network)),
                 members);
  }
}

}  // namespace

void add_device_flows(Derivation& d) {
  Rules(d, "flows for hardware gateways")
      .reads(d.switching.segments, d.switching.subnets_of, d.routing.network_memberships, d.routing.routers,
             d.evpn.evpns, d.l2gw.devices_on)
      .for_each_in(d.l2gw.flood_devices, flood_to_devices)
      .for_each_in(d.l2gw.device_servers, serve_devices);
}

}  // namespace weft::net
