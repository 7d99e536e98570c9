// What rules share, and the functions that declare them. Derivation calls these in a fixed order,
// because a rule may read only what earlier rules write.
#pragma once

#include "engine/rule.hpp"
#include "net/derivation.hpp"

namespace weft::net {

using engine::also_for_each_in;
using engine::for_each_in;

inline Subject subject(std::string kind, const Printable auto& id) {
  return {std::move(kind), id.to_string()};
}
Subject subject(const Ref& ref);

/// When this claim, named by its parts, was first made.
uint64_t seniority(Derivation& d, std::string_view claimant, std::string_view claimed = {});
/// Reports it if none is left. `use` tells apart the ids of one object.
std::optional<InternalId> internal_id(Derivation& d, const Ref& owner, std::string_view use);

/// Whether a tenant's prefix may be made known beyond its router's gateway.
bool may_leave(const Derivation& d, const Prefix& prefix);
/// Whether port security is on. As in Neutron, the ports of its own agents are trusted.
bool is_guarded(const model::State& state, const model::Port& port);
/// Whether the user lets a port have an address that is not its own.
bool may_hold(const model::State& state, const model::Port& port, const IpAddress& address);
/// Gives a role to one of the hosts that map a physical network, or of all hosts for the empty name.
std::optional<Chassis> elect_host(Derivation& d, const std::string& role,
                                  const std::string& physical_network = {});
/// Has `host` keep asking for the MAC of an address on the subnet of `member`.
void keep_resolved(Derivation& d, HostId host, const Membership& member, const IpAddress& address);
/// The same for an address on the provider network that a gateway is on.
void ask_from_gateway(Derivation& d, const Gateway& gateway, const IpAddress& address);

/// Offers a path of a VRF's own to that VRF, and to every other that imports one of its targets.
void offer(Derivation& d, InternalId vrf, const Prefix& prefix, Origin origin, const Path& path);
/// The path to `neighbor` for packets that are routed onto the subnet of `member`.
Path path_to(Derivation& d, const Membership& member, const Neighbor& neighbor);

namespace routing {
// These can find conflicts.
void hosts(Derivation& d);
void segments(Derivation& d);
void ports(Derivation& d);
void vpns(Derivation& d);
void routers(Derivation& d);
void tenant_prefixes(Derivation& d);
void memberships(Derivation& d);
// These cannot.
void dual_stack_limits(Derivation& d);
void vrfs(Derivation& d);
void addresses(Derivation& d);
void extra_routes(Derivation& d);
void gateways(Derivation& d);
void outward_routes(Derivation& d);
void imports(Derivation& d);
void fib(Derivation& d);
}  // namespace routing

namespace pipeline {
void placement(Derivation& d);
void tunnels(Derivation& d);
void switching(Derivation& d);
void security(Derivation& d);
void providers(Derivation& d);
void answers(Derivation& d);
void advertisers(Derivation& d);
void router_advertisements(Derivation& d);
void punts(Derivation& d);
void dhcp(Derivation& d);
void entrances(Derivation& d);
void routes(Derivation& d);
void gateways(Derivation& d);
void nat(Derivation& d);
}  // namespace pipeline

}  // namespace weft::net
