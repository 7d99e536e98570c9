// How a packet first reaches a switch. What a guest or an outside router does is not in the flows, so it is
// assumed here: each has the addresses and routes that Weft gave it.
#pragma once

#include "trace/directory.hpp"

namespace weft::trace {

struct Departure {
  Packet packet;
  Step step;
  /// Where it arrives. Without one the step is the last, and `verdict` holds.
  std::optional<HostId> host;
  Verdict verdict = Verdict::dropped;
};

Departure never_sent(const Packet& packet, std::string why, std::optional<Object> object = {});

/// From a guest on a host, or behind a hardware gateway.
Departure from_port(const Directory& directory, const Uuid& port, const Packet& packet);
/// From a machine of a network that is behind a hardware gateway or an EVPN peer.
Departure from_tunnel_end(const Directory& directory, const Uuid& network, Ipv4 tep, Mac mac, Packet packet);
/// From a machine or router on a provider network: to `next_hop`, or else straight to the destination.
Departure from_wire(const Directory& directory, const Uuid& network, std::optional<Mac> next_hop,
                    Packet packet);
/// Takes a frame from a provider network into a host.
Departure off_wire(const Directory& directory, const Uuid& network, HostId host, const Packet& frame,
                   Step step);
/// From a gateway of a VPN, by the route that Weft advertises. `path` picks among equal ones.
Departure from_vpn(const Directory& directory, InternalId vrf, Ipv4 gateway, size_t path, Packet packet);

/// Set aside for documentation (RFC 7042 section 2.1.2), so no table knows it.
constexpr Mac unknown_mac{{0x00, 0x00, 0x5e, 0x00, 0x53, 0x01}};

/// By the routes that DHCP and router advertisements give a guest.
std::optional<IpAddress> next_hop_of(const Directory& directory, const Uuid& network, const Tuple& tuple);
/// The MAC that would answer for an address on a network, or else unknown_mac.
Mac mac_answering(const Directory& directory, const Uuid& network, const IpAddress& address);

/// Finds the way by which a packet would come from an address that is no port's.
/// `port` is the one that the query names as its destination, if any. Its floating IPs are tried too.
Answer<Departure> from_outside(const Directory& directory, const Query& query, const Tuple& tuple,
                               const std::optional<Uuid>& port);

struct Start {
  Departure departure;
  /// If the query names a port as the destination.
  std::optional<Uuid> addressee;
};

/// From the names in a query to a packet that is on its way.
Answer<Start> start_of(const Directory& directory, const Query& query);

}  // namespace weft::trace
