// The addresses of other sites' hosts: which are believed, and the routes to them.
#include <set>

#include "net/bridging.hpp"
#include "net/rules.hpp"

namespace weft::net::routing {
namespace {

bool is_claimed_here(Derivation& d, const Uuid& network, const IpAddress& address) {
  return std::ranges::any_of(d.facts.address_claims.all({network, address}), [&](const AddressClaim& claim) {
    const MacEntry* entry = d.facts.macs.find({network, claim.mac});
    return claim.origin == AddressClaim::Origin::reserved ||
           (entry != nullptr && entry->origin != MacEntry::Origin::remote);
  });
}

void believe_address(Derivation& d, const Uuid& network, const IpAddress& address,
                     const Values<std::pair<RemoteMac, Mac>>& claims) {
  if (is_claimed_here(d, network, address)) return;
  for (const auto& [route, mac] : claims) {
    const MacEntry* entry = d.facts.macs.find({network, mac});
    if (entry == nullptr || entry->origin != MacEntry::Origin::remote) continue;
    d.bridging->remote_neighbors.emit({network, address}, mac);
    std::set<InternalId> vrfs;
    for (const Membership& member : d.facts.network_memberships.all(network)) {
      if (!member.cidr.contains(address) || !vrfs.insert(member.vrf).second) continue;
      offer(d, member.vrf, Prefix::host(address), Origin::evpn, path_to(d, member, {mac, entry->at}));
    }
    return;
  }
}

}  // namespace

void evpn_addresses(Derivation& d) {
  for_each_in(d.bridging->remote_addresses, [&d](const auto& key, const auto& claims) {
    believe_address(d, key.first, key.second, claims);
  });
}

}  // namespace weft::net::routing
