#include <algorithm>

#include "model/parse.hpp"
#include "wire/bgp/message.hpp"

namespace weft::model {
namespace {

// The kernel's limit, and NetVirt's.
constexpr size_t longest_md5_password = 80;

uint32_t read_as_number(JsonField in) {
  // 0 and the last are reserved (RFC 7607, RFC 7300), and AS_TRANS is only a stand-in (RFC 6793).
  const auto as = in.number<uint32_t>(1, UINT32_MAX - 1);
  if (as == bgp::as_trans) in.refuse("23456 is reserved");
  return as;
}

Ipv4 read_unicast_ipv4(JsonField in) {
  const auto address = in.as<Ipv4>();
  if (address == Ipv4{} || IpAddress(address).is_multicast()) in.refuse("must be a unicast address");
  return address;
}

void read_seconds(JsonField in, std::chrono::seconds& seconds, uint16_t most = UINT16_MAX) {
  if (in.given()) seconds = std::chrono::seconds(in.number<uint16_t>(0, most));
}

bgp::Family read_family(JsonField in) {
  const std::string afi = in["afi"].scalar();
  const auto family = family_numbered(afi, in["safi"].scalar());
  if (!family) in["safi"].refuse(family.error().message);
  return family.value_or(bgp::Family::vpnv4);
}

template <class T>
void add_once(std::vector<T>& values, T value) {
  if (std::ranges::find(values, value) == values.end()) values.push_back(value);
}

void read_zone_members(JsonField in, TransportZone& zone) {
  for (const JsonField& vtep : in["vteps"].items()) {
    vtep.allow_only({"dpn-id", "ip-address", "portname", "option-of-tunnel", "option-tunnel-tos", "weight"});
    if (const JsonField tos = vtep["option-tunnel-tos"]; tos.given() && tos.scalar() != "0") {
      tos.refuse("is not implemented");
    }
    const HostId host{vtep["dpn-id"].number<uint64_t>()};
    if (!zone.hosts.emplace(host, read_unicast_ipv4(vtep["ip-address"])).second) {
      vtep["dpn-id"].refuse("is listed twice");
    }
  }
  if (!in["device-vteps"].items().empty()) {
    in["device-vteps"].refuse("is not implemented: a hardware VTEP joins by connecting to the OVSDB port");
  }
}

}  // namespace

Result<bgp::Family> family_numbered(std::string_view afi, std::string_view safi) {
  const bool vpn = safi == "128" || safi == "5";
  if (afi == "1" && vpn) return bgp::Family::vpnv4;
  if (afi == "2" && vpn) return bgp::Family::vpnv6;
  if (afi == "2" && safi == "1") return bgp::Family::ipv6_unicast;
  if ((afi == "25" || afi == "3") && (safi == "70" || safi == "6")) return bgp::Family::evpn;
  return fail("AFI {} with SAFI {} is not implemented; use 1/128 (VPNv4), 2/128 (VPNv6), 25/70 (EVPN) or 2/1",
              quote(afi), quote(safi));
}

Result<TunnelType> tunnel_type_named(std::string_view name) {
  for (const std::string_view prefix : {"odl-interface:", "tunnel-type-"}) {
    if (name.starts_with(prefix)) name.remove_prefix(prefix.size());
  }
  for (const TunnelType type : {TunnelType::mpls_over_gre, TunnelType::vxlan}) {
    if (name == name_of(type)) return type;
  }
  return fail("tunnel type {} is not implemented; use mpls-over-gre or vxlan", quote(name));
}

std::string_view name_of(TunnelType type) { return type == TunnelType::vxlan ? "vxlan" : "mpls-over-gre"; }

BgpRouter read_bgp_router(JsonField in) {
  in.allow_only({"local-as", "router-id", "stalepath-time", "announce-fbit", "keepalive", "holdtime"});
  BgpRouter router;
  router.as = read_as_number(in["local-as"]);
  router.router_id = in["router-id"].optional<Ipv4>();
  if (router.router_id == Ipv4{}) in["router-id"].refuse("must not be 0.0.0.0");
  read_seconds(in["stalepath-time"], router.stale_time, bgp::longest_restart_time);
  router.announce_forwarding = in["announce-fbit"].boolean(router.announce_forwarding);
  read_seconds(in["keepalive"], router.keepalive);
  read_seconds(in["holdtime"], router.hold_time);
  // RFC 4271 section 4.2.
  const auto hold = router.hold_time.count();
  if (hold == 1 || hold == 2) in["holdtime"].refuse("must be 0 or at least 3");
  if (hold != 0 && router.keepalive.count() == 0) in["keepalive"].refuse("can be 0 only if holdtime is");
  return router;
}

BgpNeighbor read_bgp_neighbor(JsonField in) {
  in.allow_only({"address", "remote-as", "port", "tcp-md5-signature-password", "ebgp-multihop",
                 "update-source", "address-families", "prefix-limit"});
  in["ebgp-multihop"].allow_only({"nhops", "peer-ip"});
  in["update-source"].allow_only({"source-ip", "peer-ip"});
  BgpNeighbor neighbor;
  neighbor.as = read_as_number(in["remote-as"]);
  neighbor.port = in["port"].optional_number<uint16_t>(1).value_or(neighbor.port);
  neighbor.md5_password = in["tcp-md5-signature-password"].text();
  if (neighbor.md5_password.size() > longest_md5_password) {
    in["tcp-md5-signature-password"].refuse(fmt::format("is longer than {} bytes", longest_md5_password));
  }
  neighbor.multihop = in["ebgp-multihop"]["nhops"].optional_number<uint8_t>(1);
  neighbor.source = in["update-source"]["source-ip"].optional<IpAddress>();
  if (const auto address = in["address"].optional<IpAddress>()) {
    if (address->is_unspecified() || address->is_multicast())
      in["address"].refuse("must be a unicast address");
    if (neighbor.source && neighbor.source->family() != address->family()) {
      in["update-source"]["source-ip"].refuse("must be of the same family as the neighbour's address");
    }
  }
  for (const JsonField& item : in["address-families"].items()) {
    item.allow_only({"afi", "safi", "peer-ip"});
    add_once(neighbor.families, read_family(item));
  }
  neighbor.prefix_limit = in["prefix-limit"].optional_number<uint32_t>(1);
  return neighbor;
}

BgpVrf read_bgp_vrf(JsonField in) {
  in.allow_only({"rd", "import-rts", "export-rts", "address-families-vrf"});
  BgpVrf vrf{.import_targets = in["import-rts"].at_most(most_import_targets).list<Rt>(),
             .export_targets = in["export-rts"].at_most(most_export_targets).list<Rt>()};
  for (const JsonField& item : in["address-families-vrf"].items()) {
    item.allow_only({"afi", "safi"});
    const bgp::Family family = read_family(item);
    if (family != bgp::Family::vpnv4 && family != bgp::Family::vpnv6) {
      item["safi"].refuse(
          "a VRF takes 1/128 and 2/128; for EVPN use createEVPN, or createL3VPN with an l3vni");
    }
    add_once(vrf.families, family == bgp::Family::vpnv4 ? IpFamily::v4 : IpFamily::v6);
  }
  return vrf;
}

BgpNetwork read_bgp_network(JsonField in) {
  in.allow_only({"rd", "prefix-len", "afi", "nexthop", "label", "bgp_control_plane_type", "encap-type"});
  in["bgp_control_plane_type"].choice<bool>({{"PROTOCOL_L3VPN", true}, {"PROTOCOL_ANY", true}}, true);
  in["encap-type"].choice<bool>({{"GRE", true}, {"MPLS", true}}, true);
  const auto afi = in["afi"].optional_number<uint8_t>(1, 2);
  const auto prefix = in["prefix-len"].optional<Prefix>();
  if (afi && prefix && (afi == 1) != prefix->address().is_v4()) {
    in["afi"].refuse("does not match the prefix: 1 is IPv4 and 2 is IPv6");
  }
  return {read_unicast_ipv4(in["nexthop"]),
          {in["label"].number<uint32_t>(lowest_label.value, highest_label.value)}};
}

bool read_multipath(JsonField in) {
  in.allow_only({"afi", "safi", "multipath-enabled"});
  in["multipath-enabled"].require();
  return in["multipath-enabled"].boolean(false);
}

unsigned read_max_paths(JsonField in) {
  in.allow_only({"rd", "maxpaths"});
  return in["maxpaths"].number<unsigned>(1, most_paths);
}

engine::Only read_tunnel_endpoint(JsonField in) {
  // The three n's are NetVirt's.
  in.allow_only({"ip-address", "tunnnel-type"});
  read_unicast_ipv4(in["ip-address"]);
  return {};
}

TransportZone read_transport_zone(JsonField in) {
  in.allow_only({"zone-name", "tunnel-type", "vteps", "device-vteps", "subnets"});
  if (const JsonField type = in["tunnel-type"];
      type.given() && tunnel_type_named(type.text()) != TunnelType::vxlan) {
    type.refuse("hosts are meshed by VXLAN only");
  }
  TransportZone zone;
  read_zone_members(in, zone);
  for (const JsonField& subnet : in["subnets"].items()) read_zone_members(subnet, zone);
  return zone;
}

}  // namespace weft::model
