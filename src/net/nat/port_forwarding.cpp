// Port forwarding: a floating IP without a port leads to several guests, by protocol and port number.
//
// A forwarding holds both ways, as a floating IP does, so a running connection outlives a change of zone
// whichever side sends next. One zone serves all of a router's forwardings, because fragments and ICMP errors
// must find their connection without showing a port.
#include <map>

#include "net/nat/mapping.hpp"

namespace weft::net {
namespace {

using model::PortRange;

constexpr Cause ports_taken = conflict("its {} ports overlap those of port forwarding {}");
constexpr Cause address_in_use = waiting("floating IP {} is associated with a port");
constexpr Cause has_floating_ip = waiting("its internal address has floating IP {}");
constexpr Cause no_zone = waiting("no conntrack zone is left");

Subject about_forwarding(const Uuid& id) { return subject("port-forwarding", id); }

void claim_ports(Derivation& d, const Uuid& id, const model::PortForwarding& wanted) {
  const auto claim = [&](const Uuid& of, const IpAddress& address, PortRange ports) {
    const uint64_t since = seniority(d, fmt::format("port-forwarding {}", id),
                                     fmt::format("{} {} {}-{}", of, address, ports.first, ports.last));
    d.nat.port_claims.emit({of, address, wanted.protocol}, {since, {id, ports}});
  };
  claim(wanted.floating_ip, {}, wanted.external);
  if (const model::Port* port = d.state.ports.find(wanted.port))
    claim(port->network, wanted.fixed_address, wanted.internal);
}

void award_ports(Derivation& d, const PortSpace& space, const Values<Claim<PortUse>>& claims) {
  // The ranges here are disjoint, and each is under its last port.
  std::map<uint16_t, PortUse> taken;
  for (const auto& [since, use] : claims) {
    const auto next = taken.lower_bound(use.ports.first);
    if (next == taken.end() || next->second.ports.first > use.ports.last) {
      taken.emplace(use.ports.last, use);
      continue;
    }
    d.report<ports_taken>(about_forwarding(use.forwarding),
                          space.address.is_unspecified() ? "external" : "internal",
                          about_forwarding(next->second.forwarding));
    d.nat.refused_forwardings.emit(use.forwarding);
  }
}

void activate_forwarding(Derivation& d, const Uuid& id, const model::PortForwarding& wanted) {
  if (d.nat.refused_forwardings.contains(id)) return;
  const Subject self = about_forwarding(id);
  const model::FloatingIp* stored = d.state.floating_ips.find(wanted.floating_ip);
  if (stored == nullptr) return report_missing(d, self, {Kind::floating_ip, wanted.floating_ip});
  if (stored->port) return d.report<address_in_use>(self, subject("floatingip", wanted.floating_ip));
  model::FloatingIp floating = *stored;
  floating.port = wanted.port;
  floating.fixed_address = wanted.fixed_address;
  translate(d, self, wanted.floating_ip, floating, [&](Translation found) {
    // The guests may be on many hosts, but the address has one route.
    found.host = d.gateway.gateways.find(found.router)->host;
    d.nat.forwardings.emit(found.router, {found, wanted.protocol, wanted.external, wanted.internal, id});
    claim_address(d,
                  {.router = found.router, .id = found.id, .floating = found.floating, .host = found.host});
  });
}

/// Those whose floating IP has won its address, and whose guest has no floating IP of its own.
std::vector<Forwarding> usable_forwardings(Derivation& d, const Uuid& router, const Values<Forwarding>& all) {
  HashSet<Uuid> in_use;
  HashMap<IpAddress, Uuid> floating_ip_of;
  for (const Translation& translation : d.nat.translations.all(router)) {
    in_use.insert(translation.id);
    floating_ip_of.emplace(translation.fixed, translation.id);
  }
  std::vector<Forwarding> usable;
  for (const Forwarding& each : all) {
    if (const auto own = floating_ip_of.find(each.addresses.fixed); own != floating_ip_of.end()) {
      d.report<has_floating_ip>(about_forwarding(each.id), subject("floatingip", own->second));
    } else if (in_use.contains(each.addresses.id)) {
      usable.push_back(each);
    }
  }
  return usable;
}

/// Opens the connections that `match` selects, with `field` taken from the ports `from` to the ports `to`.
void map_ports(Derivation& d, HostId host, const Match& match, Field field, PortRange from, PortRange to,
               of::Conntrack nat) {
  if (from == to || from.first == from.last || to.first == to.last) {
    nat.nat_port = from == to ? 0 : to.first;
    for (const Match& block : port_range(match, field, from.first, from.last))
      commit_new(d, host, priority::new_connection, block, nat);
    return;
  }
  // Conntrack cannot add an offset, so each port needs a flow.
  for (uint32_t port = from.first; port <= from.last; ++port) {
    nat.nat_port = static_cast<uint16_t>(port - from.first + to.first);
    commit_new(d, host, priority::new_connection, Match(match).is(field, port), nat);
  }
}

void add_forwarding(Derivation& d, const Gateway& gateway, const Forwarding& forwarding, uint16_t zone) {
  const auto& [addresses, protocol, external, internal, id] = forwarding;
  const bool tcp = protocol == packet::Protocol::tcp;
  const Match arrived = track_inward(d, gateway, addresses, zone);
  const Match leaving = outward_in(zone).ip_src(Prefix::host(addresses.fixed));
  track_outward(d, gateway, addresses, zone);
  map_ports(d, gateway.host.id, Match(arrived).is(Field::ip_proto, protocol),
            tcp ? Field::tcp_dst : Field::udp_dst, external, internal,
            {.zone = zone, .nat = Nat::destination, .nat_address = addresses.fixed});
  map_ports(d, gateway.host.id, Match(leaving).is(Field::ip_proto, protocol),
            tcp ? Field::tcp_src : Field::udp_src, internal, external,
            {.zone = zone, .nat = Nat::source, .nat_address = addresses.floating});

  // The router answers what comes to other ports. What the guest sends from others leaves as anybody's does.
  const Program own(d, Scope::of(gateway.host.id));
  own.add(table::after_nat, priority::unmapped, arrived, go(table::router_echo));
  send_out(d, gateway, gateway.host, priority::routers_source,
           Match{}.ip_src(Prefix::host(addresses.floating)), go(table::uplink));
  if (gateway.snat) {
    own.add(table::after_nat, priority::unmapped, leaving, look_up(gateway.nat_zone));
  } else if (is_also_routed(d, gateway, addresses)) {
    own.add(table::after_nat, priority::unmapped, leaving, mark(0, flag::translated).resubmit(table::uplink));
  }
}

void add_forwardings(Derivation& d, const Uuid& router, const Values<Forwarding>& all) {
  const Gateway& gateway = *d.gateway.gateways.find(router);
  const std::vector<Forwarding> usable = usable_forwardings(d, router, all);
  if (usable.empty()) return;
  std::string mappings;
  for (const auto& [addresses, protocol, external, internal, id] : usable) {
    mappings += fmt::format("{} {}:{}-{} {}:{}-{} ", std::to_underlying(protocol), addresses.floating,
                            external.first, external.last, addresses.fixed, internal.first, internal.last);
  }
  const auto zone = zone_for(
      d, fmt::format("forwardings {:016x} behind {} on host {}", hash_of(mappings), router, gateway.host.id));
  for (const Forwarding& each : usable) {
    if (zone) {
      add_forwarding(d, gateway, each, *zone);
    } else {
      d.report<no_zone>(about_forwarding(each.id));
    }
  }
}

}  // namespace

void add_port_forwarding(Derivation& d) {
  Rules(d, "forwarded ports")
      .writes(d.nat.port_claims, d.nat.refused_forwardings, d.problems.conflicts)
      .for_each_in(d.state.port_forwardings, claim_ports)
      .for_each_in(d.nat.port_claims, award_ports);
  Rules(d, "port forwardings")
      .reads(d.switching.address_claims, d.switching.neighbors, d.switching.segments,
             d.routing.network_memberships, d.gateway.gateways, d.nat.refused_forwardings)
      .writes(d.nat.floating_claims, d.nat.forwardings)
      .for_each_in(d.state.port_forwardings, activate_forwarding);
  Rules(d, "port forwarding flows")
      .reads(d.routing.router_memberships, d.gateway.gateways, d.gateway.owned_prefixes,
             d.l3vpn.associated_networks, d.nat.translations)
      .for_each_in(d.nat.forwardings, add_forwardings);
}

}  // namespace weft::net
