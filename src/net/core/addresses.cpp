// The routes that subnets bring into their VRFs: host routes, router addresses and subnet routes.
#include "net/rules.hpp"

namespace weft::net {
namespace {

/// A subnet with two interfaces in one VRF has one route for each address, from the first interface.
void for_each_vrf(const Values<Membership>& members, const auto& visit) {
  const Membership* previous = nullptr;
  for (const Membership& member : members) {
    if (previous == nullptr || previous->vrf != member.vrf) visit(member);
    previous = &member;
  }
}

/// Outside a VPN, and over a port's own address, only what the user permitted can be learnt.
const AddressClaim* winning_claim(const Values<AddressClaim>& claims, const Values<Membership>* members) {
  const AddressClaim& first = claims.front();
  if (first.origin != AddressClaim::Origin::learnt || first.permitted) return &first;
  if (claims.size() > 1) return &claims[1];
  const auto open = [](const Membership& member) {
    return member.vpn || member.role == Membership::Role::external;
  };
  return members != nullptr && std::ranges::any_of(*members, open) ? &first : nullptr;
}

std::optional<Neighbor> locate(Derivation& d, const Uuid& network, const AddressClaim& claim) {
  Neighbor neighbor{.mac = claim.mac, .learnt = claim.origin == AddressClaim::Origin::learnt};
  if (claim.origin == AddressClaim::Origin::reserved) return std::nullopt;
  if (const MacEntry* entry = d.switching.macs.find({network, claim.mac})) {
    if (entry->origin == MacEntry::Origin::router) return std::nullopt;
    neighbor.at = entry->at;
    return neighbor;
  }
  const Segment* segment = d.switching.segments.find(network);
  const bool on_wire = neighbor.learnt && segment != nullptr && segment->is_provider() && segment->external &&
                       !d.l3vpn.vpn_claims.contains({Kind::network, network});
  return on_wire ? std::optional(neighbor) : std::nullopt;
}

void report_duplicates(Derivation& d, const IpAddress& address, const Values<AddressClaim>& claims) {
  const AddressClaim& winner = claims.front();
  for (const AddressClaim& claim : claims) {
    if (claim.origin != AddressClaim::Origin::bound_port || claim.port == winner.port) continue;
    d.report<cause::address_taken>(subject("port", claim.port.value_or(Uuid{})), address,
                                   subject("port", winner.port.value_or(Uuid{})));
  }
}

void route_address(Derivation& d, const Uuid& network, const IpAddress& address,
                   const Values<AddressClaim>& claims) {
  report_duplicates(d, address, claims);
  const auto& subnets = d.switching.subnets_of.all(network);
  const auto subnet =
      std::ranges::find_if(subnets, [&](const auto& range) { return range.cidr.contains(address); });
  const Values<Membership>* members =
      subnet != subnets.end() ? &d.routing.memberships.all(subnet->id) : nullptr;
  const AddressClaim* claim = winning_claim(claims, members);
  const auto neighbor = claim != nullptr ? locate(d, network, *claim) : std::nullopt;
  if (!neighbor || !claim_address(d, network, address, *claim, *neighbor)) return;

  // An upstream router's link-local address is a neighbour in no subnet.
  d.switching.neighbors.emit({network, address}, *neighbor);
  if (members == nullptr) return;
  const Origin origin = neighbor->learnt ? Origin::learnt : Origin::port;
  for_each_vrf(*members, [&](const Membership& member) {
    offer(d, member.vrf, Prefix::host(address), origin, path_to(d, member, *neighbor));
  });
}

/// An external subnet holds routers' addresses, so it is advertised even with no guest on it.
std::optional<Ipv4> elect_for_external(Derivation& d, const Values<Membership>& members) {
  const auto host = elect_host(d, members.front().subnet.to_string());
  if (!host) return std::nullopt;
  d.routing.subnet_route_hosts.emit(members.front().subnet, *host);
  for (const Membership& member : members) d.routing.advertised_hosts.emit({host->id, member.vrf});
  return host->tep;
}

std::optional<Ipv4> elect_subnet_host(Derivation& d, const Uuid& subnet, const Values<Membership>& members) {
  if (!d.switching.subnet_hosts.contains(subnet) &&
      d.switching.segments.find(members.front().network)->external)
    return elect_for_external(d, members);
  std::vector<engine::Election::Candidate> candidates;
  for (const HostId host : d.switching.subnet_hosts.all(subnet))
    candidates.push_back(*d.hosts.candidacy.find(host));
  const auto winner = d.state.subnet_hosts.elect(subnet.to_string(), candidates);
  if (!winner) return std::nullopt;
  const Chassis& host = *d.hosts.chassis.find({*winner});
  d.routing.subnet_route_hosts.emit(subnet, host);
  return host.tep;
}

void route_subnet(Derivation& d, const Uuid& subnet, const Values<Membership>& members) {
  const bool in_vpn =
      std::ranges::any_of(members, [](const Membership& member) { return member.vpn.has_value(); });
  const Path connected{ToSubnet{d.switching.segments.find(members.front().network)->id,
                                d.routing.learning_subnets.contains(subnet)},
                       in_vpn ? elect_subnet_host(d, subnet, members) : std::nullopt};
  for (const Membership& member : members) {
    offer(d, member.vrf, member.cidr, Origin::connected, connected);
    if (member.router) d.routing.router_prefixes.emit(*member.router, member.cidr);
    // A link-local gateway is on every link at once, so it is answered there and never routed.
    if (member.address && !member.address->is_link_local()) {
      offer(d, member.vrf, Prefix::host(*member.address), Origin::router, {ToRouter{}});
    }
  }
}

}  // namespace

void add_address_rules(Derivation& d) {
  Rules(d, "addresses")
      .reads(d.hosts.candidacy, d.hosts.chassis, d.hosts.gateway_candidates, d.switching.macs,
             d.switching.named, d.switching.segments, d.switching.subnet_hosts, d.switching.subnets_of,
             d.routing.learning_subnets, d.routing.network_memberships, d.routing.routers, d.routing.vrfs,
             d.l3vpn.importers, d.l3vpn.vpn_claims, d.evpn.evpns, d.evpn.home_macs, d.evpn.remote_addresses)
      .writes(d.evpn.moved_addresses, d.switching.neighbors, d.routing.advertised_hosts, d.routing.candidates,
              d.routing.router_prefixes, d.routing.subnet_route_hosts, d.routing.vrf_links)
      .for_each_in(d.switching.address_claims, route_address)
      .for_each_in(d.routing.memberships, route_subnet);
}

}  // namespace weft::net
