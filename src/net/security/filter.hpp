// What port security, connection tracking and security groups share. docs/security-groups.md has the design.
#pragma once

#include "net/core/program.hpp"

namespace weft::net {

/// Bits of reg::filter.
namespace filter {
/// The port that is being guarded, whose number is also its conntrack zone.
constexpr uint32_t port = 0xffff;
/// The port has security groups, if only an empty list of them.
constexpr uint32_t grouped = 1U << 16;
constexpr uint32_t stateful = 1U << 17;
/// The way that the packet goes.
constexpr uint32_t to_port = 1U << 18;
/// Ingress rules judge the packet. For a reply that is the opposite of to_port.
constexpr uint32_t ingress = 1U << 19;
/// The connection was committed for this port, and not for an earlier one with its number.
constexpr uint32_t known = 1U << 20;
constexpr uint32_t commit = 1U << 21;
constexpr uint32_t allowed = 1U << 22;

inline Match with(uint32_t set, uint32_t clear = 0) { return Match{}.is(reg::filter, set, set | clear); }
inline Match at(OfPort guarded) { return Match{}.is(reg::filter, guarded, port); }
inline Actions add(uint32_t bits) { return Actions{}.set(reg::filter, bits, bits); }
}  // namespace filter

/// The flows between a port's entry and its groups, which are the same for all ports.
void add_filter_base(const Program& all);
/// Has a port's connections carry its identity. Returns what must be done to a packet before it is tracked.
Actions own_connections(const Program& host, const Uuid& port, OfPort ofport);

/// Has `groups` judge the packets of a port, and returns the bits of reg::filter that say how.
uint32_t attach_groups(Derivation& d, const Uuid& port, const Location& at, std::span<const Uuid> groups);
/// Brings a group's rules to a host, with the members that they refer to.
void place_group(Derivation& d, HostId host, InternalId group);

}  // namespace weft::net
