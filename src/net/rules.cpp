#include "net/rules.hpp"

namespace weft::net {

uint64_t seniority(Derivation& d, std::string_view claimant, std::string_view claimed) {
  const auto key = claimed.empty() ? std::string(claimant) : fmt::format("{} on {}", claimant, claimed);
  return d.state.seniority.number_for(key).value_or(UINT64_MAX);
}

std::optional<InternalId> internal_id(Derivation& d, const Ref& owner, std::string_view use) {
  if (const auto number = d.state.internal_ids.number_for(fmt::format("{} of {}", use, owner))) {
    return InternalId{static_cast<uint32_t>(*number)};
  }
  d.report<cause::no_internal_id>(subject(owner));
  return std::nullopt;
}

bool is_guarded(const model::State& state, const model::Port& port) {
  if (port.role != model::PortRole::guest) return false;
  if (port.port_security) return *port.port_security;
  const model::Network* network = state.networks.find(port.network);
  return network == nullptr || network->port_security;
}

// Neutron refuses allowed address pairs on a port without port security.
bool may_hold(const model::State& state, const model::Port& port, const IpAddress& address) {
  return port.has_pair_for(address) || !is_guarded(state, port);
}

std::optional<Chassis> elect_host(Derivation& d, const std::string& role,
                                  const std::string& physical_network) {
  const auto& hosts = d.hosts.gateway_candidates.all(physical_network);
  const auto winner = d.state.subnet_hosts.elect(role, std::vector(hosts.begin(), hosts.end()));
  return winner ? std::optional(*d.hosts.chassis.find({*winner})) : std::nullopt;
}

void keep_resolved(Derivation& d, HostId host, const Membership& member, const IpAddress& address) {
  if (!member.address) return;
  const InternalId network = d.switching.segments.find(member.network)->id;
  d.outputs.services.emit(host, Resolution{member.network, network, address, *member.address, member.mac});
}

namespace {

/// A host with the VRF then needs those of the router that the path leads to.
void link_vrfs(Derivation& d, InternalId vrf, const Path& path) {
  const auto* hop = std::get_if<ToOtherRouter>(&path.hop);
  if (hop == nullptr) return;
  const ActiveRouter& router = *d.routing.routers.find(*d.switching.named.find(hop->router));
  d.routing.vrf_links.emit(vrf, hop->vrf);
  d.routing.vrf_links.emit(vrf, router.vrf);
  if (router.outside && router.outside->via_vpn) d.routing.vrf_links.emit(vrf, router.outside->vrf);
}

}  // namespace

void offer(Derivation& d, InternalId vrf, const Prefix& prefix, Origin origin, const Path& path,
           std::optional<uint32_t> local_pref) {
  offer_into(d.routing.candidates, d, vrf, prefix, origin, path, local_pref);
}

void offer_into(Relation<RouteKey, Candidate>& table, Derivation& d, InternalId vrf, const Prefix& prefix,
                Origin origin, const Path& path, std::optional<uint32_t> local_pref) {
  link_vrfs(d, vrf, path);
  const Vrf& exporter = *d.routing.vrfs.find(vrf);
  const model::PathRank rank{.local_pref = local_pref.value_or(exporter.local_pref)};
  table.emit({vrf, prefix}, {.preference = {.origin = origin, .rank = rank}, .path = path});
  for (const Rt& target : exporter.export_targets) {
    for (const auto& [importer, uses_evpn] : d.l3vpn.importers.all({target, prefix.family()})) {
      if (importer == vrf) continue;
      link_vrfs(d, importer, path);
      const bool from_internet = d.routing.vrfs.find(importer)->imports_internet_by(target);
      table.emit({importer, prefix},
                 {.preference = {from_internet, Origin::imported, origin, rank, vrf}, .path = path});
    }
  }
}

void offer_privately(Derivation& d, InternalId vrf, const Prefix& prefix, Origin origin, const Hop& hop) {
  link_vrfs(d, vrf, {hop});
  const model::PathRank rank{.local_pref = d.routing.vrfs.find(vrf)->local_pref};
  d.routing.candidates.emit({vrf, prefix}, {.preference = {.origin = origin, .rank = rank}, .path = {hop}});
}

const Membership* interface_towards(Derivation& d, const Uuid& router, const IpAddress& address) {
  const auto& members = d.routing.router_memberships.all(router);
  const auto member =
      std::ranges::find_if(members, [&](const auto& on) { return on.cidr.contains(address); });
  return member != members.end() ? &*member : nullptr;
}

Path path_to(const Derivation& d, const Membership& member, const Neighbor& neighbor) {
  const Segment& segment = *d.switching.segments.find(member.network);
  Path path{.hop = ToNeighbor{segment.id, segment.mtu, member.mac, neighbor.mac, neighbor.at}};
  if (neighbor.at && neighbor.at->on_host()) path.via = neighbor.at->tep;
  return path;
}

}  // namespace weft::net
