// Each VRF's RDs, targets, families and labels.
#include "net/l3vpn/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

template <class T>
void merge_into(std::vector<T>& sorted, const auto& more) {
  sorted.insert(sorted.end(), more.begin(), more.end());
  std::ranges::sort(sorted);
  sorted.erase(std::ranges::unique(sorted).begin(), sorted.end());
}

Label label_for(Derivation& d, const Vrf& vrf, IpFamily family) {
  if (vrf.rds.empty() || vrf.l3vni || !vrf.has(family)) return {};
  const auto number =
      d.state.labels.number_for(fmt::format("IPv{} of {}", static_cast<int>(family), vrf.owner));
  if (!number) d.report<cause::no_label>(subject(vrf.owner));
  return {static_cast<uint32_t>(number.value_or(0))};
}

/// With the RDs, targets and families that the user gave it.
Vrf configured_vrf(Derivation& d, const Ref& owner) {
  Vrf vrf{.owner = owner};
  if (owner.kind == Kind::vpn) {
    const model::Vpn& vpn = *d.state.vpns.find(owner.id);
    vrf.rds = d.l3vpn.vpns.find(owner.id)->rds;
    vrf.l3vni = vpn.vni;
    vrf.local_pref = vpn.local_pref.value_or(vrf.local_pref);
    vrf.med = vpn.med;
    vrf.communities = vpn.communities;
    vrf.prefixes_in = vpn.prefixes_in;
    vrf.prefixes_out = vpn.prefixes_out;
    merge_into(vrf.import_targets, vpn.import_targets);
    merge_into(vrf.export_targets, vpn.export_targets);
  } else if (owner.kind == Kind::bgp_vrf) {
    vrf.rds = {{ByteReader(owner.id.bytes).array<8>()}};
  }
  for (const Rd& rd : vrf.rds) {
    if (const model::BgpVrf* configured = d.state.bgp_vrfs.find(rd)) {
      merge_into(vrf.import_targets, configured->import_targets);
      merge_into(vrf.export_targets, configured->export_targets);
      merge_into(vrf.families, configured->families);
    }
  }
  return vrf;
}

/// Whatever a private VPN's targets say, its routers reach an Internet VPN only through their gateways.
void keep_apart_from_internet(Derivation& d, InternalId id, Vrf& vrf) {
  for (const Rt& target : vrf.import_targets) {
    // A target that the Internet VPN only imports may be this VPN's own.
    const bool own = std::ranges::binary_search(vrf.export_targets, target);
    if (std::ranges::any_of(d.l3vpn.internet_targets.all(target),
                            [&](const InternetUse& use) { return use.exported || !own; }))
      vrf.internet_imports.push_back(target);
  }
  std::erase_if(vrf.export_targets, [&](const Rt& target) {
    bool left_out = false;
    for (const auto& [exported, internet] : d.l3vpn.internet_targets.all(target)) {
      left_out |= exported && d.l3vpn.internet_users.contains(id);
      if (exported && left_out) {
        d.report<cause::target_left_off>(subject(vrf.owner), target, subject(internet));
      } else {
        d.report<cause::target_leaks>(subject(vrf.owner), target, subject(internet));
      }
    }
    return left_out;
  });
}

void find_internet_targets(Derivation& d, InternalId /*vrf*/, const Ref& owner) {
  if (!is_internet_vpn(d, owner)) return;
  const Vrf vrf = configured_vrf(d, owner);
  for (const Rt& target : vrf.export_targets) d.l3vpn.internet_targets.emit(target, {true, owner});
  for (const Rt& target : vrf.import_targets) {
    if (!std::ranges::binary_search(vrf.export_targets, target))
      d.l3vpn.internet_targets.emit(target, {false, owner});
  }
}

void assemble_vrf(Derivation& d, InternalId id, const Ref& owner) {
  Vrf vrf = configured_vrf(d, owner);
  merge_into(vrf.families, d.routing.vrf_families.all(id));
  if (!is_internet_vpn(d, owner)) keep_apart_from_internet(d, id, vrf);
  for (const Rd& rd : vrf.rds) d.l3vpn.vrf_with_rd.emit(rd, id);
  if (owner.kind == Kind::bgp_vrf && vrf.families.empty()) vrf.families = {IpFamily::v4, IpFamily::v6};
  vrf.ipv4_label = label_for(d, vrf, IpFamily::v4);
  vrf.ipv6_label = label_for(d, vrf, IpFamily::v6);
  for (const IpFamily family : vrf.families) {
    for (const Rt& target : vrf.import_targets)
      d.l3vpn.importers.emit({target, family}, {id, vrf.l3vni.has_value()});
  }
  for (const Rt& target : vrf.import_targets) d.outputs.memberships.emit(target, {});
  d.routing.vrfs.emit(id, std::move(vrf));
}

}  // namespace

bool is_internet_vpn(const Derivation& d, const Ref& owner) {
  return owner.kind == Kind::vpn &&
         std::ranges::any_of(d.state.vpns.find(owner.id)->networks, [&](const Uuid& id) {
           const Segment* segment = d.switching.segments.find(id);
           return segment != nullptr && segment->external;
         });
}

void add_vrf_rules(Derivation& d) {
  Rules(d, "VRFs")
      .reads(d.switching.segments, d.routing.vrf_families, d.l3vpn.internet_users, d.l3vpn.vpns)
      .writes(d.routing.vrfs, d.l3vpn.importers, d.l3vpn.internet_targets, d.l3vpn.vrf_with_rd)
      .for_each_in(d.routing.vrf_owners, find_internet_targets)
      .for_each_in(d.routing.vrf_owners, assemble_vrf);
}

}  // namespace weft::net
