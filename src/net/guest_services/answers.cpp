// ARP, neighbour solicitations and pings for routers' addresses. Guests answer for their own addresses, so
// they find each other even where the datapath needs the controller to answer a solicitation.
#include <set>

#include "net/core/program.hpp"
#include "wire/packet/nd.hpp"

namespace weft::net {
namespace {

constexpr uint32_t arp_request = 1;
constexpr uint32_t arp_reply = 2;

Match solicitation(Match match = {}) {
  return match.icmp(IpFamily::v6, icmpv6::neighbor_solicitation).is(Field::icmpv6_code, 0U);
}

Actions turn_frame() {
  return Actions{}.move(Field::eth_src, Field::eth_dst).move(reg::answer_mac, Field::eth_src);
}

Match echo_request(IpFamily family, Match match = {}) {
  return match.icmp(family, family == IpFamily::v4 ? icmp::echo_request : icmpv6::echo_request);
}

Actions turn_echo(IpFamily family) {
  Actions actions = Actions{}.set(Field::ip_ttl, 64U);
  if (family == IpFamily::v4)
    return actions.swap(Field::ipv4_src, Field::ipv4_dst).set(Field::icmp_type, icmp::echo_reply);
  return actions.swap(Field::ipv6_src, Field::ipv6_dst).set(Field::icmpv6_type, icmpv6::echo_reply);
}

void add_answers_base(const Program& all) {
  all.add(table::dispatch, priority::usual, Match{}.arp(), go(table::learn).resubmit(table::arp));
  all.add(table::dispatch, priority::usual, Match{}.icmp(IpFamily::v6, icmpv6::neighbor_solicitation),
          go(table::nd));
  all.add(table::dispatch, priority::usual, Match{}.icmp(IpFamily::v6, icmpv6::router_solicitation),
          go(table::nd));
  all.add(table::dispatch, priority::usual, Match{}.icmp(IpFamily::v6, icmpv6::neighbor_advertisement),
          go(table::learn).resubmit(table::mac));
  all.add(table::arp, priority::miss, {}, go(table::mac));
  all.add(table::nd, priority::miss, {}, go(table::mac));
  all.add(table::arp_answer, priority::usual, Match{}.arp(),
          turn_frame()
              .set(Field::arp_op, arp_reply)
              .move(Field::arp_sha, Field::arp_tha)
              .move(reg::answer_mac, Field::arp_sha)
              .swap(Field::arp_spa, Field::arp_tpa)
              .resubmit(table::reply));
  all.add(table::nd_answer, priority::miss, {}, punt(Punt::neighbor_solicitation));

  const auto back = [](const Actions& actions) { return Actions{}.set(Field::in_port, 0U).append(actions); };
  all.add(table::reply, priority::usual, flags(flag::from_guest), back(Actions{}.output(reg::in_port)));
  all.add(table::reply, priority::reply_by_wire, flags(flag::from_provider), back(go(table::provider)));
  all.add(table::reply, priority::reply_by_tunnel, flags(flag::from_external),
          back(mark(0, flag::local_only).resubmit(table::tunnel)));

  // The reply is a new packet of the router's, so it keeps none of the request's flags.
  // The kernel cannot set an ICMP type, so ovs-vswitchd runs these actions one by one, and the outcome of a
  // ct is lost. This ct only ends that run, so that NAT and security groups come after it.
  for (const IpFamily family : ip_families) {
    all.add(table::router_echo, priority::usual, echo_request(family),
            turn_echo(family).set(reg::flags, 0U).ct({.table = table::echo_reply}));
    for (const auto protocol : {packet::Protocol::tcp, packet::Protocol::udp, packet::Protocol::sctp})
      all.add(table::router_echo, priority::closed_port, Match{}.ip(family).is(Field::ip_proto, protocol),
              unreachable(Unreachable::port));
  }
  all.add(table::echo_reply, priority::miss, {}, Actions{}.ct_clear().resubmit(table::fib));
}

/// RFC 4861 section 7.2.4. The kernel datapath refuses these flows, so they go only where they work.
void answer_nd_in_switch(Derivation& d, HostId id, const model::Host& host) {
  if (!host.answers_nd || d.options.nd_by_controller) return;
  const Program own(d, Scope::of(id));
  constexpr uint32_t target_link_address = 2;
  const IpAddress all_nodes = packet::all_nodes();

  for (const bool as_host : {false, true}) {
    const Match asked = solicitation(as_host ? flags(flag::answer_as_host) : flags(0, flag::answer_as_host));
    const auto advertise = [&](Actions addressed, uint32_t more_flags) {
      return addressed.move(Field::nd_target, Field::ipv6_src)
          .set(Field::icmpv6_type, icmpv6::neighbor_advertisement)
          .set(Field::nd_reserved, (as_host ? 0 : packet::router_flag) | packet::override_flag | more_flags)
          .resubmit(table::nd_answer_option);
    };
    own.add(table::nd_answer, priority::usual, asked,
            advertise(turn_frame().move(Field::ipv6_src, Field::ipv6_dst), packet::solicited_flag));
    own.add(table::nd_answer, priority::duplicate_check,
            Match(asked).is(Field::ipv6_src, IpAddress::unspecified(IpFamily::v6)),
            advertise(turn_frame()
                          .set(Field::eth_dst, packet::multicast_mac(all_nodes))
                          .set(Field::ipv6_dst, all_nodes),
                      0));
  }
  // nd_tll can be set only by a flow that matches an advertisement.
  own.add(table::nd_answer_option, priority::usual,
          Match{}.icmp(IpFamily::v6, icmpv6::neighbor_advertisement).is(Field::icmpv6_code, 0U),
          Actions{}
              .set(Field::nd_options_type, target_link_address)
              .move(reg::answer_mac, Field::nd_tll)
              .resubmit(table::reply));
}

/// A distributed router is on every host, so each answers only its own guests.
void answer_for_network(Derivation& d, const Uuid& network, const Values<Membership>& members) {
  const InternalId id = d.switching.segments.find(network)->id;
  answer_for_routers(Program(d, Scope::of(id)), on_network(id, flags(flag::from_guest)), members);
}

/// Guests on an Internet VPN's external network take these for neighbours, and reach them through the VPN.
void answer_for_outside(Derivation& d, const Uuid& network, const IpAddress& address) {
  const auto& members = d.routing.network_memberships.all(network);
  const auto member = std::ranges::find_if(members, [&](const Membership& each) {
    return each.role == Membership::Role::home && each.cidr.contains(address);
  });
  if (member == members.end() || std::ranges::count(members, address, &Membership::address) != 0) return;
  const InternalId id = d.switching.segments.find(network)->id;
  answer_for(Program(d, Scope::of(id)), on_network(id, flags(flag::from_guest)), address, member->mac);
}

}  // namespace

void answer_for(const Program& program, const Match& askers, const IpAddress& address, Mac mac, Owner owner) {
  Actions actions = owner != Owner::host || address.is_v4() ? Actions{} : mark(flag::answer_as_host);
  actions.set(reg::answer_mac, mac);
  // A router's address is answered for even if a host elsewhere claims it.
  const uint16_t priority = owner == Owner::own_router ? priority::usual : priority::remote_answer;
  if (address.is_v4()) {
    program.add(table::arp, priority,
                Match(askers).arp().is(Field::arp_op, arp_request).is(Field::arp_tpa, address),
                actions.resubmit(table::arp_answer));
  } else {
    program.add(table::nd, priority, solicitation(askers).is(Field::nd_target, address),
                actions.resubmit(table::nd_answer));
  }
}

void answer_link_local(const Program& program, const Match& askers, const IpAddress& address, Mac mac) {
  answer_for(program, askers, address, mac);
  program.add(table::dispatch, priority::usual,
              echo_request(IpFamily::v6, askers).is(Field::ipv6_dst, address),
              turn_echo(IpFamily::v6)
                  .move(Field::eth_src, Field::eth_dst)
                  .set(Field::eth_src, mac)
                  .resubmit(table::reply));
}

void answer_for_routers(const Program& program, const Match& askers, const Values<Membership>& members) {
  std::set<IpAddress> answered;
  for (const Membership& member : members) {
    if (!member.address || member.role == Membership::Role::internet) continue;
    std::vector addresses{*member.address};
    if (!member.address->is_v4()) addresses.push_back(IpAddress::link_local(member.mac));
    for (const IpAddress& address : addresses) {
      if (!answered.insert(address).second) continue;
      if (!address.is_v4() && address.is_link_local()) {
        answer_link_local(program, askers, address, member.mac);
      } else {
        answer_for(program, askers, address, member.mac);
      }
    }
  }
}

void add_answer_flows(Derivation& d) {
  Rules(d, "answer flows")
      .reads(d.switching.segments)
      .on_every_host(add_answers_base)
      .for_each_in(d.state.hosts, answer_nd_in_switch)
      .for_each_in(d.routing.network_memberships, answer_for_network)
      .for_each_in(d.gateway.outside_addresses, answer_for_outside);
}

}  // namespace weft::net
