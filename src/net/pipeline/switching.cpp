// Layer 2: guests' ports, MAC tables and flooding.
#include "net/bridging.hpp"
#include "net/pipeline/program.hpp"

namespace weft::net::pipeline {
namespace {

void add_switching_base(const Program& all) {
  all.add(table::dispatch, 0, {}, go(table::dhcp));
  // A guest's own VLAN is another link, on which Weft is neither router nor server.
  all.add(table::dispatch, 200, tagged(), go(table::mac));
  all.add(table::dhcp, 0, {}, go(table::router_mac));
  all.add(table::router_mac, 0, {}, go(table::mac));
  all.add(table::mac, 0, {}, go(table::flood));
  all.add(table::flood, 0, {},
          go(table::flood_ports)
              .resubmit(table::flood_hosts)
              .resubmit(table::flood_external)
              .resubmit(table::flood_devices));
  all.add(table::egress, 0, {}, Actions{}.output(reg::out_port));
}

void add_guest_port(Derivation& d, const Binding& port) {
  Program(d, Scope::of(port.at.host))
      .add(table::classify, 100, Match{}.is(Field::in_port, port.at.ofport),
           Actions{}
               .set(reg::flags, flag::from_guest)
               .set(reg::network, port.network_id)
               .set(reg::in_port, port.at.ofport)
               .resubmit(table::security_from_port));
}

void add_mac(Derivation& d, const Uuid& network, Mac mac, const MacEntry& entry) {
  const Segment* segment = d.facts.segments.find(network);
  const Match match = on_network(segment->id).is(Field::eth_dst, mac);
  if (entry.origin == MacEntry::Origin::router) {
    // What is sent to a router and not routed, such as the answer to a probe, must not be flooded.
    Program(d, Scope::of(segment->id)).add(table::mac, 100, match, {});
  } else {
    // On a provider network the wire, not a tunnel, leads to other hosts' ports.
    const Scope scope = segment->is_provider() ? Scope::of(entry.at.host) : Scope::of(segment->id);
    Program(d, scope, entry.origin == MacEntry::Origin::remote)
        .add(table::mac, 100, match, deliver_to(entry.at));
  }
}

void flood_to_ports(Derivation& d, HostId host, const Uuid& network, const Values<OfPort>& ports) {
  std::vector<Actions> steps;
  for (const OfPort port : ports)
    steps.push_back(Actions{}.set(reg::out_port, port).resubmit(table::security_to_port));
  Program(d, Scope::of(host))
      .add_fan_out(table::flood_ports, on_network(d.facts.segments.find(network)->id), {}, steps);
}

void flood_to_hosts(Derivation& d, const Uuid& network, const Values<Chassis>& hosts) {
  const Segment& segment = *d.facts.segments.find(network);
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

void switching(Derivation& d) {
  for_each_in(d.always, [&d](Only, Only) { add_switching_base(Program(d, Scope::everywhere())); });
  for_each_in(d.facts.segments, [&d](const Uuid&, const Values<Segment>& only) {
    const Segment& segment = only.front();
    Program(d, Scope::of(segment.id))
        .add(table::from_host, 100, Match{}.is(Field::tun_id, segment.vni),
             Actions{}.set(reg::network, segment.id).resubmit(table::mac));
  });
  also_for_each_in(d.facts.bindings,
                   [&d](const Uuid&, const auto& port) { add_guest_port(d, port.front()); });
  for_each_in(d.facts.macs, [&d](const auto& key, const auto& entries) {
    add_mac(d, key.first, key.second, entries.front());
    tell_devices(d, key.first, key.second, entries.front());
  });
  also_for_each_in(d.facts.local_ports, [&d](const auto& key, const auto& ports) {
    flood_to_ports(d, key.first, key.second, ports);
  });
  for_each_in(d.facts.network_hosts,
              [&d](const Uuid& id, const auto& hosts) { flood_to_hosts(d, id, hosts); });
}

}  // namespace weft::net::pipeline
