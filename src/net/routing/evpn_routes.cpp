// EVPN routes of types 2 and 3, in both directions (RFC 7432, RFC 8365).
#include "model/parse.hpp"
#include "net/bridging.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

/// A type 3 route without a PMSI tunnel is taken to mean its originator.
std::optional<Ipv4> tunnel_end_of(const bgp::RouteKey& key, const bgp::Forwarding& forwarding) {
  if (key.type == bgp::RouteType::evpn_mac) return forwarding.next_hop.to_v4();
  if (forwarding.pmsi && forwarding.pmsi->endpoint != Ipv4{}) return forwarding.pmsi->endpoint;
  return key.prefix.address().to_v4();
}

constexpr std::string_view no_tunnel_end =
    "EVPN routes are ignored unless their tunnel end is an IPv4 unicast address";

void import_into(Derivation& d, const Uuid& network, const bgp::RouteKey& key, const model::Path& path,
                 Ipv4 tep) {
  const bgp::Forwarding& forwarding = path.forwarding();
  const Vni own = d.bridging->evpns.find(network)->vni;
  const bool for_floods = key.type == bgp::RouteType::evpn_multicast;
  Vni vni = for_floods ? forwarding.pmsi.value_or(bgp::Pmsi{}).vni : Vni{path.labels.first};
  if (vni == Vni{}) vni = own;

  d.facts.tunnel_sources.emit({tep, model::TunnelType::vxlan}, true);
  if (for_floods) {
    d.bridging->flood_peers.emit(network, {tep, vni});
    return;
  }
  const RemoteMac remote{forwarding.mobility.value_or(bgp::Mobility{}), path.rank(), tep, vni, path.peer()};
  d.bridging->remote_macs.emit({network, key.mac}, remote);
  d.bridging->evpn_macs.emit({network, key.mac});
  const IpAddress& address = key.prefix.address();
  if (!address.is_unspecified() && !address.is_multicast()) {
    d.bridging->remote_addresses.emit({network, address}, {remote, key.mac});
  }
}

bgp::Advertisement mac_advertisement(const Evpn& evpn, const HomeMac& home) {
  bgp::Advertisement advertisement{{IpAddress(home.tep), evpn.export_targets}, {evpn.vni.value}};
  if (home.sequence > 0) advertisement.forwarding.mobility = bgp::Mobility{home.sequence};
  return advertisement;
}

/// Lets peers route to the address, too (RFC 9135 section 5.1).
void add_routed_vni(Derivation& d, const Uuid& network, const IpAddress& address, Ipv4 tep,
                    bgp::Advertisement& advertisement) {
  for (const Membership& member : d.facts.network_memberships.all(network)) {
    if (member.role != Membership::Role::home || !member.cidr.contains(address)) continue;
    const Vrf& vrf = *d.facts.vrfs.find(member.vrf);
    std::vector<Rt>& targets = advertisement.forwarding.targets;
    if (!vrf.l3vni || targets.size() + vrf.export_targets.size() > model::most_export_targets) return;
    advertisement.labels.second = vrf.l3vni->value;
    advertisement.forwarding.router_mac = mac_of_host(tep);
    for (const Rt& target : vrf.export_targets) {
      if (std::ranges::find(targets, target) == targets.end()) targets.push_back(target);
    }
    return;
  }
}

/// Peers differ in which of the three addresses they flood to, so all are the tunnel end.
void ask_for_floods(Derivation& d, const Uuid& network, Ipv4 tep) {
  const Evpn* evpn = d.bridging->evpns.find(network);
  if (evpn == nullptr || !evpn->rd) return;
  d.outputs.advertisements.emit(
      {.type = bgp::RouteType::evpn_multicast, .rd = *evpn->rd, .prefix = Prefix::host(IpAddress(tep))},
      {.forwarding = {
           .next_hop = IpAddress(tep), .targets = evpn->export_targets, .pmsi = bgp::Pmsi{evpn->vni, tep}}});
}

bool is_bridged(const bgp::RouteKey& key) {
  const bool names_host =
      key.type == bgp::RouteType::evpn_mac && !key.mac.is_multicast() && !key.mac.is_zero();
  return names_host || key.type == bgp::RouteType::evpn_multicast;
}

void import_bridged(Derivation& d, const bgp::RouteKey& key, const model::Path& path) {
  for (const Rt& target : path.forwarding().targets) {
    for (const Uuid& network : d.bridging->importers.all(target)) {
      if (const auto tep = bridged_tunnel_end(d, network, key, path.forwarding())) {
        import_into(d, network, key, path, *tep);
      } else if (tep.error() == no_tunnel_end) {
        d.facts.warnings.emit(subject("neighbor", path.peer()), std::string(no_tunnel_end));
      }
    }
  }
}

}  // namespace

std::expected<Ipv4, std::string_view> bridged_tunnel_end(const Derivation& d, const Uuid& network,
                                                         const bgp::RouteKey& key,
                                                         const bgp::Forwarding& forwarding) {
  const std::optional<Ipv4> tep = tunnel_end_of(key, forwarding);
  if (!tep || *tep == Ipv4{} || IpAddress(*tep).is_multicast()) return std::unexpected(no_tunnel_end);
  if (d.facts.tep_claims.contains(*tep) || d.bridging->device_teps.contains(*tep))
    return std::unexpected("its tunnel end is in this site");
  // Another tag is another broadcast domain of a VLAN-aware bundle (RFC 8365 section 5.1.3).
  const uint32_t tag = ByteReader(key.ethernet_tag).u32();
  if (tag != 0 && tag != d.bridging->evpns.find(network)->vni.value)
    return std::unexpected("its Ethernet tag is neither 0 nor the EVPN's VNI");
  return *tep;
}

void routing::evpn_imports(Derivation& d) {
  const auto import_paths = [&d](const bgp::RouteKey& key, const model::Paths& paths) {
    for (const model::Path& path : paths) import_bridged(d, key, path);
  };
  for_each_in(d.state.rib, import_paths, is_bridged);
}

void advertise_neighbor(Derivation& d, const Uuid& network, const IpAddress& address,
                        const Neighbor& neighbor) {
  const Evpn* evpn = d.bridging->evpns.find(network);
  if (evpn == nullptr || !evpn->rd) return;
  const HomeMac* home = d.bridging->home_macs.find({network, neighbor.mac});
  if (home == nullptr) return;
  bgp::Advertisement advertisement = mac_advertisement(*evpn, *home);
  if (neighbor.at && neighbor.at->on_host()) add_routed_vni(d, network, address, home->tep, advertisement);
  d.outputs.advertisements.emit({bgp::RouteType::evpn_mac, *evpn->rd, Prefix::host(address), neighbor.mac},
                                std::move(advertisement));
}

void routing::evpn_routes(Derivation& d) {
  for_each_in(d.bridging->home_macs, [&d](const MacKey& key, const Values<HomeMac>& home) {
    const Evpn& evpn = *d.bridging->evpns.find(key.first);
    if (!evpn.rd) return;
    d.outputs.advertisements.emit({.type = bgp::RouteType::evpn_mac, .rd = *evpn.rd, .mac = key.second},
                                  mac_advertisement(evpn, home.front()));
  });
  for_each_in(d.facts.local_ports, [&d](const std::pair<HostId, Uuid>& key, const auto&) {
    ask_for_floods(d, key.second, d.facts.chassis.find(key.first)->tep);
  });
  for_each_in(d.bridging->flood_devices, [&d](const Uuid& network, const Values<Ipv4>& teps) {
    for (const Ipv4 tep : teps) ask_for_floods(d, network, tep);
  });
}

}  // namespace weft::net
