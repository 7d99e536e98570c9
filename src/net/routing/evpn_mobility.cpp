// Whether a MAC is in this site or in another (RFC 7432 section 15).
#include "net/bridging.hpp"
#include "net/rules.hpp"

namespace weft::net {

void claim_mac(Derivation& d, const Uuid& network, Mac mac, const MacEntry& entry) {
  d.facts.macs.emit({network, mac}, entry);
  if (!d.bridging->evpns.contains(network)) return;
  d.bridging->local_macs.emit({network, mac}, entry);
  d.bridging->evpn_macs.emit({network, mac});
}

namespace routing {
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
uint32_t local_sequence(Derivation& d, const MacKey& key, const MacEntry& local, const RemoteMac* remote,
                        bool frozen) {
  const uint64_t arrival = arrival_of(local);
  const auto revise = [&](std::optional<uint64_t> entry) {
    auto sequence = static_cast<uint32_t>(entry.value_or(0));
    if (!frozen && (!entry || *entry >> 32 != arrival)) {
      if (entry) sequence = next_sequence(sequence);
      if (remote != nullptr) sequence = std::max(sequence, next_sequence(remote->mobility.sequence));
    }
    return arrival << 32 | sequence;
  };
  return static_cast<uint32_t>(
      d.state.mac_sequences.keep(fmt::format("{} on {}", key.second, key.first), revise));
}

/// On a tie both sites keep the MAC. The RFC lets the lower address win, but behind gateways that rewrite
/// next hops each site could take the other for the winner.
bool stays_local(Derivation& d, const MacKey& key, uint32_t sequence, const RemoteMac& remote) {
  const auto warn = [&](std::string_view how) {
    d.facts.warnings.emit(subject("network", key.first),
                          fmt::format("MAC {} is here, but {} {}", key.second, remote.tep, how));
  };
  if (remote.mobility.sticky) {
    warn("has it as a static MAC");
    return false;
  }
  if (remote.mobility.sequence == sequence) warn("has it too");
  d.bridging->contested_macs.emit(key, std::max(sequence, remote.mobility.sequence));
  return sequence >= remote.mobility.sequence;
}

void place_mac(Derivation& d, const MacKey& key) {
  const MacEntry* local = d.bridging->local_macs.find(key);
  const RemoteMac* remote = d.bridging->remote_macs.find(key);
  const bool frozen = d.state.duplicate_macs.contains(key);
  const uint32_t sequence = local != nullptr ? local_sequence(d, key, *local, remote, frozen) : 0;
  if (frozen) {
    d.facts.warnings.emit(
        subject("network", key.first),
        fmt::format("MAC {} moves between sites so often that two hosts must have it, so its "
                    "routes are neither sent nor used",
                    key.second));
  } else if (local != nullptr && (remote == nullptr || stays_local(d, key, sequence, *remote))) {
    d.bridging->home_macs.emit(key, {local->at.tep, sequence});
  } else if (remote != nullptr) {
    d.facts.macs.emit(key, {.origin = MacEntry::Origin::remote, .at = {remote->tep, remote->vni}});
  }
}

}  // namespace

void mac_mobility(Derivation& d) {
  for_each_in(d.bridging->evpn_macs, [&d](const MacKey& key, const auto&) { place_mac(d, key); });
}

}  // namespace routing
}  // namespace weft::net
