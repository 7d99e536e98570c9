// The names of all tables, registers, flags and meters of br-int. Tables have NetVirt's numbers where they do
// the same job. docs/architecture.md draws the paths through them.
#pragma once

#include "model/observations.hpp"
#include "wire/openflow/flow.hpp"

namespace weft::net {

namespace table {
constexpr uint8_t classify = 0;
/// Marks what a port sends, and returns.
constexpr uint8_t dscp = 16;
/// Sends ARP and neighbour discovery to their tables, and the rest to dhcp.
constexpr uint8_t dispatch = 17;
constexpr uint8_t router_mac = 19;
constexpr uint8_t label = 20;
constexpr uint8_t fib = 21;
/// Sends the replies of connections that came through a floating IP back the same way.
constexpr uint8_t return_path = 22;
/// Just beyond a router's gateway: its extra routes there. A miss goes on to fib.
constexpr uint8_t uplink = 25;
/// No route: try the router's other VRF, or leave by its gateway.
constexpr uint8_t way_out = 26;
constexpr uint8_t ttl = 27;
/// Counts the routers that an extra route has handed the packet to.
constexpr uint8_t next_router = 28;
constexpr uint8_t from_host = 36;
constexpr uint8_t from_external = 38;
/// Punts a copy of what may teach an address.
constexpr uint8_t learn = 43;
constexpr uint8_t nat_in = 44;
constexpr uint8_t nd = 45;
constexpr uint8_t nat_out = 46;
constexpr uint8_t after_nat = 47;
/// Gives a routed packet the source MAC that it has on a provider network.
constexpr uint8_t provider_source = 48;
constexpr uint8_t mac = 51;
/// Sends to every other end of the network: the four tables below, and its provider port.
constexpr uint8_t flood = 52;
constexpr uint8_t flood_ports = 53;
constexpr uint8_t flood_hosts = 54;
constexpr uint8_t flood_external = 55;
constexpr uint8_t flood_devices = 56;
/// A miss goes on to router_mac.
constexpr uint8_t dhcp = 60;
/// Takes up the reply that router_echo has made.
constexpr uint8_t echo_reply = 79;
constexpr uint8_t router_echo = 80;
constexpr uint8_t arp = 81;
/// These three turn a request into an answer with the MAC in reg::answer_mac.
constexpr uint8_t arp_answer = 82;
constexpr uint8_t nd_answer = 83;
constexpr uint8_t nd_answer_option = 84;
constexpr uint8_t size = 90;
constexpr uint8_t size_verdict = 91;
/// By UDP if this host can, and else by GRE.
constexpr uint8_t mpls_tunnel = 93;
/// Gives a packet that is routed over VXLAN this host's MAC as its source.
constexpr uint8_t routed_tunnel = 94;
/// To a local port, a tunnel or a provider network, by reg::tep.
constexpr uint8_t deliver = 95;
constexpr uint8_t tunnel = 96;
constexpr uint8_t provider = 97;
/// Back to where the packet came from.
constexpr uint8_t reply = 98;
constexpr uint8_t punt = 99;
/// A miss goes on to dispatch.
constexpr uint8_t security_from_port = 210;
/// Has port_addresses check each address that a guest's packet claims.
constexpr uint8_t claims = 211;
/// A miss sets flag::forbidden.
constexpr uint8_t port_addresses = 212;
constexpr uint8_t filter_from_port = 213;
/// Where the security groups' tables end, in both directions.
constexpr uint8_t filter_verdict = 214;
/// Meters a port's new connections, on hosts that cannot limit their number.
constexpr uint8_t connection_rate = 215;
constexpr uint8_t egress = 220;
/// A miss goes on to egress.
constexpr uint8_t security_to_port = 239;
/// Frames for none of the port's MACs: only multicast goes on.
constexpr uint8_t other_mac = 240;
constexpr uint8_t filter_to_port = 241;
/// The rest serve both directions. These two follow conntrack.
constexpr uint8_t connection_owner = 242;
constexpr uint8_t connection = 243;
/// Each of a port's groups, then each remote group of a group, then a member of that, then a rule.
constexpr uint8_t port_groups = 244;
constexpr uint8_t group = 245;
constexpr uint8_t group_members = 246;
constexpr uint8_t group_rules = 247;
}  // namespace table

namespace reg {
/// The VRF that is being searched.
constexpr of::Field vrf = of::Field::metadata;
/// In ARP and neighbour discovery, which have no VRF: the MAC to answer with.
constexpr of::Field answer_mac = of::Field::metadata;
constexpr of::Field flags = of::Field::reg0;
/// The network that the packet came from, and after the FIB the one it goes to.
constexpr of::Field network = of::Field::reg1;
/// The router that the packet came to, or zero.
constexpr of::Field router = of::Field::reg2;
/// The tunnel end to send to; zero for the wire of a provider network. From outside, at first the sender.
constexpr of::Field tep = of::Field::reg3;
/// The guest port that the packet came from, since routing clears in_port.
constexpr of::Field in_port = of::Field::reg4;
constexpr of::Field vni = of::Field::reg5;
/// Between nat_in and after_nat: the floating IP that the packet was sent to.
constexpr of::Field floating = of::Field::reg5;
constexpr of::Field out_port = of::Field::reg6;
constexpr of::Field punt_reason = of::Field::reg7;
/// The VRF that the packet entered, from which its sender can be reached.
constexpr of::Field home_vrf = of::Field::reg8;
constexpr of::Field out_mtu = of::Field::reg9;
/// In a punt: an Unreachable.
constexpr of::Field unreachable = of::Field::reg9;
constexpr of::Field in_mtu = of::Field::reg10;
/// Which part of a long flood list is being sent.
constexpr of::Field slice = of::Field::reg11;
/// For table::port_addresses: a MAC with an IP version above it, and an address.
constexpr of::Field claimed_mac = of::Field::metadata;
constexpr of::Field claimed_address = of::Field::xxreg3;
/// Afterwards the same registers serve security groups; see security.hpp.
constexpr of::Field filter = of::Field::reg12;
constexpr of::Field connection_mark = of::Field::reg13;
constexpr of::Field group = of::Field::reg14;
constexpr of::Field remote_group = of::Field::reg15;
}  // namespace reg

/// Bits of reg::flags.
namespace flag {
constexpr uint32_t from_guest = 1U << 0;
constexpr uint32_t from_provider = 1U << 1;
/// By VXLAN from a hardware gateway or an EVPN peer.
constexpr uint32_t from_external = 1U << 2;
/// Split horizon: the packet must not enter a tunnel.
constexpr uint32_t local_only = 1U << 3;
/// The packet came from outside the VRF, and may follow only routes that lead into it.
constexpr uint32_t inbound = 1U << 4;
/// A gateway has already chosen this host among equal paths.
constexpr uint32_t prefer_local = 1U << 5;
/// The packet has crossed a router's gateway, and must not do so again.
constexpr uint32_t crossed = 1U << 6;
/// The TTL allows no further hop.
constexpr uint32_t expiring = 1U << 7;
constexpr uint32_t translated = 1U << 8;
constexpr unsigned too_big_bit = 9;
constexpr uint32_t too_big = 1U << too_big_bit;
/// A neighbour advertisement made for this packet must not have the Router flag.
constexpr uint32_t answer_as_host = 1U << 10;
/// Conntrack has been asked to commit the packet's connection, or about its return path.
constexpr uint32_t tried_conntrack = 1U << 11;
/// Three bits, for table::next_router.
constexpr unsigned routers_passed_shift = 12;
constexpr uint32_t routers_passed = 7U << routers_passed_shift;
/// The VPNs that the sender's port is associated with are being searched, or have been.
constexpr uint32_t associated = 1U << 15;
/// Port security refuses the packet.
constexpr uint32_t forbidden = 1U << 16;
}  // namespace flag

/// Why a packet came to the controller, in reg::punt_reason.
///
/// To answer on the same link, a packet-out restores flags, network, in_port, tep and vni, and resubmits to
/// table::reply. To ask a whole network, it sets network and resubmits to table::flood. An ICMP error is
/// routed: it sets router and vrf, and resubmits to table::fib. That VRF is home_vrf, unless the packet is
/// flag::translated: then it is the current one, and the error must come from the packet's destination, so
/// that it meets the same translation.
enum class Punt : uint8_t {
  /// The MAC is in reg::answer_mac.
  neighbor_solicitation = 1,
  router_solicitation,
  /// A copy of ARP or of a neighbour advertisement.
  learn,
  /// The destination is on reg::network, but no MAC is known for it.
  resolve,
  ttl_expired,
  /// The limit is in reg::out_mtu.
  too_big,
  dhcp,
  /// What cannot be reached is in reg::unreachable.
  unreachable,
  dns,
  metadata,
};
constexpr Punt last_punt = Punt::metadata;
using packet::Unreachable;

/// A guest port's punts have the meter of its port number. Other punts share one for each reason.
constexpr uint32_t shared_meter(Punt reason) {
  return model::highest_guest_port.value + static_cast<uint32_t>(reason);
}
/// For the new connections of a conntrack zone.
constexpr uint32_t connection_meter(uint32_t zone) { return 0x10000 + zone; }
/// For a port's DNS and metadata, which need more than its other punts may have.
constexpr uint32_t service_meter(OfPort port) { return 0x20000 + port.value; }
/// `owner` is a port's number or an internal id.
constexpr uint32_t qos_meter(uint32_t owner, bool ingress, of::MeterUnit unit) {
  return 0x30000 + (4 * owner) + (ingress ? 2 : 0) + (unit == of::MeterUnit::packets ? 1 : 0);
}
constexpr uint32_t guest_punts_per_second = 50;
constexpr uint32_t service_punts_per_second = 500;
constexpr uint32_t shared_punts_per_second = 500;
/// Guests share this too, or a stream to a dead address would use up the meter that their ND and DHCP need.
constexpr uint32_t unreachables_per_second = 100;

}  // namespace weft::net
