// Tunnels in and out. Packets are accepted only from known hosts, gateways and next hops.
#include <set>

#include "net/core/program.hpp"

namespace weft::net {
namespace {

Match tunnel_from(OfPort port, Ipv4 source) {
  return Match{}.is(Field::in_port, port).is(Field::tun_src, source);
}

void add_tunnel_base(const Program& all) {
  all.add(table::deliver, priority::to_wire, Match{}.is(reg::tep, 0U), go(table::provider_source));
  all.add(table::deliver, priority::miss, {}, go(table::tunnel));
  all.add(table::tunnel, priority::split_horizon, flags(flag::local_only), {});
  all.add(table::tunnel, priority::miss, {},
          Actions{}.move(reg::tep, Field::tun_dst).move(reg::vni, Field::tun_id).output(model::vxlan_port));
}

void add_host(Derivation& d, HostId /*id*/, const Chassis& host) {
  const Program own(d, Scope::of(host.id));
  own.add(table::deliver, priority::usual, Match{}.is(reg::tep, host.tep), go(table::security_to_port));
  // No port has the MAC, but this host may know what to do with it.
  own.add(table::deliver, priority::no_local_port, Match{}.is(reg::tep, host.tep).is(reg::out_port, 0U),
          go(table::mac));
  own.add(table::tunnel, priority::usual, Match{}.is(reg::tep, host.tep), {});

  for (const std::string& name : d.hosts.zones.all(host.id)) {
    const auto number = d.state.internal_ids.number_for("zone " + name);
    if (!number) continue;
    const InternalId zone{static_cast<uint32_t>(*number)};
    d.outputs.placements.emit(host.id, Scope::of(zone));
    // Two hosts may share several zones; the priority keeps each zone's flow distinct.
    const auto priority = static_cast<uint16_t>(priority::zone_tunnel + (zone.value % 60000));
    Program(d, Scope::of(zone))
        .add(table::classify, priority, tunnel_from(model::vxlan_port, host.tep),
             mark(flag::local_only).resubmit(table::from_host));
  }
}

void accept_outside(Derivation& d, Ipv4 source, model::TunnelType type, bool learnt) {
  const Program all(d, Scope::everywhere(), learnt);
  if (type == model::TunnelType::mpls_over_gre) {
    all.add(table::classify, priority::usual, tunnel_from(model::gre_port, source), go(table::label));
    if (d.options.mpls_over_udp)
      all.add(table::classify, priority::usual, tunnel_from(model::mpls_udp_port, source), go(table::label));
  } else {
    all.add(table::classify, priority::usual, tunnel_from(model::vxlan_port, source),
            mark(flag::from_external | flag::local_only)
                .set(reg::tep, source)
                .move(Field::tun_id, reg::vni)
                .resubmit(table::from_external));
  }
}

/// Hosts form a ring, and each watches two on either side: four witnesses, however large the site.
void pair_watchers(Derivation& d, Only /*all*/, const Values<Chassis>& ring) {
  for (size_t place = 0; place < ring.size(); ++place) {
    std::set<Ipv4> peers;
    for (const size_t step : {1, 2}) {
      peers.insert(ring[(place + step) % ring.size()].tep);
      peers.insert(ring[(place + (2 * ring.size()) - step) % ring.size()].tep);
    }
    peers.erase(ring[place].tep);
    d.outputs.setups.emit(ring[place].id,
                          {ring[place].tep, {peers.begin(), peers.end()}, d.options.mpls_over_udp});
  }
}

void choose_mpls_tunnel(Derivation& d, HostId id, const Chassis& host) {
  if (!d.options.mpls_over_udp) return;
  const bool udp = d.state.hosts.find(id)->mpls_over_udp;
  if (udp) {
    d.hosts.udp_teps.emit(host.tep);
  } else {
    d.hosts.lacks_udp.emit({});
  }
  Program(d, Scope::of(id))
      .add(table::mpls_tunnel, priority::miss, {},
           Actions{}.output(udp ? model::mpls_udp_port : model::gre_port));
}

}  // namespace

void add_udp_rules(Derivation& d) {
  Rules(d, "MPLS over UDP")
      .writes(d.hosts.udp_teps, d.hosts.lacks_udp)
      .for_each_in(d.hosts.chassis, choose_mpls_tunnel);
}

void add_tunnel_flows(Derivation& d) {
  Rules(d, "tunnel flows")
      .reads(d.hosts.zones)
      .on_every_host(add_tunnel_base)
      .for_each_in(d.hosts.chassis, add_host)
      .for_each_in(d.hosts.all_chassis, pair_watchers)
      .for_each_in(d.hosts.tunnel_sources, accept_outside);
}

}  // namespace weft::net
