// EVPN routes of types 2 and 3, in both directions (RFC 7432, RFC 8365).
#include "net/l3vpn/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

/// A type 3 route without a PMSI tunnel is taken to mean its originator.
std::optional<Ipv4> tunnel_end_of(const bgp::RouteKey& key, const bgp::Forwarding& forwarding) {
  if (key.type != bgp::RouteType::evpn_multicast) return forwarding.next_hop.to_v4();
  if (forwarding.pmsi && forwarding.pmsi->endpoint != Ipv4{}) return forwarding.pmsi->endpoint;
  return key.prefix.address().to_v4();
}

constexpr std::string_view no_tunnel_end =
    "EVPN routes are ignored unless their tunnel end is an IPv4 unicast address";
constexpr std::string_view in_this_site = "its tunnel end is in this site";
constexpr std::string_view other_tag = "its Ethernet tag is not the EVPN's";

void import_into(Derivation& d, const Uuid& network, const bgp::RouteKey& key, const model::Path& path) {
  const bgp::Forwarding& forwarding = path.forwarding();
  const auto usable = bridged_tunnel_end(d, network, key, path);
  if (!usable && usable.error() != in_this_site && usable.error() != other_tag)
    d.report<cause::unusable_route>(subject("neighbor", path.peer()), usable.error());
  if (!usable) return;
  d.hosts.tunnel_sources.emit({usable->tep, model::TunnelType::vxlan}, true);
  if (key.type == bgp::RouteType::evpn_multicast) {
    d.evpn.flood_peers.emit(network, *usable);
    return;
  }
  const std::vector<FloodPeer> ends = ends_of_segment(d, network, forwarding.overlay.esi, *usable);
  if (ends.empty()) return;
  const IpAddress& address = key.prefix.address();
  // Guests know their default routers by link-local addresses, and drop one that answers as a host (RFC 4861
  // section 7.2.5).
  const RemoteMac remote{forwarding.mobility.value_or(bgp::Mobility{}),
                         path.rank(),
                         ends.front().tep,
                         ends.front().vni,
                         path.peer(),
                         forwarding.overlay.esi,
                         forwarding.is_router.value_or(address.is_link_local())};
  d.evpn.remote_macs.emit({network, key.mac}, remote);
  d.evpn.evpn_macs.emit({network, key.mac});
  if (!address.is_unspecified() && !address.is_multicast()) {
    d.evpn.remote_addresses.emit({network, address}, {remote, key.mac});
  }
}

bgp::RouteKey own_key(const Evpn& evpn, bgp::RouteType type, const Prefix& prefix, Mac mac = {}) {
  Bytes tag;
  ByteWriter(tag).u32(evpn.ethernet_tag);
  return {type, evpn.rd.value_or(Rd{}), prefix, mac, ByteReader(tag).array<4>()};
}

bgp::Advertisement mac_advertisement(const Evpn& evpn, const HomeMac& home) {
  bgp::Advertisement advertisement{evpn.attributes, {evpn.vni.value}};
  advertisement.forwarding.next_hop = IpAddress(home.tep);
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
    if (!vrf.l3vni || !permits(vrf.prefixes_out, Prefix::host(address)) ||
        targets.size() + vrf.export_targets.size() > model::most_export_targets)
      return;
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
    bgp::Advertisement advertisement{evpn.attributes};
    advertisement.forwarding.next_hop = IpAddress(tep);
    advertisement.forwarding.pmsi = bgp::Pmsi{evpn.vni, tep};
    d.outputs.advertisements.emit(own_key(evpn, bgp::RouteType::evpn_multicast, Prefix::host(IpAddress(tep))),
                                  std::move(advertisement));
  };
  const Chassis* server = d.l2gw.device_servers.find(network);
  for (const Chassis& host : d.switching.network_hosts.all(network)) {
    if (server == nullptr || host != *server || d.switching.local_ports.contains({host.id, network}))
      ask(host.tep);
  }
  for (const Ipv4 tep : d.l2gw.flood_devices.all(network)) ask(tep);
}

