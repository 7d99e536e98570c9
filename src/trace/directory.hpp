// What the numbers in a packet's registers stand for, and what the operator calls it.
#pragma once

#include "net/derivation.hpp"
#include "trace/trace.hpp"

namespace weft::trace {

using net::InternalId;

/// "port web1", or the id in place of a name.
struct Named {
  std::string text;
  std::optional<Object> object;

  std::string to_string() const { return text; }
};

/// The first few, with commas between them, and how many more there are.
std::string short_list(std::span<const std::string> items);

/// Every look-up copes with an object that has gone, since flows may be a moment older than the tables.
class Directory {
 public:
  explicit Directory(const net::Derivation& derivation) : derived(derivation), state(derivation.state) {}

  Named port(const Uuid& id) const;
  Named network(const Uuid& id) const;
  Named router(const Uuid& id) const;
  Named vpn(const Uuid& id) const;
  Named security_group(const Uuid& id) const;
  Named address_group(const Uuid& id) const;
  Named host(HostId id) const;
  Named vrf(InternalId id) const;
  /// A host, a hardware gateway, or else a gateway that BGP or the operator named.
  Named tunnel_end(Ipv4 address) const;

  /// The network, router or security group that a register names.
  Uuid named_by(const Packet& packet, Field reg) const;
  Uuid port_at(HostId host, uint32_t ofport) const;
  std::optional<HostId> host_at(Ipv4 tep) const;
  /// The host that takes a MAC's frames from the wire of a provider network.
  std::optional<HostId> host_on_wire(const Uuid& network, Mac mac) const;
  /// Visits the routes that cover an address, longest first, until `visit` returns true.
  void find_route(InternalId vrf, const IpAddress& address,
                  const std::function<bool(const Prefix&, const net::Route&)>& visit) const;

  /// What `weft status` says keeps an object from working, after a colon; or nothing.
  std::string problems(std::string kind, const std::string& id) const;
  /// Goes on from a port's name: "is not plugged in on any host".
  std::string why_unbound(const Uuid& port) const;
  /// Why an address gets no packets, if a port of this site's hosts or routers has it and is out of action.
  std::optional<std::string> why_absent(const Uuid& network, const IpAddress& address) const;
  /// The same, or else that nothing has the address.
  std::string why_unanswered(const Uuid& network, const IpAddress& address) const;
  std::string why_unmapped(HostId host, const Uuid& network) const;

  const net::Derivation& derived;
  const model::State& state;
};

}  // namespace weft::trace
