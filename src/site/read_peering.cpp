// The vpns, bgp and tunnel_endpoints sections.
#include <algorithm>

#include "model/keys.hpp"
#include "site/draft.hpp"
#include "wire/bgp/family.hpp"

namespace weft::site {
namespace {

std::vector<bgp::Family> read_families(const Item& in) {
  std::vector<bgp::Family> families;
  for (const Item& item : in.items()) {
    const auto word = item.choice({"vpnv4", "vpnv6", "evpn", "ipv6-unicast"});
    for (const bgp::Family family : bgp::all_families) {
      if (word == name_of(family)) families.push_back(family);
    }
  }
  return families;
}

json::object numbered(bgp::Family family) {
  const auto [afi, safi] = bgp::afi_safi_of(family);
  return {{"afi", afi}, {"safi", safi}};
}

std::optional<uint64_t> read_as(const Item& in) { return in.required().number(1, UINT32_MAX - 1); }

void read_bgp_router(Draft& draft, const Item& in, const std::string& owner) {
  Object* router = draft.declare(Kind::bgp_router, "", in, owner);
  if (router == nullptr) return;
  json::object& out = router->wanted;
  put(out, "local-as", read_as(in["as"]));
  put(out, "router-id", in["router_id"].as<Ipv4>());
  put(out, "keepalive", in["keepalive"].number(0, UINT16_MAX));
  put(out, "holdtime", in["hold_time"].number(0, UINT16_MAX));
  put(out, "stalepath-time", in["stale_time"].number(0, 4095));
  out["announce-fbit"] = in["forwarding_bit"].boolean(true);
  // These may have been stored before there was an AS.
  for (const bgp::Family family : bgp::all_families) {
    const auto found = draft.catalog().objects().find({Kind::multipath, model::key_text(family)});
    if (found != draft.catalog().objects().end()) found->second.parent = router;
  }
  for (const bgp::Family family : read_families(in["multipath"])) {
    Object* part = draft.declare_part(*router, Kind::multipath, model::key_text(family), in["multipath"]);
    if (part == nullptr) continue;
    part->wanted = numbered(family);
    part->wanted["multipath-enabled"] = true;
  }
}

void read_neighbor(Draft& draft, const Item& in, const std::string& owner) {
  const auto address = in.key_as<IpAddress>();
  if (!address) return;
  // A comma in an unquoted MD5 key makes its end a key of the mapping.
  in.allow({"as", "families", "md5_password", "multihop", "source", "port", "prefix_limit"}, false);
  Object* neighbor = draft.declare(Kind::bgp_neighbor, address->to_string(), in, owner);
  if (neighbor == nullptr) return;
  json::object& out = neighbor->wanted;
  out["address"] = neighbor->key;
  put(out, "remote-as", read_as(in["as"]));
  put(out, "port", in["port"].number(1, UINT16_MAX));
  put(out, "prefix-limit", in["prefix_limit"].number(1, UINT32_MAX));
  if (const auto hops = in["multihop"].number(1, UINT8_MAX))
    out["ebgp-multihop"] = json::object{{"nhops", *hops}};
  if (const auto source = in["source"].as<IpAddress>())
    out["update-source"] = json::object{{"source-ip", source->to_string()}};
  json::array families;
  for (const bgp::Family family : read_families(in["families"])) families.push_back(numbered(family));
  if (!families.empty()) out["address-families"] = std::move(families);
  if (const auto key = in["md5_password"].text().value_or(neighbor->stored_text(md5_leaf)); !key.empty())
    out[md5_leaf] = key;
}

json::array with_common(const Item& in, std::string_view own) {
  json::array targets = in["targets"].list<Rt>();
  for (const json::value& target : in[own].list<Rt>()) targets.push_back(target);
  return targets;
}

void read_vrf(Draft& draft, const Item& in, const std::string& owner) {
  const auto rd = in.key_as<Rd>();
  in.allow({"targets", "import_targets", "export_targets", "families"});
  Object* vrf = rd ? draft.declare(Kind::bgp_vrf, rd->to_string(), in, owner) : nullptr;
  if (vrf == nullptr) return;
  json::array families;
  for (const Item& item : in["families"].items())
    families.push_back(
        numbered(item.choice({"ipv4", "ipv6"}) == "ipv6" ? bgp::Family::vpnv6 : bgp::Family::vpnv4));
  vrf->wanted = {{"rd", vrf->key},
                 {"import-rts", with_common(in, "import_targets")},
                 {"export-rts", with_common(in, "export_targets")},
                 {"address-families-vrf", std::move(families)}};
}

void read_bgp_route(Draft& draft, const Item& in, const std::string& owner) {
  in.allow({"rd", "to", "via", "label"});
  const auto rd = in["rd"].required().as<Rd>();
  const auto prefix = read_prefix(in["to"].required());
  json::object out;
  put(out, "rd", rd);
  put(out, "prefix-len", prefix);
  put(out, "nexthop", in["via"].required().as<Ipv4>());
  put(out, "label", in["label"].required().number(16, highest_label.value));
  if (!rd || !prefix) return;
  if (Object* route = draft.declare(Kind::bgp_network, model::key_text(std::pair(*rd, *prefix)), in, owner))
    route->wanted = std::move(out);
}

void read_max_paths(Draft& draft, const Item& in, const std::string& owner) {
  const auto rd = in.key_as<Rd>();
  const auto paths = in.number(1, model::most_paths);
  if (!rd || !paths) return;
  if (Object* limit = draft.declare(Kind::max_paths, rd->to_string(), in, owner))
    limit->wanted = {{"rd", limit->key}, {"maxpaths", *paths}};
}

void read_tunnel_endpoint(Draft& draft, const Item& in, const std::string& owner) {
  const auto address = in.key_as<Ipv4>();
  for (const Item& item : in.items()) {
    const auto type = item.choice({"mpls-over-gre", "vxlan"});
    if (!address || !type) continue;
    if (Object* endpoint =
            draft.declare(Kind::tunnel_endpoint, fmt::format("{} {}", *address, *type), item, owner)) {
      endpoint->wanted = {{"ip-address", address->to_string()},
                          {"tunnnel-type", "odl-interface:tunnel-type-" + *type}};
    }
  }
}

}  // namespace

void read_vpns(Draft& draft) {
  for (Object* vpn : draft.declared(Kind::vpn)) {
    const Item& in = vpn->at;
    json::object& out = vpn->wanted;
    in.allow(
        {"id", "type", "rd", "targets", "import_targets", "export_targets", "vni", "routers", "networks"});
    out["type"] = in["type"].choice({"l3", "l2"}).value_or("l3");
    out["route_distinguishers"] = in["rd"].list<Rd>();
    out["route_targets"] = in["targets"].list<Rt>();
    out["import_targets"] = in["import_targets"].list<Rt>();
    out["export_targets"] = in["export_targets"].list<Rt>();
    out["vni"] = nullptr;
    put(out, "vni", read_vni(in["vni"]));
    out["networks"] = draft.resolve_all(Kind::network, in["networks"]);
    out["routers"] = draft.resolve_all(Kind::router, in["routers"]);
    if (out["type"] == "l2" && !out["routers"].as_array().empty())
      in["routers"].refuse("a VPN of type l2 holds only networks");
    // createL3VPN stores more than a file can say, such as the tenant.
    if (!vpn->stored || !vpn->owner.empty()) continue;
    for (const auto& [name, value] : vpn->stored->as_object()) out.emplace(name, value);
  }
}

void read_peering(Draft& draft, const File& file) {
  const Item in = file.root["bgp"];
  in.allow({"as", "router_id", "neighbors", "multipath", "keepalive", "hold_time", "stale_time",
            "forwarding_bit", "vrfs", "max_paths", "routes"});
  // A file may add neighbours and leave the AS to another.
  const Item::Words own{"as",        "router_id",  "multipath",     "keepalive",
                        "hold_time", "stale_time", "forwarding_bit"};
  if (std::ranges::any_of(own, [&](std::string_view key) { return in[key].given(); }))
    read_bgp_router(draft, in, file.owner);
  for (const Item& entry : in["neighbors"].entries()) read_neighbor(draft, entry, file.owner);
  for (const Item& entry : in["vrfs"].entries()) read_vrf(draft, entry, file.owner);
  for (const Item& entry : in["max_paths"].entries()) read_max_paths(draft, entry, file.owner);
  for (const Item& item : in["routes"].items()) read_bgp_route(draft, item, file.owner);
  for (const Item& entry : file.root["tunnel_endpoints"].entries())
    read_tunnel_endpoint(draft, entry, file.owner);
}

}  // namespace weft::site