/// Peers take VXLAN only from tunnel ends that they know. A host that routes into a network but has no port
/// on it wants no floods, so it is made known by a MAC of its own.
void introduce_routing_hosts(Derivation& d, const Uuid& network, const Values<HostId>& hosts) {
  const Evpn& evpn = *d.evpn.evpns.find(network);
  for (const HostId id : hosts) {
    const Chassis* host = d.hosts.chassis.find(id);
    if (!evpn.rd || host == nullptr || d.switching.local_ports.contains({id, network})) continue;
    d.outputs.advertisements.emit(own_key(evpn, bgp::RouteType::evpn_mac, {}, mac_of_host(host->tep)),
                                  mac_advertisement(evpn, {host->tep}));
  }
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
  d.outputs.advertisements.emit(own_key(evpn, bgp::RouteType::evpn_mac, {}, mac),
                                mac_advertisement(evpn, home));
}

}  // namespace

std::expected<FloodPeer, std::string_view> bridged_tunnel_end(const Derivation& d, const Uuid& network,
                                                              const bgp::RouteKey& key,
                                                              const model::Path& path) {
  const bgp::Forwarding& forwarding = path.forwarding();
  const Evpn& evpn = *d.evpn.evpns.find(network);
  // Another tag is another broadcast domain of a VLAN-aware bundle (RFC 8365 section 5.1.3).
  const uint32_t tag = ByteReader(key.ethernet_tag).u32();
  if (tag != evpn.ethernet_tag && (evpn.ethernet_tag != 0 || tag != evpn.vni.value))
    return std::unexpected(other_tag);
  const bool for_floods = key.type == bgp::RouteType::evpn_multicast;
  if (for_floods && forwarding.pmsi && !forwarding.pmsi->usable)
    return std::unexpected("type 3 routes are ignored unless their tunnel is ingress replication over IPv4");
  const std::optional<Ipv4> tep = tunnel_end_of(key, forwarding);
  if (!tep || *tep == Ipv4{} || IpAddress(*tep).is_multicast() || !forwarding.next_hop.to_v4())
    return std::unexpected(no_tunnel_end);
  if (d.hosts.tep_claims.contains(*tep) || d.l2gw.device_teps.contains(*tep))
    return std::unexpected(in_this_site);
  const Vni given = for_floods ? forwarding.pmsi.value_or(bgp::Pmsi{}).vni : Vni{path.labels.first};
  const Vni vni = given == Vni{} ? evpn.vni : given;
  if (const auto why = why_not_vxlan(forwarding, vni == evpn.vni); !why.empty()) return std::unexpected(why);
  return FloodPeer{*tep, vni};
}

std::string_view why_not_vxlan(const bgp::Forwarding& forwarding, bool has_own_vni) {
  const bgp::Encapsulations& allowed = forwarding.encapsulations;
  if (allowed.named && !allowed.vxlan) return "EVPN routes are ignored unless their encapsulation is VXLAN";
  // RFC 8365 section 5.1.3: such a route is for MPLS unless configuration says otherwise.
  if (!allowed.named && !has_own_vni)
    return "EVPN routes with no encapsulation and another VNI are ignored: it may be an MPLS label";
  return {};
}

void add_evpn_import_rules(Derivation& d) {
  Rules(d, "EVPN imports")
      .reads(d.hosts.tep_claims, d.evpn.aliases, d.evpn.evpns, d.evpn.importers, d.evpn.segment_ends,
             d.l2gw.device_teps)
      .writes(d.hosts.tunnel_sources, d.evpn.evpn_macs, d.evpn.flood_peers, d.evpn.remote_addresses,
              d.evpn.remote_macs)
      .for_each_in(d.state.rib, import_bridged, is_bridged);
}

void advertise_neighbor(Derivation& d, const Uuid& network, const IpAddress& address,
                        const Neighbor& neighbor, const HomeMac& home) {
  const Evpn& evpn = *d.evpn.evpns.find(network);
  if (!evpn.rd) return;
  bgp::Advertisement advertisement = mac_advertisement(evpn, home);
  if (neighbor.at && neighbor.at->on_host()) add_routed_vni(d, network, address, home.tep, advertisement);
  d.outputs.advertisements.emit(own_key(evpn, bgp::RouteType::evpn_mac, Prefix::host(address), neighbor.mac),
                                std::move(advertisement));
}

void add_evpn_advertisement_rules(Derivation& d) {
  Rules(d, "EVPN advertisements")
      .reads(d.hosts.chassis, d.switching.local_ports, d.switching.network_hosts, d.l2gw.device_servers,
             d.l2gw.flood_devices)
      .for_each_in(d.evpn.home_macs, advertise_mac)
      .for_each_in(d.evpn.routing_hosts, introduce_routing_hosts)
      .for_each_in(d.evpn.evpns, ask_for_floods);
}

}  // namespace weft::net
