// Port security: a guest sends only from its own addresses, poses as no router or DHCP server, and gets only
// its own frames.
#include <set>

#include "net/security/filter.hpp"
#include "wire/packet/dhcp.hpp"

namespace weft::net {
namespace {

// IP sources, ARP and neighbour discovery all load what they claim into the same registers. So a port needs
// one flow for each address, and not one for each address and each place where it can appear.

uint64_t version_above_mac(IpFamily family) { return uint64_t{static_cast<uint8_t>(family)} << 48; }

Actions check_mac(Field mac) {
  return Actions{}.set(reg::claimed_mac, 0U).move(mac, reg::claimed_mac).resubmit(table::port_addresses);
}

Actions check_pair(Field mac, IpFamily family, Field address) {
  return Actions{}
      .set(reg::claimed_mac, version_above_mac(family))
      .move(mac, reg::claimed_mac)
      .move(address, reg::claimed_address)
      .resubmit(table::port_addresses);
}

Match neighbor_message(uint8_t type) {
  return Match{}.icmp(IpFamily::v6, type).is(Field::icmpv6_code, 0U).is(Field::ip_frag, 0U, fragment::any);
}

void add_refusals(const Program& all) {
  using enum IpFamily;
  const auto refuse = [&](uint16_t priority, const Match& match) {
    all.add(table::claims, priority, match, mark(flag::forbidden));
  };
  refuse(priority::miss, {});
  refuse(priority::forbidden_message, tagged());
  refuse(priority::forbidden_message, Match{}.icmp(v6, icmpv6::router_advertisement));
  for (const IpFamily family : ip_families) {
    refuse(priority::forbidden_message, udp_to(family, packet::dhcp_client_port(family)));
    // RFC 1858 section 3, RFC 7112: a first fragment must show what it is. A missing header reads as zeros.
    refuse(priority::forbidden_message,
           udp_to(family, 0).is(Field::ip_frag, fragment::any, fragment::any | fragment::later));
  }
  refuse(priority::forbidden_message, Match{}.icmp(v6, 0).is(Field::ip_frag, 0U, fragment::later));
  refuse(priority::forbidden_message, Match{}.ip(v6).is(Field::ip_proto, 0U));
  for (const uint8_t type : {icmpv6::neighbor_solicitation, icmpv6::neighbor_advertisement}) {
    // A message that repeats an option reads as having no target.
    refuse(priority::forbidden_message,
           neighbor_message(type).is(Field::nd_target, IpAddress::unspecified(v6)));
    // What is left has a wrong code or is fragmented (RFC 6980 section 5).
    refuse(priority::malformed_nd, Match{}.icmp(v6, type));
  }
}

void add_claims(const Program& all) {
  using enum IpFamily;
  const auto check = [&](uint16_t priority, const Match& match, Actions one, const Actions& other = {}) {
    all.add(table::claims, priority, match, one.append(other));
  };
  const Actions sender = check_mac(Field::eth_src);
  const Actions source = check_pair(Field::eth_src, v6, Field::ipv6_src);
  check(priority::plain_source, Match{}.ip(v4), check_pair(Field::eth_src, v4, Field::ipv4_src));
  check(priority::plain_source, Match{}.ip(v6), source);
  // QEMU announces a migrated guest by reverse ARP.
  check(priority::plain_source, Match{}.is(Field::eth_type, packet::EtherType::rarp), sender);
  check(priority::plain_source, Match{}.arp(), sender, check_pair(Field::arp_sha, v4, Field::arp_spa));

  // Without a link-layer option, neighbour discovery speaks for the frame's source.
  const Match asks = neighbor_message(icmpv6::neighbor_solicitation);
  const Match answers = neighbor_message(icmpv6::neighbor_advertisement);
  check(priority::usual, asks, sender, check_pair(Field::nd_sll, v6, Field::ipv6_src));
  check(priority::nd_without_option, Match(asks).is(Field::nd_sll, Mac{}), source);
  check(priority::usual, answers, source, check_pair(Field::nd_tll, v6, Field::nd_target));
  check(priority::nd_without_option, Match(answers).is(Field::nd_tll, Mac{}), source,
        check_pair(Field::eth_src, v6, Field::nd_target));

  // A guest with no address yet may ask for one, and test its own for duplicates (RFC 5227 section 2.1.1,
  // RFC 4862 section 5.4.2, RFC 3590 section 4).
  const Prefix no_ipv4 = Prefix::host(IpAddress::unspecified(v4));
  const Prefix no_ipv6 = Prefix::host(IpAddress::unspecified(v6));
  check(priority::no_address_yet, dhcp_request(v4).ip_src(no_ipv4), sender);
  check(priority::no_address_yet, Match{}.arp().in(Field::arp_spa, no_ipv4), sender,
        check_pair(Field::arp_sha, v4, Field::arp_tpa));
  check(priority::no_address_yet, Match(asks).ip_src(no_ipv6),
        check_pair(Field::eth_src, v6, Field::nd_target));
  for (const uint8_t type : {icmpv6::router_solicitation, icmpv6::listener_report, icmpv6::listener_done,
                             icmpv6::listener_report_v2}) {
    check(priority::no_address_yet, multicast().icmp(v6, type).ip_src(no_ipv6), sender);
  }
  all.add(table::port_addresses, priority::miss, {}, mark(flag::forbidden));
}

/// A broadcast may take 4,096 resubmits in all, so the commonest take one for each port and the rest few.
void add_multicast_delivery(const Program& all) {
  const Actions deliver = Actions{}.output(reg::out_port);
  for (const Match& match : address_resolution(multicast()))
    all.add(table::security_to_port, priority::address_resolution, match, deliver);
  all.add(table::other_mac, priority::unfiltered_multicast, multicast(filter::with(0, filter::grouped)),
          deliver);
  all.add(table::other_mac, priority::filtered_multicast, multicast(), go(table::filter_to_port));
}

/// Each MAC of a port comes with its link-local address.
std::vector<model::AddressPair> permitted_pairs(const model::Port& port) {
  std::vector<model::AddressPair> pairs = port.address_pairs;
  for (const model::FixedIp& fixed : port.fixed_ips) pairs.push_back({Prefix::host(fixed.address), port.mac});
  pairs.push_back({Prefix::host(IpAddress::link_local(port.mac)), port.mac});
  for (const model::AddressPair& pair : port.address_pairs)
    pairs.push_back({Prefix::host(IpAddress::link_local(pair.mac)), pair.mac});
  return pairs;
}

void guard_port(Derivation& d, const Uuid& id, const Binding& binding) {
  const Location& at = binding.at;
  const model::Port& port = *d.state.ports.find(id);
  const Program own(d, Scope::of(at.host));
  const Match from = Match{}.is(reg::in_port, at.ofport);
  const Match to = Match{}.is(reg::out_port, at.ofport);
  // Both tables drop on a miss, so a port whose flows a switch refuses is closed.
  if (!is_guarded(d.state, port)) {
    own.add(table::security_from_port, priority::usual, from, go(table::dispatch));
    own.add(table::security_to_port, priority::any_mac, to, go(table::egress));
    return;
  }
  const uint32_t how =
      at.ofport.value | (port.security_groups ? attach_groups(d, id, at, *port.security_groups) : 0);
  const Actions prepare = (how & filter::stateful) != 0 ? own_connections(own, id, at.ofport) : Actions{};
  if ((how & filter::stateful) != 0) {
    // Open vSwitch's own conntrack takes no IPv4 fragment of under 1,200 bytes but the last.
    if (d.state.hosts.find(at.host)->userspace)
      d.security.reassembling_networks.emit(d.switching.segments.find(port.network)->id);
    if (const Actions meter = meter_connections(d, at.host, at.ofport.value); !meter.empty())
      own.add(table::connection_rate, priority::usual, filter::at(at.ofport), meter);
  }
  const Actions arrive = Actions(prepare).set(reg::filter, how | filter::to_port);

  own.add(table::security_from_port, priority::usual, from,
          go(table::claims)
              .set(reg::claimed_mac, 0U)
              .set(reg::claimed_address, 0U)
              .append(prepare)
              .set(reg::filter, how)
              .resubmit(table::filter_from_port));
  own.add(table::security_to_port, priority::any_mac, to, Actions(arrive).resubmit(table::other_mac));

  std::set<Mac> macs;
  for (const auto& [prefix, mac] : permitted_pairs(port)) {
    macs.insert(mac);
    own.add(table::port_addresses, priority::usual,
            Match(from)
                .is(reg::claimed_mac, mac)
                .is(reg::claimed_mac, version_above_mac(prefix.family()), UINT64_MAX << 48)
                .in(reg::claimed_address, prefix),
            {});
  }
  for (const Mac mac : macs) {
    own.add(table::port_addresses, priority::usual, Match(from).is(reg::claimed_mac, mac), {});
    own.add(table::security_to_port, priority::usual, Match(to).is(Field::eth_dst, mac),
            port.security_groups ? Actions(arrive).resubmit(table::filter_to_port) : go(table::egress));
  }
}

}  // namespace

void add_port_security_flows(Derivation& d) {
  Rules(d, "port security")
      .reads(d.switching.segments, d.security.groups, d.security.remotes)
      .writes(d.security.needed, d.security.reassembling_networks)
      .on_every_host(add_refusals)
      .on_every_host(add_claims)
      .on_every_host(add_multicast_delivery)
      .on_every_host(add_filter_base)
      .for_each_in(d.switching.bindings, guard_port)
      .for_each_in(d.security.needed, place_group);
}

}  // namespace weft::net
