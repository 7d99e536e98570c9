// The addresses of other sites' hosts: which are believed, and the routes to them.
#include <set>

#include "net/rules.hpp"

namespace weft::net {
namespace {

bool is_claimed_here(Derivation& d, const Uuid& network, const IpAddress& address) {
  if (d.evpn.moved_addresses.contains({network, address})) return false;
  return std::ranges::any_of(d.switching.address_claims.all({network, address}),
                             [&](const AddressClaim& claim) {
                               const MacEntry* entry = d.switching.macs.find({network, claim.mac});
                               return claim.origin == AddressClaim::Origin::reserved ||
                                      (entry != nullptr && entry->origin != MacEntry::Origin::remote);
                             });
}

void believe_address(Derivation& d, const Uuid& network, const IpAddress& address,
                     const Values<std::pair<RemoteMac, Mac>>& claims) {
  if (is_claimed_here(d, network, address)) return;
  for (const auto& [route, mac] : claims) {
    const MacEntry* entry = d.switching.macs.find({network, mac});
    if (entry == nullptr || entry->origin != MacEntry::Origin::remote) continue;
    d.evpn.remote_neighbors.emit({network, address}, mac);
    if (route.is_router) d.evpn.remote_routers.emit({network, address});
    std::set<InternalId> vrfs;
    for (const Membership& member : d.routing.network_memberships.all(network)) {
      if (!member.cidr.contains(address) || !vrfs.insert(member.vrf).second) continue;
      offer(d, member.vrf, Prefix::host(address), Origin::evpn, path_to(d, member, {mac, entry->at}));
    }
    return;
  }
}

}  // namespace

void add_remote_address_rules(Derivation& d) {
  Rules(d, "addresses of other sites")
      .reads(d.switching.address_claims, d.switching.macs, d.switching.named, d.switching.segments,
             d.routing.network_memberships, d.routing.routers, d.routing.vrfs, d.l3vpn.importers,
             d.evpn.moved_addresses)
      .writes(d.routing.candidates, d.routing.vrf_links, d.evpn.remote_neighbors, d.evpn.remote_routers)
      .for_each_in(d.evpn.remote_addresses, believe_address);
}

}  // namespace weft::net
