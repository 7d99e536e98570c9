// EVPN routes of types 2 and 3, in both directions (RFC 7432, RFC 8365).
#include "net/l3vpn/explain.hpp"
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

void import_into(Derivation& d, const Uuid& network, const bgp::RouteKey& key, const model::Path& path) {
  const bgp::Forwarding& forwarding = path.forwarding();
  const auto usable = bridged_tunnel_end(d, network, key, forwarding);
  if (!usable && usable.error() == no_tunnel_end)
    d.report<cause::unusable_route>(subject("neighbor", path.peer()), no_tunnel_end);
  if (!usable) return;
  const Ipv4 tep = *usable;
  const Vni own = d.evpn.evpns.find(network)->vni;
  const bool for_floods = key.type == bgp::RouteType::evpn_multicast;
  Vni vni = for_floods ? forwarding.pmsi.value_or(bgp::Pmsi{}).vni : Vni{path.labels.first};
  if (vni == Vni{}) vni = own;

  d.hosts.tunnel_sources.emit({tep, model::TunnelType::vxlan}, true);
  if (for_floods) {
    d.evpn.flood_peers.emit(network, {tep, vni});
    return;
  }
  const RemoteMac remote{forwarding.mobility.value_or(bgp::Mobility{}), path.rank(), tep, vni, path.peer()};
  d.evpn.remote_macs.emit({network, key.mac}, remote);
  d.evpn.evpn_macs.emit({network, key.mac});
  const IpAddress& address = key.prefix.address();
  if (!address.is_unspecified() && !address.is_multicast()) {
    d.evpn.remote_addresses.emit({network, address}, {remote, key.mac});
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
  for (const Membership& member : d.routing.network_memberships.all(network)) {
    if (member.role != Membership::Role::home || !member.cidr.contains(address)) continue;
    const Vrf& vrf = *d.routing.vrfs.find(member.vrf);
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

void ask_for_floods(Derivation& d, const Uuid& network, const Evpn& evpn) {
  if (!evpn.rd) return;
  // Peers differ in which of the three addresses they flood to, so all are the tunnel end.
  const auto ask = [&](Ipv4 tep) {
    d.outputs.advertisements.emit(
        {.type = bgp::RouteType::evpn_multicast, .rd = *evpn.rd, .prefix = Prefix::host(IpAddress(tep))},
        {.forwarding = {
             .next_hop = IpAddress(tep), .targets = evpn.export_targets, .pmsi = bgp::Pmsi{evpn.vni, tep}}});
  };
  const Chassis* server = d.l2gw.device_servers.find(network);
  for (const Chassis& host : d.switching.network_hosts.all(network)) {
    if (server == nullptr || host != *server || d.switching.local_ports.contains({host.id, network}))
      ask(host.tep);
  }
  for (const Ipv4 tep : d.l2gw.flood_devices.all(network)) ask(tep);
}

bool is_bridged(const bgp::RouteKey& key) {
  const bool names_host =
      key.type == bgp::RouteType::evpn_mac && !key.mac.is_multicast() && !key.mac.is_zero();
  return names_host || key.type == bgp::RouteType::evpn_multicast;
}

void import_bridged(Derivation& d, const bgp::RouteKey& key, const model::Paths& paths) {
  for (const model::Path& path : paths) {
    for (const Rt& target : path.forwarding().targets) {
      for (const Uuid& network : d.evpn.importers.all(target)) import_into(d, network, key, path);
    }
  }
}

void advertise_mac(Derivation& d, const Uuid& network, Mac mac, const HomeMac& home) {
  const Evpn& evpn = *d.evpn.evpns.find(network);
  if (!evpn.rd) return;
  d.outputs.advertisements.emit({.type = bgp::RouteType::evpn_mac, .rd = *evpn.rd, .mac = mac},
                                mac_advertisement(evpn, home));
}

}  // namespace

std::expected<Ipv4, std::string_view> bridged_tunnel_end(const Derivation& d, const Uuid& network,
                                                         const bgp::RouteKey& key,
                                                         const bgp::Forwarding& forwarding) {
  const std::optional<Ipv4> tep = tunnel_end_of(key, forwarding);
  if (!tep || *tep == Ipv4{} || IpAddress(*tep).is_multicast()) return std::unexpected(no_tunnel_end);
  if (d.hosts.tep_claims.contains(*tep) || d.l2gw.device_teps.contains(*tep))
    return std::unexpected("its tunnel end is in this site");
  // Another tag is another broadcast domain of a VLAN-aware bundle (RFC 8365 section 5.1.3).
  const uint32_t tag = ByteReader(key.ethernet_tag).u32();
  if (tag != 0 && tag != d.evpn.evpns.find(network)->vni.value)
    return std::unexpected("its Ethernet tag is neither 0 nor the EVPN's VNI");
  return *tep;
}

void add_evpn_import_rules(Derivation& d) {
  Rules(d, "EVPN imports")
      .reads(d.hosts.tep_claims, d.evpn.evpns, d.evpn.importers, d.l2gw.device_teps)
      .writes(d.hosts.tunnel_sources, d.evpn.evpn_macs, d.evpn.flood_peers, d.evpn.remote_addresses,
              d.evpn.remote_macs)
      .for_each_in(d.state.rib, import_bridged, is_bridged);
}

void advertise_neighbor(Derivation& d, const Uuid& network, const IpAddress& address,
                        const Neighbor& neighbor) {
  const Evpn* evpn = d.evpn.evpns.find(network);
  if (evpn == nullptr || !evpn->rd) return;
  const HomeMac* home = d.evpn.home_macs.find({network, neighbor.mac});
  if (home == nullptr) return;
  bgp::Advertisement advertisement = mac_advertisement(*evpn, *home);
  if (neighbor.at && neighbor.at->on_host()) add_routed_vni(d, network, address, home->tep, advertisement);
  d.outputs.advertisements.emit({bgp::RouteType::evpn_mac, *evpn->rd, Prefix::host(address), neighbor.mac},
                                std::move(advertisement));
}

void add_evpn_advertisement_rules(Derivation& d) {
  Rules(d, "EVPN advertisements")
      .reads(d.switching.local_ports, d.switching.network_hosts, d.l2gw.device_servers, d.l2gw.flood_devices)
      .for_each_in(d.evpn.home_macs, advertise_mac)
      .for_each_in(d.evpn.evpns, ask_for_floods);
}

}  // namespace weft::net
