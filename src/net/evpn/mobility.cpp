// Whether a MAC is in this site or in another (RFC 7432 section 15).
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

/// A MAC that has just arrived outbids all that was said of it, and then keeps that number until it arrives
/// again. So the ledger holds a hash of the arrival above the number.
uint32_t local_sequence(Derivation& d, const Uuid& network, Mac mac, const MacEntry& local,
                        const RemoteMac* remote, bool frozen) {
  const uint64_t arrival = arrival_of(local);
  const auto revise = [&](std::optional<uint64_t> entry) {
    auto sequence = static_cast<uint32_t>(entry.value_or(0));
    if (!frozen && (!entry || *entry >> 32 != arrival)) {
      if (entry) sequence = next_sequence(sequence);
      if (remote != nullptr) sequence = std::max(sequence, next_sequence(remote->mobility.sequence));
    }
    return arrival << 32 | sequence;
  };
  return static_cast<uint32_t>(d.state.mac_sequences.keep(fmt::format("{} on {}", mac, network), revise));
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
  const uint32_t sequence = local != nullptr ? local_sequence(d, network, mac, *local, remote, frozen) : 0;
  if (frozen) {
    d.report<cause::duplicate_mac>(subject("network", network), mac);
  } else if (local != nullptr && (remote == nullptr || stays_local(d, network, mac, sequence, *remote))) {
    d.evpn.home_macs.emit(key, {local->at.tep, sequence});
  } else if (remote != nullptr) {
    d.switching.macs.emit(key, {.origin = MacEntry::Origin::remote, .at = {remote->tep, remote->vni}});
  }
}

}  // namespace

void add_mac_mobility_rules(Derivation& d) {
  Rules(d, "MAC mobility")
      .reads(d.evpn.local_macs, d.evpn.remote_macs)
      .writes(d.switching.macs, d.evpn.home_macs)
      .for_each_in(d.evpn.evpn_macs, place_mac);
}

}  // namespace weft::net
