#include "cli/edits.hpp"

#include "base/ids.hpp"

namespace weft::cli {
namespace {

std::string bgp_path(std::string_view rest = "") { return fmt::format("/restconf/config/ebgp:bgp/{}", rest); }

std::string required(const std::string& value, std::string_view flag) {
  if (value.empty()) throw std::runtime_error(fmt::format("{} is required", flag));
  return value;
}

/// Leaves out what was not given.
json::object leaves(std::initializer_list<std::pair<std::string_view, std::string_view>> all) {
  json::object given;
  for (const auto& [name, value] : all) {
    if (!value.empty()) given[name] = value;
  }
  return given;
}

json::array array_of(const std::vector<std::string>& texts) {
  json::array array;
  for (const std::string& text : texts) array.emplace_back(text);
  return array;
}

void post_bgp(const Client& client, std::string_view child, json::value node) {
  json::object body;
  body[child] = std::move(node);
  client.call("POST", bgp_path(), body);
}

json::object family_named(std::string_view name) {
  if (name == "vpnv4" || name == "IPV_4") return {{"afi", 1}, {"safi", 128}};
  if (name == "vpnv6" || name == "IPV_6") return {{"afi", 2}, {"safi", 128}};
  if (name == "evpn" || name == "L2VPN") return {{"afi", 25}, {"safi", 70}};
  if (name == "ipv6-unicast") return {{"afi", 2}, {"safi", 1}};
  throw std::runtime_error(
      fmt::format("{} is not an address family; use vpnv4, vpnv6, evpn or ipv6-unicast", quote(name)));
}

json::array vpn_families() { return {family_named("vpnv4"), family_named("vpnv6")}; }

json::array families_in(const Options& options) {
  json::array families;
  for (const std::string& name : options.families) families.push_back(family_named(name));
  if (!options.afi.empty() || !options.safi.empty()) {
    const bool vpn = options.safi.empty() || options.safi == "5" || options.safi == "128";
    if (!vpn) throw std::runtime_error("--safi must be 128 (or 5, NetVirt's code for it)");
    families.push_back(family_named(required(options.afi, "--afi") == "1" ? "vpnv4" : "vpnv6"));
  }
  return families;
}

/// The VRF goes with its last family.
void remove_vrf_families(const Client& client, const std::string& path, const json::array& leaving) {
  json::object vrf = client.get(path).at("vrfs").at(0).as_object();
  const json::array* listed = vrf["address-families-vrf"].if_array();
  json::array left;
  for (const json::value& family : listed == nullptr || listed->empty() ? vpn_families() : *listed) {
    const auto same = [&](const json::value& other) { return other.at("afi") == family.at("afi"); };
    if (std::ranges::none_of(leaving, same)) left.push_back(family);
  }
  if (left.empty()) {
    client.call("DELETE", path);
  } else {
    client.call("PUT", path + "/address-families-vrf",
                json::object{{"address-families-vrf", std::move(left)}});
  }
}

/// `kind` is the singular of a Neutron collection.
json::object find_named(const Client& client, const std::string& kind, const std::string& name) {
  const std::string path = fmt::format("/controller/nb/v2/neutron/{}s", kind);
  if (Uuid::parse(name)) return client.get(path + "/" + name).at(kind).as_object();
  const json::array found = client.get(path + "?name=" + escape(name)).at(kind + "s").as_array();
  if (found.empty()) throw std::runtime_error(fmt::format("no {} is named {}", kind, quote(name)));
  if (found.size() > 1)
    throw std::runtime_error(fmt::format("several {}s are named {}; use an id", kind, quote(name)));
  return found.front().as_object();
}

// An id is not looked up, so that a member which has been deleted can still be dissociated.
json::array ids_of(const Client& client, const std::string& kind, const std::vector<std::string>& names) {
  json::array ids;
  for (const std::string& name : names) {
    ids.push_back(Uuid::parse(name) ? json::value(name) : find_named(client, kind, name).at("id"));
  }
  return ids;
}

}  // namespace

void edit_bgp_router(const Client& client, const Options& options) {
  if (options.action == "del") {
    client.call("DELETE", bgp_path("as-id"));
    return;
  }
  post_bgp(client, "as-id",
           leaves({{"local-as", required(options.as, "--as-number")},
                   {"router-id", options.router_id},
                   {"stalepath-time", options.stale_time},
                   {"announce-fbit", options.forwarding_bit},
                   {"keepalive", options.keepalive},
                   {"holdtime", options.hold_time}}));
}

void edit_bgp_neighbor(const Client& client, const Options& options) {
  if (options.action == "del") {
    client.call("DELETE", bgp_path("neighbors/" + escape(required(options.address, "--ip-address"))));
    return;
  }
  json::object neighbor = leaves({{"address", options.address},
                                  {"remote-as", required(options.as, "--as-number")},
                                  {"tcp-md5-signature-password", options.md5_password},
                                  {"port", options.port},
                                  {"prefix-limit", options.prefix_limit}});
  if (!options.multihop.empty()) neighbor["ebgp-multihop"] = leaves({{"nhops", options.multihop}});
  if (!options.source.empty()) neighbor["update-source"] = leaves({{"source-ip", options.source}});
  if (!options.families.empty()) neighbor["address-families"] = families_in(options);
  post_bgp(client, "neighbors", std::move(neighbor));
}

void edit_bgp_vrf(const Client& client, const Options& options) {
  const std::string path = bgp_path("vrfs/" + escape(required(options.rd, "--rd")));
  const json::array families = families_in(options);
  if (options.action == "add") {
    json::object children;
    if (!options.import_targets.empty()) children["import-rts"] = array_of(options.import_targets);
    if (!options.export_targets.empty()) children["export-rts"] = array_of(options.export_targets);
    if (!families.empty()) children["address-families-vrf"] = families;
    client.call("POST", path, children);
  } else if (families.empty()) {
    client.call("DELETE", path);
  } else {
    remove_vrf_families(client, path, families);
  }
}

void edit_bgp_network(const Client& client, const Options& options) {
  if (options.action == "del") {
    client.call("DELETE", bgp_path(fmt::format("networks/{}/{}", escape(required(options.rd, "--rd")),
                                               escape(required(options.prefix, "--prefix")))));
    return;
  }
  post_bgp(client, "networks",
           leaves({{"rd", options.rd},
                   {"prefix-len", options.prefix},
                   {"afi", options.afi},
                   {"nexthop", required(options.next_hop, "--nexthop")},
                   {"label", required(options.label, "--label")}}));
}

void edit_multipath(const Client& client, const Options& options) {
  if (options.action == "setmaxpath") {
    const unsigned paths = parse_number<unsigned>(required(options.max_paths, "--maxpath")).value_or(0);
    // NetVirt's words, which its system tests look for.
    if (paths < 1 || paths > 64) throw std::runtime_error("--maxpath range[1 - 64]");
    post_bgp(client, "vrfMaxpath", json::object{{"rd", required(options.rd, "--rd")}, {"maxpaths", paths}});
    return;
  }
  json::array entries = options.families.empty() ? vpn_families() : families_in(options);
  for (json::value& entry : entries) entry.as_object()["multipath-enabled"] = options.action == "enable";
  post_bgp(client, "multipath", std::move(entries));
}

void edit_tunnel_endpoint(const Client& client, const Options& options, bool add) {
  const std::string type = options.type.empty() ? "mpls-over-gre" : options.type;
  client.rpc(fmt::format("itm-rpc:{}-external-tunnel-endpoint", add ? "add" : "remove"),
             leaves({{"destination-ip", options.address}, {"tunnel-type", type}}));
}

std::string create_vpn(const Client& client, const Options& options) {
  std::string id = options.id.empty() ? Uuid::random().to_string() : options.id;
  json::object vpn = leaves({{"id", id}, {"name", options.name}, {"l3vni", options.vni}});
  vpn["route-distinguisher"] = array_of(options.rds);
  for (const auto& [leaf, own] :
       {std::pair("import-RT", &options.import_targets), std::pair("export-RT", &options.export_targets)}) {
    json::array targets = array_of(options.targets);
    for (const std::string& target : *own) targets.emplace_back(target);
    if (targets.empty()) throw std::runtime_error("give --rt, or both --import-rt and --export-rt");
    vpn[leaf] = std::move(targets);
  }
  vpn["router-ids"] = ids_of(client, "router", options.routers);
  vpn["network-ids"] = ids_of(client, "network", options.networks);
  const bool evpn = options.type == "l2";
  json::object input;
  input[evpn ? "evpn" : "l3vpn"].emplace_array().push_back(std::move(vpn));
  client.rpc(evpn ? "neutronvpn:createEVPN" : "neutronvpn:createL3VPN", std::move(input));
  return id;
}

void delete_vpn(const Client& client, const Options& options) {
  const json::object vpn = find_named(client, "bgpvpn", options.name);
  client.rpc(vpn.at("type") == "l2" ? "neutronvpn:deleteEVPN" : "neutronvpn:deleteL3VPN",
             {{"id", vpn.at("id")}});
}

void edit_vpn_members(const Client& client, const Options& options, bool add) {
  // Each RPC is atomic, and two together would not be.
  if (options.routers.empty() == options.networks.empty()) {
    throw std::runtime_error("give either --router or --network");
  }
  const bool routers = !options.routers.empty();
  json::object input{{"vpn-id", find_named(client, "bgpvpn", options.name).at("id")}};
  input[routers ? "router-ids" : "network-id"] =
      routers ? ids_of(client, "router", options.routers) : ids_of(client, "network", options.networks);
  client.rpc(
      fmt::format("neutronvpn:{}{}", add ? "associate" : "dissociate", routers ? "Router" : "Networks"),
      std::move(input));
}

}  // namespace weft::cli
