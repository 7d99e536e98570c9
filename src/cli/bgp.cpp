// weft bgp, and NetVirt's console commands for BGP.
#include <strings.h>

#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/requests.hpp"
#include "cli/tables.hpp"

namespace weft::cli {
namespace {

std::string bgp_path(std::string_view rest = "") { return fmt::format("/restconf/config/ebgp:bgp/{}", rest); }

/// For an option that only some verbs need.
std::string needed(const Option& option) {
  if (option.value.empty()) throw failure("{} is required", option.names.substr(option.names.find("--")));
  return option.value;
}

/// As in NetVirt, the verb may stand anywhere among the flags.
Option& add_console_verb(Command& to, std::vector<std::string> verbs = {"add", "del"}) {
  return to.argument("action", "What to do").one_of(std::move(verbs));
}

void post_bgp(const Client& client, std::string_view child, json::value node) {
  client.call("POST", bgp_path(), json::object{{child, std::move(node)}});
}

/// With IANA's AFI and SAFI numbers.
json::object family_named(std::string_view name) {
  if (name == "vpnv4" || name == "IPV_4") return {{"afi", 1}, {"safi", 128}};
  if (name == "vpnv6" || name == "IPV_6") return {{"afi", 2}, {"safi", 128}};
  if (name == "evpn" || name == "L2VPN") return {{"afi", 25}, {"safi", 70}};
  if (name == "ipv6-unicast") return {{"afi", 2}, {"safi", 1}};
  if (name == "rt-constraint") return {{"afi", 1}, {"safi", 132}};
  throw failure("{} is not an address family; use vpnv4, vpnv6, evpn, ipv6-unicast or rt-constraint",
                quote(name));
}

json::array vpn_families() { return {family_named("vpnv4"), family_named("vpnv6")}; }

json::array families_in(const Option& names) {
  json::array families;
  for (const std::string& name : names.values) families.push_back(family_named(name));
  return families;
}

std::string on_as_true(const std::string& word) {
  if (strcasecmp(word.c_str(), "on") == 0) return "true";
  return strcasecmp(word.c_str(), "off") == 0 ? "false" : word;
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
    client.erase(path);
  } else {
    client.call("PUT", path + "/address-families-vrf",
                json::object{{"address-families-vrf", std::move(left)}});
  }
}

void add_bgp_sessions(Command& weft, Session& session) {
  Command& bgp = weft.add("bgp", "Show, reset or drain BGP sessions",
                          {"weft bgp neighbors", "weft bgp reset 192.0.2.1"});
  bgp.add("neighbors", "Show each neighbour's session", {"weft bgp neighbors"}).run =
      session.show("/v1/bgp/neighbors", neighbor_table);
  Command& reset = bgp.add("reset", "End a session and start a new one", {"weft bgp reset 192.0.2.1"});
  auto& address = reset.argument("address", "The neighbour");
  reset.run = [&] {
    session.client().call("POST", fmt::format("/v1/bgp/neighbors/{}/reset", escape(address.value)));
  };
  Command& drain =
      bgp.add("drain", "Move traffic off a neighbour, by graceful shutdown", {"weft bgp drain 192.0.2.1"});
  Command& undrain = bgp.add("undrain", "Let traffic use a neighbour again", {"weft bgp undrain 192.0.2.1"});
  for (Command* command : {&drain, &undrain}) {
    command->run = [&session, &neighbor = command->argument("address", "The neighbour"),
                    leaving = command == &drain] {
      const std::string path = bgp_path("neighbors/" + escape(neighbor.value));
      session.client().get(path);
      session.client().call("PUT", path + "/graceful-shutdown", json::object{{"graceful-shutdown", leaving}});
    };
  }
}

void add_bgp_router(Command& weft, Session& session) {
  Command& edit = weft.add("bgp-rtr", "Start BGP with an AS, or stop it",
                           {"weft bgp-rtr add --as-number 65001 --router-id 192.0.2.10"});
  auto& verb = add_console_verb(edit);
  auto& as = edit.option("-a,--as-number", "AS", "Weft's AS");
  auto& id = edit.option("-r,--router-id", "ADDRESS", "The BGP identifier, an IPv4 address");
  auto& stale = edit.option("-s,--stale-path-time", "SECONDS", "How long routes outlive a restart (360)");
  auto& forwarding = edit.option("-f,--f-bit", "BOOL", "Say that forwarding outlives a restart (true)");
  auto& keepalive = edit.option("--keepalive", "SECONDS", "The time between keepalives (60)");
  auto& hold_time = edit.option("--hold-time", "SECONDS", "The silence that ends a session (180)");
  edit.run = [&] {
    if (verb.value == "del") return session.client().erase(bgp_path("as-id"));
    post_bgp(session.client(), "as-id",
             leaves({{"local-as", needed(as)},
                     {"router-id", id.value},
                     {"stalepath-time", stale.value},
                     {"announce-fbit", on_as_true(forwarding.value)},
                     {"keepalive", keepalive.value},
                     {"holdtime", hold_time.value}}));
  };
}

void add_bgp_neighbor(Command& weft, Session& session) {
  Command& edit = weft.add("bgp-nbr", "Add, replace or delete a BGP neighbour",
                           {"weft bgp-nbr add --ip-address 192.0.2.1 --as-number 65001"});
  auto& verb = add_console_verb(edit);
  auto& address = edit.option("-i,--ip-address", "ADDRESS", "Its address").required();
  auto& as = edit.option("-a,--as-number", "AS", "Its AS");
  auto& key = edit.option("-p,--tcp-md5-password", "KEY", "The TCP MD5 key").or_variable("WEFT_MD5_PASSWORD");
  auto& hops = edit.option("-e,--ebgp-multihop", "HOPS", "How many hops away it may be");
  auto& source = edit.option("-u,--update-source", "ADDRESS", "The local address to connect from");
  auto& families =
      edit.list("-f,--address-family", "FAMILY", "vpnv4, vpnv6, evpn, ipv6-unicast or rt-constraint (all)");
  auto& port = edit.option("--port", "PORT", "Its TCP port (179)");
  auto& limit = edit.option("--prefix-limit", "COUNT", "The most routes that it may send (5000000)");
  auto& allowas = edit.option("--allowas-in", "COUNT", "How often an AS path may have Weft's AS (0)");
  auto& prefixes_in =
      edit.list("--prefix-in", "RULE", "A rule for what it sends, such as '10.0.0.0/8 le 24'");
  auto& prefixes_out = edit.list("--prefix-out", "RULE", "A rule for what it is sent");
  auto& communities = edit.list("--community", "COMMUNITY", "One to add to what it is sent");
  auto& local_pref = edit.option("--local-pref", "NUMBER", "The local preference of what it is sent");
  auto& med = edit.option("--med", "NUMBER", "The MED of what it is sent");
  auto& leaving = edit.option("--graceful-shutdown", "BOOL", "Move traffic to other neighbours (false)");
  auto& bfd = edit.option("--bfd", "BOOL", "Watch it by BFD (false)");
  auto& interval = edit.option("--bfd-interval", "MS", "The time between BFD packets (200)");
  auto& multiplier = edit.option("--bfd-multiplier", "COUNT", "How many of Weft's it may miss (3)");
  auto& bfd_multihop = edit.option("--bfd-multihop", "BOOL", "Use multihop BFD (as for eBGP)");
  edit.run = [&] {
    if (verb.value == "del") return session.client().erase(bgp_path("neighbors/" + escape(needed(address))));
    json::object neighbor = leaves({{"address", address.value},
                                    {"remote-as", needed(as)},
                                    {"tcp-md5-signature-password", key.value},
                                    {"port", port.value},
                                    {"prefix-limit", limit.value},
                                    {"allowas-in", allowas.value},
                                    {"local-pref", local_pref.value},
                                    {"med", med.value},
                                    {"graceful-shutdown", on_as_true(leaving.value)},
                                    {"bfd", on_as_true(bfd.value)},
                                    {"bfd-interval", interval.value},
                                    {"bfd-multiplier", multiplier.value},
                                    {"bfd-multihop", on_as_true(bfd_multihop.value)}});
    if (prefixes_in.given) neighbor["prefixes-in"] = array_of(prefixes_in.values);
    if (prefixes_out.given) neighbor["prefixes-out"] = array_of(prefixes_out.values);
    if (communities.given) neighbor["communities"] = array_of(communities.values);
    if (!hops.value.empty()) neighbor["ebgp-multihop"] = leaves({{"nhops", hops.value}});
    if (!source.value.empty()) neighbor["update-source"] = leaves({{"source-ip", source.value}});
    if (families.given) neighbor["address-families"] = families_in(families);
    post_bgp(session.client(), "neighbors", std::move(neighbor));
  };
}

void add_bgp_vrf(Command& weft, Session& session) {
  Command& edit =
      weft.add("bgp-vrf", "Add to or delete from a VRF that is given by its RD",
               {"weft bgp-vrf --rd 100:1 --import-rt 100:1 --export-rt 100:1 --afi 2 --safi 128 add"});
  auto& verb = add_console_verb(edit);
  auto& rd = edit.option("-r,--rd", "RD", "The route distinguisher").required();
  auto& imports = edit.list("-i,--import-rt,--import-rts", "RT", "A route target to import");
  auto& exports = edit.list("-e,--export-rt,--export-rts", "RT", "A route target to export");
  auto& afi = edit.option("--afi", "", "1 for IPv4, 2 for IPv6 (both)").one_of({"1", "2"});
  auto& safi = edit.option("--safi", "SAFI", "128, for MPLS VPN");
  auto& named = edit.list("--addr-family", "FAMILY", "IPV_4 or IPV_6, in place of --afi");
  edit.run = [&] {
    const std::string path = bgp_path("vrfs/" + escape(needed(rd)));
    json::array families = families_in(named);
    if (afi.given || !safi.value.empty()) {
      const bool vpn = safi.value.empty() || safi.value == "5" || safi.value == "128";
      if (!vpn) throw std::runtime_error("--safi must be 128 (or 5, NetVirt's code for it)");
      families.push_back(family_named(needed(afi) == "1" ? "vpnv4" : "vpnv6"));
    }
    if (verb.value == "add") {
      json::object children;
      if (imports.given) children["import-rts"] = array_of(imports.values);
      if (exports.given) children["export-rts"] = array_of(exports.values);
      if (!families.empty()) children["address-families-vrf"] = families;
      session.client().call("POST", path, children);
    } else if (families.empty()) {
      if (imports.given || exports.given)
        throw std::runtime_error("del removes the whole VRF; to change its targets, use add");
      session.client().erase(path);
    } else {
      remove_vrf_families(session.client(), path, families);
    }
  };
}

void add_bgp_network(Command& weft, Session& session) {
  Command& edit = weft.add(
      "bgp-network", "Advertise a prefix in a VRF, or stop",
      {"weft bgp-network --rd 100:1 --prefix 2001:db8:9::/64 --nexthop 192.0.2.20 --label 5000 --afi 2 add"});
  auto& verb = add_console_verb(edit);
  auto& rd = edit.option("-r,--rd", "RD", "The VRF's route distinguisher").required();
  auto& prefix = edit.option("-p,--prefix", "PREFIX", "The prefix").required();
  auto& next_hop = edit.option("-n,--nexthop", "ADDRESS", "The IPv4 tunnel end that serves it");
  auto& label = edit.option("-l,--label", "LABEL", "Its MPLS label there");
  auto& afi = edit.option("-a,--afi", "AFI", "1 for IPv4, 2 for IPv6 (the prefix's)");
  edit.run = [&] {
    if (verb.value == "del")
      return session.client().erase(
          bgp_path(fmt::format("networks/{}/{}", escape(needed(rd)), escape(needed(prefix)))));
    post_bgp(session.client(), "networks",
             leaves({{"rd", rd.value},
                     {"prefix-len", prefix.value},
                     {"afi", afi.value},
                     {"nexthop", needed(next_hop)},
                     {"label", needed(label)}}));
  };
}

void add_multipath(Command& weft, Session& session) {
  Command& edit = weft.add("multipath", "Spread traffic over equal BGP paths",
                           {"weft multipath enable", "weft multipath setmaxpath --rd 100:1 --maxpath 4"});
  auto& verb = add_console_verb(edit, {"enable", "disable", "setmaxpath"});
  auto& families = edit.list("-f,--address-family", "FAMILY", "vpnv4, vpnv6 or evpn (vpnv4 and vpnv6)");
  auto& rd = edit.option("-r,--rd", "RD", "The VRF, for setmaxpath");
  auto& most = edit.option("-n,--maxpath", "COUNT", "From 1 to 64, for setmaxpath");
  edit.run = [&] {
    if (verb.value == "setmaxpath") {
      const unsigned paths = parse_number<unsigned>(needed(most)).value_or(0);
      // NetVirt's words, which its system tests look for.
      if (paths < 1 || paths > 64) throw std::runtime_error("--maxpath range[1 - 64]");
      post_bgp(session.client(), "vrfMaxpath", json::object{{"rd", needed(rd)}, {"maxpaths", paths}});
      return;
    }
    json::array entries = families.given ? families_in(families) : vpn_families();
    for (json::value& entry : entries) entry.as_object()["multipath-enabled"] = verb.value == "enable";
    post_bgp(session.client(), "multipath", std::move(entries));
  };
}

}  // namespace

void add_bgp(Command& weft, Session& session) {
  add_bgp_sessions(weft, session);
  add_bgp_router(weft, session);
  add_bgp_neighbor(weft, session);
  add_bgp_vrf(weft, session);
  add_bgp_network(weft, session);
  add_multipath(weft, session);
}

}  // namespace weft::cli
