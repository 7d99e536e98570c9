#include "views/views.hpp"

#include <fmt/chrono.h>

#include <ranges>

#include "net/why.hpp"
#include "south/bgp/speaker.hpp"
#include "south/switch/switches.hpp"
#include "views/activity.hpp"
#include "views/alerts.hpp"

namespace weft::views {
namespace {

using Findings = std::vector<Problem>;

/// A flat or VLAN network works only on hosts that map it. Those with a port on it are problems already.
void find_unmapped_networks(const Backend& backend, Findings& findings) {
  const net::Derivation& derived = backend.derivation;
  for (const auto& [id, only] : derived.switching.segments) {
    const net::Segment& segment = only.front();
    if (!segment.is_provider() || derived.hosts.gateway_candidates.contains(segment.physical_network))
      continue;
    // The external network of an Internet VPN needs no wire.
    if (segment.external && derived.l3vpn.vpn_claims.contains({net::Kind::network, id})) continue;
    findings.push_back(
        {Severity::warning, "network", id.to_string(),
         fmt::format("no host maps its physical network, {}: set other_config:provider_mappings",
                     quote(segment.physical_network))});
  }
}

/// Each family that is in use, with the first VPN that uses it.
std::map<bgp::Family, net::Ref> families_in_use(const net::Derivation& derivation) {
  std::map<bgp::Family, net::Ref> users;
  const auto use = [&](bgp::Family family, const net::Ref& user) {
    net::Ref& first = users.try_emplace(family, user).first->second;
    first = std::min(first, user);
  };
  for (const auto& [id, only] : derivation.routing.vrfs) {
    const net::Vrf& vrf = only.front();
    if (vrf.import_targets.empty() && vrf.export_targets.empty()) continue;
    for (const IpFamily family : vrf.families) {
      const bgp::Family mpls = family == IpFamily::v4 ? bgp::Family::vpnv4 : bgp::Family::vpnv6;
      use(vrf.l3vni ? bgp::Family::evpn : mpls, vrf.owner);
    }
  }
  for (const auto& [network, evpn] : derivation.evpn.evpns)
    use(bgp::Family::evpn, {net::Kind::vpn, evpn.front().vpn});
  if (derivation.gateway.upstream_claims.size() != 0) users.try_emplace(bgp::Family::ipv6_unicast);
  return users;
}

/// A family that the operator has left out of one neighbour is a choice, unless no neighbour has it.
void find_missing_families(const Backend& backend, Findings& findings) {
  const south::SpeakerStatus speaker = backend.speaker.status();
  for (const auto& [family, user] : families_in_use(backend.derivation)) {
    const std::string needed =
        fmt::format("{}, which {} needs", name_of(family),
                    user == net::Ref{} ? "advertise_tenant_prefixes" : label_of(backend.state, user));
    bool offered = speaker.neighbors.empty();
    for (const south::NeighborStatus& neighbor : speaker.neighbors) {
      if (!is_offered(backend.state, neighbor.address, family)) continue;
      offered = true;
      if (neighbor.state != south::BgpState::established ||
          std::ranges::count(neighbor.families, family) != 0)
        continue;
      findings.push_back(
          {Severity::warning, "neighbor", neighbor.address.to_string(),
           fmt::format("it does not offer {}: enable that on the peer, or leave it out of this "
                       "neighbour's address families",
                       needed)});
    }
    if (!offered)
      findings.push_back({Severity::warning, "bgp", "", "no neighbour is configured for " + needed});
  }
}

struct Unimported {
  size_t count = 0;
  bgp::RouteKey first;
};

/// By neighbour and targets.
using UnimportedRoutes = std::map<std::pair<IpAddress, std::vector<Rt>>, Unimported>;

UnimportedRoutes unimported_routes(const net::Derivation& derivation) {
  // Each import target, and whether it takes EVPN routes or MPLS ones.
  HashSet<std::pair<Rt, bool>> imported;
  for (const auto& [id, vrf] : derivation.routing.vrfs) {
    for (const Rt& target : vrf.front().import_targets)
      imported.emplace(target, vrf.front().l3vni.has_value());
  }
  for (const auto& [target, networks] : derivation.evpn.importers) imported.emplace(target, true);

  UnimportedRoutes routes;
  for (const auto& [key, paths] : derivation.state.rib) {
    if (key.type == bgp::RouteType::unicast) continue;
    const bool evpn = key.type != bgp::RouteType::vpn;
    for (const model::Path& path : paths) {
      const bgp::Forwarding& forwarding = path.forwarding();
      if (std::ranges::any_of(forwarding.targets,
                              [&](const Rt& rt) { return imported.contains({rt, evpn}); }))
        continue;
      // A route reflector gives each member of a cluster the others' routes.
      if (derivation.hosts.tep_claims.contains(forwarding.next_hop.to_v4().value_or(Ipv4{}))) continue;
      Unimported& group = routes[{path.peer(), forwarding.targets}];
      if (group.count++ == 0 || key < group.first) group.first = key;
    }
  }
  return routes;
}

void find_unimported_routes(const Backend& backend, Findings& findings) {
  constexpr size_t most_listed = 20;
  const UnimportedRoutes routes = unimported_routes(backend.derivation);
  for (const auto& [source, group] : routes | std::views::take(most_listed)) {
    const auto& [peer, targets] = source;
    const auto& [count, first] = group;
    const bool only_mac = first.type == bgp::RouteType::evpn_mac && first.prefix.length() == 0;
    findings.push_back(
        {Severity::warning, "neighbor", peer.to_string(),
         fmt::format("no VPN imports its {} route for {}{}, with {}", name_of(first.family()),
                     only_mac ? first.mac.to_string() : first.prefix.to_string(),
                     count > 1 ? fmt::format(" or {} more", count - 1) : "", net::targets_text(targets))});
  }
  if (routes.size() > most_listed) {
    findings.push_back({Severity::warning, "bgp", "",
                        fmt::format("no VPN imports the routes with {} further sets of targets",
                                    routes.size() - most_listed)});
  }
}

/// Returns the figures of what was compared.
json::object find_uncompared(const Backend& backend, const Comparison& comparison, Findings& findings) {
  const auto late = [&](std::string kind, std::string id) {
    findings.push_back({Severity::error, std::move(kind), std::move(id), "it could not be compared in time"});
  };
  size_t flows = 0;
  for (const south::SwitchStatus& host : backend.switches.status()) {
    if (comparison.hosts.contains(host.id)) {
      flows += host.flows;
    } else if (backend.state.connected_hosts.contains(host.id)) {
      late("host", host.id.to_string());
    }
  }
  for (const std::string& name : comparison.busy_devices) late("device", name);
  const size_t devices = backend.state.connected_vteps.size();
  return {{"hosts", comparison.hosts.size()},
          {"flows", flows},
          {"devices", devices - std::min(devices, comparison.busy_devices.size())}};
}

/// The latest first. Those after the first `known` were found by this check, and so are findings too.
json::array recent_repairs(const Backend& backend, uint64_t known, Findings& findings) {
  json::array all;
  for (const Activity::Repair& repair : backend.activity->repairs | std::views::reverse) {
    Problem finding{Severity::warning, repair.kind, repair.id};
    const bool is_new = all.size() < backend.activity->repairs_made - known;
    json::array differences;
    for (const std::string& difference : repair.differences) {
      differences.push_back(foreign_text(difference));
      finding.message = "repaired just now: " + difference;
      if (is_new) findings.push_back(finding);
    }
    all.push_back(json::object{
        {"time", fmt::format("{:%FT%TZ}", fmt::gmtime(std::chrono::system_clock::to_time_t(repair.time)))},
        {"kind", repair.kind},
        {"id", foreign_text(repair.id)},
        {"name", subject_name(backend.state, finding)},
        {"count", repair.count},
        {"differences", std::move(differences)}});
  }
  if (const uint64_t made = backend.activity->repairs_made - known; made > all.size()) {
    findings.push_back(
        {Severity::warning, "check", "",
         fmt::format("{} more repairs were made just now, and are not listed", made - all.size())});
  }
  return all;
}

}  // namespace

json::object check_report(const Backend& backend, const Comparison& comparison, uint64_t known_repairs) {
  Findings findings = alerts(backend);
  std::erase_if(findings, [](const Problem& alert) { return alert.kind == "settings"; });
  find_unmapped_networks(backend, findings);
  find_missing_families(backend, findings);
  find_unimported_routes(backend, findings);
  json::object compared = find_uncompared(backend, comparison, findings);
  json::array repairs = recent_repairs(backend, known_repairs, findings);

  std::ranges::sort(findings);
  return {{"ok", findings.empty()},
          {"compared", std::move(compared)},
          {"findings", describe_all(backend.state, findings)},
          {"repairs", std::move(repairs)}};
}

}  // namespace weft::views
