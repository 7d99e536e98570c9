#include "derive/rules.hpp"

namespace weft::derive {

Subject subject(const Ref& ref) { return subject(std::string(kind_name(ref.kind)), ref.id); }

uint64_t seniority(Derivation& d, std::string_view claimant, std::string_view claimed) {
  const auto key = claimed.empty() ? std::string(claimant) : fmt::format("{} on {}", claimant, claimed);
  return d.state.seniority.number_for(key).value_or(UINT64_MAX);
}

std::optional<InternalId> internal_id(Derivation& d, const Ref& owner, std::string_view use) {
  if (const auto number = d.state.internal_ids.number_for(fmt::format("{} of {}", use, owner))) {
    return InternalId{static_cast<uint32_t>(*number)};
  }
  d.facts.waiting.emit(subject(owner),
                       "no internal id is left: there are too many networks, routers and VPNs");
  return std::nullopt;
}

bool may_leave(const Derivation& d, const Prefix& prefix) {
  return prefix.family() == IpFamily::v6 &&
         (d.options.export_unique_local || !prefix.address().is_unique_local());
}

void offer(Derivation& d, InternalId vrf, const Prefix& prefix, Origin origin, const Path& path) {
  d.facts.candidates.emit({vrf, prefix}, {.preference = {.origin = origin}, .path = path});
  for (const Rt& target : d.facts.vrfs.find(vrf)->export_targets) {
    for (const auto& [importer, evpn] : d.facts.importers.all({target, prefix.family()})) {
      if (importer == vrf) continue;
      const bool from_internet = d.facts.vrfs.find(importer)->imports_internet_by(target);
      d.facts.candidates.emit({importer, prefix},
                              {.preference = {from_internet, Origin::imported, origin, vrf}, .path = path});
    }
  }
}

Path path_to(Derivation& d, const Membership& member, const Neighbor& neighbor) {
  const Segment& segment = *d.facts.segments.find(member.network);
  Path path{.hop = ToNeighbor{segment.id, segment.mtu, member.mac, neighbor.mac, neighbor.at}};
  if (neighbor.at && neighbor.at->on_host()) path.via = neighbor.at->tep;
  return path;
}

}  // namespace weft::derive
