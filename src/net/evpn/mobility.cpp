// Whether a MAC or an address is in this site or in another (RFC 7432 section 15).
#include "net/evpn/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {

void claim_mac(Derivation& d, const Uuid& network, Mac mac, const MacEntry& entry) {
  d.switching.macs.emit({network, mac}, entry);
  if (!d.evpn.evpns.contains(network)) return;
  d.evpn.local_macs.emit({network, mac}, entry);
  d.evpn.evpn_macs.emit({network, mac});
}

namespace {

uint32_t next_sequence(uint32_t sequence) { return sequence == UINT32_MAX ? sequence : sequence + 1; }

/// It is stored, and the members of a cluster must agree on it, so it depends on no struct's layout.
uint64_t arrival_of(const MacEntry& local) {
  Bytes bytes;
  ByteWriter(bytes).u64(local.order).bytes(local.at.tep.bytes).u32(local.at.ofport.value);
  return hash_of(bytes) >> 32;
}

/// What has just arrived outbids all that was said of it, and then keeps that number until it arrives again.
/// So the ledger holds a hash of the arrival above the number. Until every peer has spoken, not all that was
/// said is known (RFC 4724 section 4.1): the hash is then inverted, and the bidding stays open.
uint32_t bid(Derivation& d, const std::string& name, uint64_t arrival, const RemoteMac* rival, bool frozen) {
  const uint64_t open = arrival ^ UINT32_MAX;
  const auto revise = [&](std::optional<uint64_t> entry) {
    auto sequence = static_cast<uint32_t>(entry.value_or(0));
    if (frozen || (entry && *entry >> 32 == arrival)) return arrival << 32 | sequence;
    if (entry && *entry >> 32 != open) sequence = next_sequence(sequence);
    if (rival != nullptr) sequence = std::max(sequence, next_sequence(rival->mobility.sequence));
    return (d.state.awaiting_peers.contains({}) ? open : arrival) << 32 | sequence;
  };
  return static_cast<uint32_t>(d.state.mac_sequences.keep(name, revise));
}

/// On a tie both sites keep the MAC. The RFC lets the lower address win, but behind gateways that rewrite
/// next hops each site could take the other for the winner.
bool stays_local(Derivation& d, const Uuid& network, Mac mac, uint32_t sequence, const RemoteMac& remote) {
  if (remote.mobility.sticky) {
    d.report<cause::static_elsewhere>(subject("network", network), mac, remote.tep);
    return false;
  }
  if (remote.mobility.sequence == sequence)
    d.report<cause::mac_on_both_sites>(subject("network", network), mac, remote.tep);
  d.evpn.contested_macs.emit({network, mac}, std::max(sequence, remote.mobility.sequence));
  return sequence >= remote.mobility.sequence;
}

void place_mac(Derivation& d, const Uuid& network, Mac mac) {
  const MacKey key(network, mac);
  const MacEntry* local = d.evpn.local_macs.find(key);
  const RemoteMac* remote = d.evpn.remote_macs.find(key);
  const bool frozen = d.state.duplicate_macs.contains(key);
  const uint32_t sequence =
      local != nullptr ? bid(d, fmt::format("{} on {}", mac, network), arrival_of(*local), remote, frozen)
                       : 0;
  if (frozen) {
    d.report<cause::duplicate_mac>(subject("network", network), mac);
  } else if (local != nullptr && (remote == nullptr || stays_local(d, network, mac, sequence, *remote))) {
    d.evpn.home_macs.emit(key, {local->at.tep, sequence});
  } else if (remote != nullptr) {
    d.switching.macs.emit(key, {.origin = MacEntry::Origin::remote, .at = {remote->tep, remote->vni}});
    if (const auto ends = ends_of_segment(d, network, remote->esi, {remote->tep, remote->vni});
        ends.size() > 1) {
      for (const FloodPeer& end : ends) d.evpn.aliased_macs.emit(key, end);
    }
  }
}

}  // namespace

/// An address can move without its MAC, as when a guest is rebuilt or a VIP fails over.
bool claim_address(Derivation& d, const Uuid& network, const IpAddress& address, const AddressClaim& claim,
                   const Neighbor& neighbor) {
  const HomeMac* home =
      d.evpn.evpns.contains(network) ? d.evpn.home_macs.find({network, claim.mac}) : nullptr;
  if (home == nullptr) return true;
  const RemoteMac* rival = nullptr;
  for (const auto& [route, mac] : d.evpn.remote_addresses.all({network, address})) {
    if (mac != claim.mac && (rival == nullptr || route.mobility.sequence > rival->mobility.sequence))
      rival = &route;
  }
  const model::LearntAddress* heard = neighbor.learnt ? d.state.learnt.find({network, address}) : nullptr;
  const uint64_t arrival =
      hash_of(heard != nullptr ? static_cast<uint64_t>(heard->created) : claim.order) >> 32;
  const uint32_t sequence =
      std::max(home->sequence,
               bid(d, fmt::format("{} as {} on {}", address, claim.mac, network), arrival, rival, false));
  if (rival != nullptr && rival->mobility.sequence > sequence) {
    d.evpn.moved_addresses.emit({network, address});
    if (claim.port && !neighbor.learnt)
      d.report<cause::address_moved>(subject("port", *claim.port), address, rival->tep);
    return false;
  }
  advertise_neighbor(d, network, address, neighbor, {home->tep, sequence});
  return true;
}

void add_mac_mobility_rules(Derivation& d) {
  Rules(d, "MAC mobility")
      .reads(d.evpn.aliases, d.evpn.local_macs, d.evpn.remote_macs, d.evpn.segment_ends)
      .writes(d.switching.macs, d.evpn.aliased_macs, d.evpn.home_macs)
      .for_each_in(d.evpn.evpn_macs, place_mac);
}

}  // namespace weft::net
