// Layer 2: guests' ports, MAC tables and flooding.
#include "net/core/program.hpp"
#include "net/qos/policing.hpp"
#include "net/security/filter.hpp"
#include "net/trunks/flows.hpp"

namespace weft::net {
namespace {

void add_switching_base(const Program& all) {
  all.add(table::dispatch, priority::miss, {}, go(table::dhcp));
  // A guest's own VLAN is another link, on which Weft is neither router nor server.
  all.add(table::dispatch, priority::tagged_frame, tagged(), go(table::mac));
  all.add(table::dhcp, priority::miss, {}, go(table::router_mac));
  all.add(table::router_mac, priority::miss, {}, go(table::mac));
  all.add(table::mac, priority::miss, {}, go(table::flood));
  all.add(table::flood, priority::miss, {},
          go(table::flood_ports)
              .resubmit(table::flood_hosts)
              .resubmit(table::flood_external)
              .resubmit(table::flood_devices));
  all.add(table::egress, priority::miss, {}, Actions{}.output(reg::out_port));
}

void accept_vni(Derivation& d, const Uuid& /*network*/, const Segment& segment) {
  Program(d, Scope::of(segment.id))
      .add(table::from_host, priority::usual, Match{}.is(Field::tun_id, segment.vni),
           Actions{}.set(reg::network, segment.id).resubmit(table::mac));
}

/// Multicast usually skips table::egress, to spare a flood's resubmits.
void flood_by_egress(const Program& own, OfPort port) {
  const Match to = multicast().is(reg::out_port, port);
  for (const Match& match : address_resolution(to))
    own.add(table::security_to_port, priority::resolution_by_egress, match, go(table::egress));
  own.add(table::other_mac, priority::multicast_by_egress, Match(to).is(reg::filter, 0U, filter::grouped),
          go(table::egress));
}

/// Each interface has a meter of its own for what it sends to the controller.
void add_guest_port(Derivation& d, const Uuid& id, const Binding& port) {
  const Program own(d, Scope::of(port.at.host));
  const OfPort number = port.at.ofport;
  const Match from = Match{}.is(reg::in_port, number);
  const Policing qos = Policing::of_port(d, id, port);
  own.add_punt(priority::usual, from, port.interface.value, guest_punts_per_second);

  Actions admit = qos.limit(Direction::egress);
  admit.set(reg::flags, flag::from_guest).set(reg::network, port.network_id).set(reg::in_port, number);
  if (const Actions marking = qos.mark_dscp(); !marking.empty()) {
    for (const IpFamily family : ip_families)
      own.add(table::dscp, priority::usual, Match(from).ip(family), marking);
    admit.resubmit(table::dscp);
  }
  admit.resubmit(table::security_from_port);

  Actions send = qos.limit(Direction::ingress);
  if (port.vlan != 0) {
    send.append(add_subport(own, port, admit));
  } else {
    own.add(table::classify, priority::usual, Match{}.is(Field::in_port, number), admit);
    if (!send.empty()) send.output(number);
  }
  if (port.is_parent) add_parent_port(own, number);
  if (!send.empty())
    own.add(table::egress, priority::usual, Match{}.is(reg::out_port, number), Actions{}.clone(send));
  if (!send.empty() || port.is_parent) flood_by_egress(own, number);
}

void add_mac(Derivation& d, const Uuid& network, Mac mac, const MacEntry& entry) {
  tell_devices(d, network, mac, entry);
  const Segment* segment = d.switching.segments.find(network);
  const Match match = on_network(segment->id).is(Field::eth_dst, mac);
  if (entry.origin == MacEntry::Origin::router) {
    // What is sent to a router and not routed, such as the answer to a probe, must not be flooded.
    Program(d, Scope::of(segment->id)).add(table::mac, priority::usual, match, {});
  } else {
    // On a provider network the wire, not a tunnel, leads to other hosts' ports.
    const Scope scope = segment->is_provider() ? Scope::of(entry.at.host) : Scope::of(segment->id);
    Program(d, scope, entry.origin == MacEntry::Origin::remote)
        .add(table::mac, priority::usual, match, deliver_to(entry.at));
  }
}

void flood_to_ports(Derivation& d, HostId host, const Uuid& network, const Values<OfPort>& ports) {
  std::vector<Actions> steps;
  for (const OfPort port : ports)
    steps.push_back(Actions{}.set(reg::out_port, port).resubmit(table::security_to_port));
  Program(d, Scope::of(host))
      .add_fan_out(table::flood_ports, on_network(d.switching.segments.find(network)->id), {}, steps);
}

void flood_to_hosts(Derivation& d, const Uuid& network, const Values<Chassis>& hosts) {
  const Segment& segment = *d.switching.segments.find(network);
  if (segment.is_provider() || hosts.size() < 2) return;
  std::vector<Actions> steps;
  for (const Chassis& host : hosts)
    steps.push_back(Actions{}.set(reg::tep, host.tep).resubmit(table::tunnel));
  check_flood_size(d, network, steps.size());
  Program(d, Scope::of(segment.id))
      .add_tunnel_fan_out(table::flood_hosts, on_network(segment.id, flags(0, flag::local_only)),
                          Actions{}.set(reg::vni, segment.vni), steps);
}

}  // namespace

void add_switching_flows(Derivation& d) {
  Rules(d, "switching flows")
      .reads(d.evpn.evpns, d.l2gw.device_servers, d.l2gw.flood_devices)
      .on_every_host(add_switching_base)
      .for_each_in(d.switching.segments, accept_vni)
      .for_each_in(d.switching.bindings, add_guest_port)
      .for_each_in(d.switching.macs, add_mac)
      .for_each_in(d.switching.local_ports, flood_to_ports)
      .for_each_in(d.switching.network_hosts, flood_to_hosts);
}

}  // namespace weft::net
