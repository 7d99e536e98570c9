// BGP and the tunnels to gateways. They are stored in NetVirt's shape, and are the bgp and tunnel_endpoints
// sections of a site file.
#include <algorithm>

#include "net/core/schema/shared.hpp"
#include "wire/bgp/message.hpp"

namespace weft::model {
namespace {

constexpr std::string_view md5_leaf = "tcp-md5-signature-password";
const FieldOptions as_number{.required = true, .least = 1, .most = UINT32_MAX - 1};

uint32_t parse_as_number(JsonField in) {
  // 0 and the last are reserved (RFC 7607, RFC 7300), and AS_TRANS is only a stand-in (RFC 6793).
  const auto as = in.number<uint32_t>(as_number.least, as_number.most);
  if (as == bgp::as_trans) in.refuse("23456 is reserved");
  return as;
}

bgp::Family parse_family(JsonField in) {
  const std::string afi = in["afi"].scalar();
  const auto family = family_numbered(afi, in["safi"].scalar());
  if (!family) in["safi"].refuse(family.error().message);
  return family.value_or(bgp::Family::vpnv4);
}

template <class T>
void add_once(std::vector<T>& values, T value) {
  if (std::ranges::find(values, value) == values.end()) values.push_back(value);
}

std::vector<bgp::Family> read_families(const Item& in) {
  std::vector<bgp::Family> families;
  for (const Item& item : in.items()) {
    const auto word = item.choice({"vpnv4", "vpnv6", "evpn", "ipv6-unicast", "rt-constraint"});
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

// The router.

std::optional<Ipv4> parse_router_id(JsonField in) {
  const auto id = in.optional<Ipv4>();
  if (id == Ipv4{}) in.refuse("must not be 0.0.0.0");
  return id;
}

void check_timers(JsonField in, BgpRouter& router) {
  // RFC 4271 section 4.2.
  const auto hold = router.hold_time.count();
  if (hold == 1 || hold == 2) in["holdtime"].refuse("must be 0 or at least 3");
  if (hold != 0 && router.keepalive.count() == 0) in["keepalive"].refuse("can be 0 only if holdtime is");
}

const Fields<BgpRouter> bgp_router_fields{
    .all = {field("local-as", "as", &BgpRouter::as, as_number, parse_as_number),
            field("router-id", "router_id", &BgpRouter::router_id, {}, parse_router_id),
            field("stalepath-time", "stale_time", &BgpRouter::stale_time,
                  {.most = bgp::longest_restart_time}),
            field("announce-fbit", "forwarding_bit", &BgpRouter::announce_forwarding),
            field("keepalive", "keepalive", &BgpRouter::keepalive, {.most = UINT16_MAX}),
            field("holdtime", "hold_time", &BgpRouter::hold_time, {.most = UINT16_MAX})},
    .check = check_timers,
    .refuses_others = true};

const Fields<bool> multipath_fields{
    .all = {custom_field<bool>("afi", "", "integer"), custom_field<bool>("safi", "", "integer"),
            custom_field<bool>("multipath-enabled", "enabled", "boolean",
                               [](JsonField in, bool& enabled) {
                                 in.require();
                                 enabled = in.boolean(false);
                               })},
    .describe =
        [](const bool& enabled, Description& shown) {
          shown.out["family"] = name_of(parse_key<bgp::Family>(shown.object->key).value());
          if (!enabled) shown.out["enabled"] = false;
        },
    .refuses_others = true};

void read_bgp_router(Draft& draft, const Item& in, const std::string& owner) {
  Object* router = draft.declare(Kind::bgp_router, "", in, owner);
  if (router == nullptr) return;
  draft.read_fields(*router);
  // These may have been stored before there was an AS.
  for (const bgp::Family family : bgp::all_families) {
    const auto found = draft.catalog().objects().find({Kind::multipath, key_text(family)});
    if (found != draft.catalog().objects().end()) found->second.parent = router;
  }
  for (const bgp::Family family : read_families(in["multipath"])) {
    Object* part = draft.declare_part(*router, Kind::multipath, key_text(family), in["multipath"]);
    if (part == nullptr) continue;
    part->wanted = numbered(family);
    part->wanted["multipath-enabled"] = true;
  }
}

void write_bgp_router(Export& out, const Object& router, json::object& entry, json::object& file) {
  for (const Object* part : router.parts) {
    json::object family = describe(out.catalog(), *part, part->stored.value());
    if (!family.contains("enabled")) list_in(entry, "multipath").push_back(family["family"]);
  }
  file["bgp"] = std::move(entry);
}

// Neighbours.

std::string parse_md5_password(JsonField in) {
  // The kernel's limit, and NetVirt's.
  constexpr size_t longest = 80;
  if (in.text().size() > longest) in.refuse(fmt::format("is longer than {} bytes", longest));
  return std::string(in.text());
}

void parse_multihop(JsonField in, BgpNeighbor& neighbor) {
  in.allow_only({"nhops", "peer-ip"});
  neighbor.multihop = in["nhops"].optional_number<uint8_t>(1);
}

void parse_update_source(JsonField in, BgpNeighbor& neighbor) {
  in.allow_only({"source-ip", "peer-ip"});
  neighbor.source = in["source-ip"].optional<IpAddress>();
}

void check_neighbor_address(JsonField in, BgpNeighbor& neighbor) {
  const auto address = in.optional<IpAddress>();
  if (!address) return;
  if (address->is_unspecified() || address->is_multicast()) in.refuse("must be a unicast address");
  if (neighbor.source && neighbor.source->family() != address->family())
    in.parent()["update-source"]["source-ip"].refuse("must be of the same family as the neighbour's address");
}

void parse_neighbor_families(JsonField in, BgpNeighbor& neighbor) {
  for (const JsonField& item : in.items()) {
    item.allow_only({"afi", "safi", "peer-ip"});
    add_once(neighbor.families, parse_family(item));
  }
}

void describe_neighbor(const BgpNeighbor& neighbor, Description& shown) {
  for (const bgp::Family family : neighbor.families)
    list_in(shown.out, "families").emplace_back(name_of(family));
  put(shown.out, "multihop", neighbor.multihop);
  put(shown.out, "source", neighbor.source);
}

const Fields<BgpNeighbor> neighbor_fields{
    .all = {field("remote-as", "as", &BgpNeighbor::as, as_number, parse_as_number),
            field("port", "port", &BgpNeighbor::port, {.least = 1, .most = UINT16_MAX}),
            field(md5_leaf, "md5_password", &BgpNeighbor::md5_password, {.secret = true}, parse_md5_password),
            custom_field("ebgp-multihop", "multihop", "object", parse_multihop),
            custom_field("update-source", "source", "object", parse_update_source),
            custom_field("address", entry_key, "string", check_neighbor_address),
            custom_field("address-families", "families", "array", parse_neighbor_families),
            field("prefix-limit", "prefix_limit", &BgpNeighbor::prefix_limit,
                  {.least = 1, .most = UINT32_MAX}),
            field("allowas-in", "allowas_in", &BgpNeighbor::allowas_in, {.most = 10}),
            field("prefixes-in", "prefixes_in", &BgpNeighbor::prefixes_in, {.most = most_prefix_rules}),
            field("prefixes-out", "prefixes_out", &BgpNeighbor::prefixes_out, {.most = most_prefix_rules}),
            field("communities", "communities", &BgpNeighbor::communities, {.most = most_communities}),
            field("local-pref", "local_pref", &BgpNeighbor::local_pref, {.most = UINT32_MAX}),
            field("med", "med", &BgpNeighbor::med, {.most = highest_med}),
            field("graceful-shutdown", "graceful_shutdown", &BgpNeighbor::graceful_shutdown),
            field("bfd", "bfd", &BgpNeighbor::bfd),
            field("bfd-interval", "bfd_interval_ms", &BgpNeighbor::bfd_interval_ms,
                  {.least = least_bfd_interval_ms, .most = longest_bfd_interval_ms}),
            field("bfd-multiplier", "bfd_multiplier", &BgpNeighbor::bfd_multiplier,
                  {.least = 2, .most = UINT8_MAX}),
            field("bfd-multihop", "bfd_multihop", &BgpNeighbor::bfd_multihop)},
    .describe = describe_neighbor,
    .refuses_others = true};

void read_neighbor(Draft& draft, const Item& in, const std::string& owner) {
  const auto address = in.key_as<IpAddress>();
  if (!address) return;
  // A comma in an unquoted MD5 key makes its end a key of the mapping.
  in.allow(resource_of(Kind::bgp_neighbor).keys, false);
  Object* neighbor = draft.declare(Kind::bgp_neighbor, address->to_string(), in, owner);
  if (neighbor == nullptr) return;
  json::object& out = neighbor->wanted;
  out["address"] = neighbor->key;
  draft.read_fields(*neighbor);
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

void write_neighbor(Export& out, const Object& neighbor, json::object& entry, json::object& file) {
  mapping_in(mapping_in(file, "bgp"), "neighbors")[neighbor.key] = std::move(entry);
  if (neighbor.stored_text(md5_leaf).empty()) return;
  out.notes.emplace_back(
      fmt::format("the MD5 key of neighbour {} is left out; applying this file keeps the key that Weft has",
                  neighbor.key));
}

// VRFs, and their limits on paths.

void parse_vrf_families(JsonField in, BgpVrf& vrf) {
  for (const JsonField& item : in.items()) {
    item.allow_only({"afi", "safi"});
    const bgp::Family family = parse_family(item);
    if (family != bgp::Family::vpnv4 && family != bgp::Family::vpnv6) {
      item["safi"].refuse(
          "a VRF takes 1/128 and 2/128; for EVPN use createEVPN, or createL3VPN with an l3vni");
    }
    add_once(vrf.families, family == bgp::Family::vpnv4 ? IpFamily::v4 : IpFamily::v6);
  }
}

void describe_vrf(const BgpVrf& vrf, Description& shown) {
  merge_equal_targets(shown);
  for (const IpFamily family : vrf.families) list_in(shown.out, "families").emplace_back(family_word(family));
}

const Fields<BgpVrf> vrf_fields{
    .all = {custom_field<BgpVrf>("rd", entry_key, "string"),
            field("import-rts", "import_targets", &BgpVrf::import_targets,
                  {.most = most_import_targets, .read_by_hook = true}),
            field("export-rts", "export_targets", &BgpVrf::export_targets,
                  {.most = most_export_targets, .read_by_hook = true}),
            custom_field("address-families-vrf", "families", "array", parse_vrf_families)},
    .describe = describe_vrf,
    .refuses_others = true};

json::array with_common(const Item& in, std::string_view own) {
  json::array targets = in["targets"].list<Rt>();
  for (const json::value& target : in[own].list<Rt>()) targets.push_back(target);
  return targets;
}

void read_vrf(Draft& draft, const Item& in, const std::string& owner) {
  const auto rd = in.key_as<Rd>();
  in.allow(resource_of(Kind::bgp_vrf).keys);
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

void write_vrf(Export& /*out*/, const Object& vrf, json::object& entry, json::object& file) {
  mapping_in(mapping_in(file, "bgp"), "vrfs")[vrf.key] = std::move(entry);
}

const Fields<unsigned> max_paths_fields{
    .all = {custom_field<unsigned>("rd", entry_key, "string"),
            custom_field<unsigned>(
                "maxpaths", "paths", "integer",
                [](JsonField in, unsigned& paths) { paths = in.number<unsigned>(1, most_paths); })},
    .describe = [](const unsigned& paths, Description& shown) { shown.out["paths"] = paths; },
    .refuses_others = true};

void read_max_paths(Draft& draft, const Item& in, const std::string& owner) {
  const auto rd = in.key_as<Rd>();
  const auto paths = in.number(1, most_paths);
  if (!rd || !paths) return;
  if (Object* limit = draft.declare(Kind::max_paths, rd->to_string(), in, owner))
    limit->wanted = {{"rd", limit->key}, {"maxpaths", *paths}};
}

void write_max_paths(Export& /*out*/, const Object& limit, json::object& entry, json::object& file) {
  mapping_in(mapping_in(file, "bgp"), "max_paths")[limit.key] = entry["paths"];
}

// Routes that are advertised as given.

void check_route_type(JsonField given_afi, BgpNetwork& /*route*/) {
  const JsonField in = given_afi.parent();
  in["bgp_control_plane_type"].choice<bool>({{"PROTOCOL_L3VPN", true}, {"PROTOCOL_ANY", true}}, true);
  in["encap-type"].choice<bool>({{"GRE", true}, {"MPLS", true}}, true);
  const auto afi = given_afi.optional_number<uint8_t>(1, 2);
  const auto prefix = in["prefix-len"].optional<Prefix>();
  if (afi && prefix && (afi == 1) != prefix->address().is_v4()) {
    given_afi.refuse("does not match the prefix: 1 is IPv4 and 2 is IPv6");
  }
}

void describe_bgp_route(const BgpNetwork& /*route*/, Description& shown) {
  const auto [rd, prefix] = key_halves(shown.object->key);
  shown.out["rd"] = rd;
  shown.out["to"] = prefix;
}

const Fields<BgpNetwork> bgp_route_fields{
    .all = {custom_field<BgpNetwork>("rd", "rd", "string"),
            custom_field<BgpNetwork>("prefix-len", "to", "string"),
            custom_field<BgpNetwork>("bgp_control_plane_type", "", "string"),
            custom_field<BgpNetwork>("encap-type", "", "string"),
            custom_field("afi", "", "integer", check_route_type),
            field("nexthop", "via", &BgpNetwork::next_hop, {}, parse_unicast_ipv4),
            field("label", "label", &BgpNetwork::label,
                  {.required = true, .least = lowest_label.value, .most = highest_label.value})},
    .describe = describe_bgp_route,
    .refuses_others = true};

void read_bgp_route(Draft& draft, const Item& in, const std::string& owner) {
  const auto rd = in["rd"].required().as<Rd>();
  const auto prefix = in["to"].required().prefix();
  Object given{.kind = Kind::bgp_network, .at = in};
  put(given.wanted, "rd", rd);
  put(given.wanted, "prefix-len", prefix);
  draft.read_entry(given);
  if (!rd || !prefix) return;
  if (Object* route = draft.declare(Kind::bgp_network, key_text(std::pair(*rd, *prefix)), in, owner))
    route->wanted = std::move(given.wanted);
}

void write_bgp_route(Export& /*out*/, const Object& /*route*/, json::object& entry, json::object& file) {
  list_in(mapping_in(file, "bgp"), "routes").push_back(std::move(entry));
}

void read_bgp_section(Draft& draft, const Item& in, const std::string& owner) {
  in.allow(resource_of(Kind::bgp_router).keys);
  // A file may add neighbours and leave the AS to another.
  const auto is_given = [&](const Field& own) { return in[own.key].given(); };
  if (in["multipath"].given() || std::ranges::any_of(bgp_router_fields.all, is_given))
    read_bgp_router(draft, in, owner);
  for (const Item& entry : in["neighbors"].entries()) read_neighbor(draft, entry, owner);
  for (const Item& entry : in["vrfs"].entries()) read_vrf(draft, entry, owner);
  for (const Item& entry : in["max_paths"].entries()) read_max_paths(draft, entry, owner);
  for (const Item& item : in["routes"].items()) read_bgp_route(draft, item, owner);
}

// Tunnel endpoints.

const Fields<Only> endpoint_fields{
    .all = {custom_field<Only>("ip-address", entry_key, "string",
                               [](JsonField in, Only& /*nothing*/) { parse_unicast_ipv4(in); }),
            // The three n's are NetVirt's.
            custom_field<Only>("tunnnel-type", "", "string")},
    .refuses_others = true};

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

void read_tunnel_endpoints(Draft& draft, const Item& in, const std::string& owner) {
  for (const Item& entry : in.entries()) read_tunnel_endpoint(draft, entry, owner);
}

void write_tunnel_endpoint(Export& /*out*/, const Object& endpoint, json::object& /*entry*/,
                           json::object& file) {
  const auto [address, type] = key_halves(endpoint.key);
  list_in(mapping_in(file, "tunnel_endpoints"), address).emplace_back(type);
}

}  // namespace

std::vector<Resource> bgp_resources() {
  return {{.kind = Kind::bgp_router,
           .name = "bgp-router",
           .codec = stored_in(&State::bgp_router, bgp_router_fields),
           .layout = Layout::by_hooks,
           .section = "bgp",
           .keys = {"as", "router_id", "neighbors", "multipath", "keepalive", "hold_time", "stale_time",
                    "forwarding_bit", "vrfs", "max_paths", "routes"},
           .read_section = read_bgp_section,
           .write = write_bgp_router},
          {.kind = Kind::multipath,
           .name = "multipath",
           .codec = stored_in(&State::multipath, multipath_fields),
           .layout = Layout::by_hooks,
           .keys = {"family"},
           .link = [](Catalog& catalog, Object& part) { catalog.attach(part, Kind::bgp_router, ""); }},
          {.kind = Kind::bgp_neighbor,
           .name = "bgp-neighbor",
           .codec = stored_in(&State::bgp_neighbors, neighbor_fields),
           .layout = Layout::by_hooks,
           .keys = {"as", "families", "md5_password", "multihop", "source"},
           .export_order = {"as", "port"},
           .write = write_neighbor},
          {.kind = Kind::bgp_vrf,
           .name = "bgp-vrf",
           .codec = stored_in(&State::bgp_vrfs, vrf_fields),
           .layout = Layout::by_hooks,
           .keys = {"targets"},
           .write = write_vrf},
          {.kind = Kind::max_paths,
           .name = "max-paths",
           .codec = stored_in(&State::max_paths, max_paths_fields),
           .layout = Layout::by_hooks,
           .write = write_max_paths},
          {.kind = Kind::bgp_network,
           .name = "bgp-network",
           .codec = stored_in(&State::bgp_networks, bgp_route_fields),
           .layout = Layout::by_hooks,
           .write = write_bgp_route},
          {.kind = Kind::tunnel_endpoint,
           .name = "tunnel-endpoint",
           .codec = stored_in(&State::tunnel_endpoints, endpoint_fields),
           .layout = Layout::by_hooks,
           .section = "tunnel_endpoints",
           .read_section = read_tunnel_endpoints,
           .write = write_tunnel_endpoint}};
}

Result<bgp::Family> family_numbered(std::string_view afi, std::string_view safi) {
  const bool vpn = safi == "128" || safi == "5";
  if (afi == "1" && vpn) return bgp::Family::vpnv4;
  if (afi == "2" && vpn) return bgp::Family::vpnv6;
  if (afi == "2" && safi == "1") return bgp::Family::ipv6_unicast;
  if (afi == "1" && safi == "132") return bgp::Family::rt_constraint;
  if ((afi == "25" || afi == "3") && (safi == "70" || safi == "6")) return bgp::Family::evpn;
  return fail(
      "AFI {} with SAFI {} is not implemented; use 1/128 (VPNv4), 2/128 (VPNv6), 25/70 (EVPN), 2/1 or 1/132",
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

}  // namespace weft::model
