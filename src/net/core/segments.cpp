// Which networks are active, with which VNI or VLAN, and their subnets.
#include "net/rules.hpp"

namespace weft::net {
namespace {

/// Nothing for a network that leaves its VNI to Weft.
std::optional<SegmentKey> segment_key(const model::Network& network) {
  switch (network.type) {
    case model::NetworkType::flat: return SegmentKey{network.physical_network, 0};
    case model::NetworkType::vlan:
      return SegmentKey{network.physical_network, network.segmentation_id.value_or(0)};
    case model::NetworkType::vxlan: break;
  }
  return network.segmentation_id ? std::optional(SegmentKey{"", *network.segmentation_id}) : std::nullopt;
}

std::string describe_segment(const SegmentKey& key) {
  const auto& [physical_network, number] = key;
  if (physical_network.empty()) return fmt::format("VNI {}", number);
  if (number == 0) return fmt::format("the flat network on {}", quote(physical_network));
  return fmt::format("VLAN {} on {}", number, quote(physical_network));
}

void claim_segment(Derivation& d, const SegmentKey& key, const Ref& claimant, bool yields = false) {
  const auto& [physical_network, number] = key;
  const std::string stored_name = physical_network.empty()
                                      ? fmt::format("VNI {}", number)
                                      : fmt::format("VLAN {} of {}", number, physical_network);
  const uint64_t since = seniority(d, claimant.to_string(), stored_name);
  d.switching.segment_claims.emit(key, {yields ? since | uint64_t{1} << 63 : since, claimant});
}

/// An EVPN may also just repeat its network's.
bool needs_own_vni(Derivation& d, const model::Vpn& vpn) {
  if (!vpn.vni || vpn.type == model::VpnType::l3) return vpn.vni.has_value();
  bool has_network = false;
  for (const Uuid& id : vpn.networks) {
    const model::Network* network = d.state.networks.find(id);
    if (network == nullptr) continue;
    if (network->segmentation_id == vpn.vni->value && network->other_overlay.empty()) return false;
    has_network = true;
  }
  return has_network;
}

/// The first claimant with the same type of network. A GRE network and a VXLAN one may share an id.
const Ref& first_of_its_type(Derivation& d, const Values<Claim<Ref>>& claims, const Ref& claimant) {
  const auto type_of = [&](const Ref& ref) {
    return ref.kind == Kind::network ? d.state.networks.find(ref.id)->other_overlay : "";
  };
  return std::ranges::find_if(claims,
                              [&](const auto& claim) { return type_of(claim.by) == type_of(claimant); })
      ->by;
}

void report_losers(Derivation& d, const SegmentKey& key, const Values<Claim<Ref>>& claims) {
  for (const auto& claim : claims) {
    if (const Ref& first = first_of_its_type(d, claims, claim.by); first != claim.by)
      d.report<cause::segment_taken>(subject(claim.by), describe_segment(key), subject(first),
                                     kind_name(first.kind));
  }
}

void activate_network(Derivation& d, const Uuid& id, const model::Network& network) {
  const Ref self{Kind::network, id};
  const auto key = segment_key(network);
  if (!network.admin_up || (key && first_of_its_type(d, d.switching.segment_claims.all(*key), self) != self))
    return;
  const auto internal = internal_id(d, self, "id");
  if (!internal) return;

  Segment segment{
      .id = *internal, .vni = {internal->value}, .mtu = network.mtu, .external = network.external};
  if (key && key->physical_network.empty() && d.switching.segment_claims.find(*key)->by == self)
    segment.vni = {key->number};
  if (key) segment.physical_network = key->physical_network;
  if (network.type == model::NetworkType::vlan) segment.vlan = network.segmentation_id;
  d.switching.mtus.emit({}, network.mtu);
  d.switching.segments.emit(id, std::move(segment));
  d.switching.named.emit(*internal, id);
}

void claim_for_network(Derivation& d, const Uuid& id, const model::Network& network) {
  if (const auto key = segment_key(network))
    claim_segment(d, *key, {Kind::network, id}, !network.other_overlay.empty());
}

void claim_for_vpn(Derivation& d, const Uuid& id, const model::Vpn& vpn) {
  if (needs_own_vni(d, vpn)) claim_segment(d, {"", vpn.vni->value}, {Kind::vpn, id});
}

void attach_subnet(Derivation& d, const Uuid& id, const model::Subnet& subnet) {
  if (!d.state.networks.contains(subnet.network))
    return report_missing(d, subject("subnet", id), {Kind::network, subnet.network});
  d.switching.subnets_of.emit(subnet.network, {subnet.cidr, id});
}

}  // namespace

void add_segment_rules(Derivation& d) {
  Rules(d, "networks")
      .writes(d.switching.mtus, d.switching.named, d.switching.segment_claims, d.switching.segments,
              d.switching.subnets_of, d.problems.conflicts)
      .for_each_in(d.state.networks, claim_for_network)
      .for_each_in(d.state.vpns, claim_for_vpn)
      .for_each_in(d.switching.segment_claims, report_losers)
      .for_each_in(d.state.networks, activate_network)
      .for_each_in(d.state.subnets, attach_subnet);
}

}  // namespace weft::net
