// How rules write flows, and the pieces of flows that several features use.
#pragma once

#include <set>

#include "net/core/layout.hpp"
#include "net/core/priorities.hpp"
#include "net/rules.hpp"

namespace weft::net {

using of::Actions;
using of::Field;
using of::Match;

inline constexpr std::array ip_families{IpFamily::v4, IpFamily::v6};

namespace icmp {
constexpr uint8_t echo_reply = 0;
constexpr uint8_t echo_request = 8;
}  // namespace icmp

namespace icmpv6 {
constexpr uint8_t echo_request = 128;
constexpr uint8_t echo_reply = 129;
constexpr uint8_t listener_query = 130;
constexpr uint8_t listener_report = 131;
constexpr uint8_t listener_done = 132;
constexpr uint8_t router_solicitation = 133;
constexpr uint8_t router_advertisement = 134;
constexpr uint8_t neighbor_solicitation = 135;
constexpr uint8_t neighbor_advertisement = 136;
constexpr uint8_t listener_report_v2 = 143;
}  // namespace icmpv6

/// Bits of ct_state (ovs-fields(7)).
namespace ct_state {
constexpr uint32_t fresh = 0x01;
constexpr uint32_t related = 0x04;
constexpr uint32_t reply = 0x08;
constexpr uint32_t invalid = 0x10;
constexpr uint32_t tracked = 0x20;
}  // namespace ct_state

/// Bits of Field::ip_frag. The first fragment has only `any`.
namespace fragment {
constexpr uint32_t any = 1;
constexpr uint32_t later = 2;
}  // namespace fragment

/// Adds entries to one scope.
class Program {
 public:
  Program(Derivation& d, Scope scope, bool learnt = false) : d_(&d), scope_(scope), learnt_(learnt) {}

  void add(uint8_t table, uint16_t priority, const Match& match, const Actions& actions) const;
  /// Sends packets to the controller, at no more than `rate` a second.
  void add_punt(uint16_t priority, const Match& match, uint32_t meter, uint32_t rate) const;
  /// Actions that do `connected` while the switch has a controller, and otherwise `alone`.
  Actions fail_over(const Actions& connected, const Actions& alone) const;
  /// Does `before`, then each of `steps`, however many there are.
  void add_fan_out(uint8_t table, const Match& match, const Actions& before,
                   std::span<const Actions> steps) const;
  /// The same for steps that each tunnel a copy.
  void add_tunnel_fan_out(uint8_t table, const Match& match, const Actions& before,
                          std::span<const Actions> steps) const;
  /// Actions that pick one of `hops` for each connection. When a hop goes, the others keep theirs.
  Actions choose_among(std::span<const Hop> hops,
                       of::Selection selection = of::Selection::earlier_hash) const;
  /// The same for any actions, each with a hash that stays while it is a choice.
  Actions choose_by_identity(std::span<const std::pair<uint64_t, Actions>> choices,
                             of::Selection selection = of::Selection::earlier_hash) const;

 private:
  Actions add_group(std::span<const Actions> buckets, of::Selection selection,
                    std::span<const uint32_t> ids = {}) const;

  Derivation* d_;
  Scope scope_;
  bool learnt_;
};

inline Actions go(uint8_t table) { return Actions{}.resubmit(table); }
/// Matches the flags in `set` and the absence of those in `clear`.
inline Match flags(uint32_t set, uint32_t clear = 0) { return Match{}.is(reg::flags, set, set | clear); }
inline Actions mark(uint32_t set, uint32_t clear = 0) { return Actions{}.set(reg::flags, set, set | clear); }
inline Match on_network(InternalId network, Match match = {}) { return match.is(reg::network, network); }
inline Match in_vrf(InternalId vrf, Match match = {}) { return match.is(reg::vrf, vrf); }
inline Match at_router(InternalId router, Match match = {}) { return match.is(reg::router, router); }
Match multicast(Match match = {});
/// ARP, and neighbour solicitations and advertisements.
std::array<Match, 3> address_resolution(const Match& match);
/// Has a VLAN tag.
Match tagged();
Match udp_to(IpFamily family, uint16_t port, Match match = {});
/// Covers a range of ports with aligned blocks: at most 30.
std::vector<Match> port_range(const Match& base, Field field, uint16_t first, uint16_t last);
/// From a DHCP client's port to a server's.
Match dhcp_request(IpFamily family, Match match = {});

inline Actions punt(Punt reason) {
  return Actions{}.set(reg::punt_reason, static_cast<uint32_t>(reason)).resubmit(table::punt);
}

/// Drops new connections of a zone beyond their rate. Empty if the host needs no meter.
Actions meter_connections(Derivation& d, HostId host, uint32_t zone);
/// Reports a network that has more hosts or other tunnel ends than a flood is known to reach.
void check_flood_size(Derivation& d, const Uuid& network, size_t tunnel_ends);

inline Actions unreachable(Unreachable why) {
  return Actions{}.set(reg::unreachable, static_cast<uint32_t>(why)).append(punt(Punt::unreachable));
}

/// The families in which Weft is a network's DHCP server.
std::set<IpFamily> dhcp_families(Derivation& d, const Uuid& network);

/// Takes in a network's frames from EVPN peers and hardware gateways.
void accept_outer_vni(Derivation& d, const Uuid& network);
Actions tunnel_to(Ipv4 tep, Vni vni);
/// Sends to wherever a MAC is.
Actions deliver_to(const Location& at);
/// Starts routing in a VRF. in_port is cleared since a routed packet may leave by the port it came in by.
Actions enter_vrf(InternalId vrf);
Actions forward(const Hop& hop);
/// Routes what `senders` send to the MAC of a network's router.
void enter_by_router_mac(Derivation& d, const Program& program, const Match& senders,
                         const Values<Membership>& members);

/// Has a host be the routers of a network for machines that are no guests, and learn their addresses.
void route_for(Derivation& d, const Program& server, const Match& senders, const Values<Membership>& members);
/// Has a host send to `table` what was routed to a network, and tunnelled to the host for want of a location.
void pass_routed_on(const Program& server, InternalId network, const Values<Membership>& members,
                    uint8_t table);
enum class Owner : uint8_t { own_router, other_router, host };
/// Answers ARP or neighbour solicitations for an address, among the packets that `askers` matches.
void answer_for(const Program& program, const Match& askers, const IpAddress& address, Mac mac,
                Owner owner = Owner::own_router);
/// Answers solicitations and pings for a router's link-local address.
void answer_link_local(const Program& program, const Match& askers, const IpAddress& address, Mac mac);
/// Answers for the gateway of each of a network's subnets.
void answer_for_routers(const Program& program, const Match& askers, const Values<Membership>& members);

}  // namespace weft::net
