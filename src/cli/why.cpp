// weft why.
#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/tables.hpp"

namespace weft::cli {
namespace {

std::string owner_words(const json::value& owner) {
  const std::string kind = member_text(owner, "kind");
  const std::string name = member_text(owner, "name");
  return fmt::format("{} {}", kind == "vpn" ? "VPN" : kind, name.empty() ? member_text(owner, "id") : name);
}

std::string route_words(const json::value& route) {
  std::string words = member_text(route, "family");
  for (const auto& [field, word] : {std::pair("evpn_type", "type"),
                                    {"rd", "RD"},
                                    {"mac", "MAC"},
                                    {"label", "label"},
                                    {"vni", "VNI"},
                                    {"l3vni", "L3 VNI"},
                                    {"next_hop", "next hop"},
                                    {"targets", "targets"}}) {
    const std::string text = member_text(route, field);
    if (!text.empty()) words += fmt::format(", {} {}", word, text);
  }
  return words;
}

std::string local_text(const json::value& route) {
  const json::value& owner = route.at("owner");
  std::string text = fmt::format(
      "{} ({}){}\n  {}: {}\n", member_text(route, "prefix"), member_text(route, "source"),
      owner.is_null() ? "" : " in " + owner_words(owner),
      route.at("advertised").as_bool() ? "advertised" : "not advertised", member_text(route, "message"));
  for (const json::value& advertisement : route.at("advertisements").as_array()) {
    text += fmt::format("  as {}\n", route_words(advertisement));
    for (const json::value& neighbor : advertisement.at("neighbors").as_array())
      text +=
          fmt::format("    to {}: {}\n", member_text(neighbor, "address"), member_text(neighbor, "message"));
  }
  for (const json::value& problem : route.at("problems").as_array())
    text += fmt::format("  problem: {}\n", printable(problem));
  return text;
}

std::string received_text(const json::value& route) {
  std::string text = fmt::format(
      "{} received from {}{}\n  as {}\n", member_text(route, "prefix"), member_text(route, "neighbor"),
      route.at("stale").as_bool() ? ", in an earlier session" : "", route_words(route));
  const json::array& imports = route.at("imports").as_array();
  if (imports.empty()) text += fmt::format("  not imported: {}\n", member_text(route, "message"));
  for (const json::value& each : imports) {
    text += fmt::format("  {} {}: {}\n", each.at("imported").as_bool() ? "imported by" : "not used by",
                        owner_words(each.at("owner")), member_text(each, "message"));
  }
  return text;
}

std::string why_text(const json::value& answer) {
  std::string text;
  for (const json::value& route : answer.at("local").as_array()) text += local_text(route) + "\n";
  for (const json::value& route : answer.at("received").as_array()) text += received_text(route) + "\n";
  if (text.empty()) {
    return fmt::format(
        "Nothing in this site has {}, and no neighbour's route covers it.\n"
        "weft bgp neighbors shows the sessions and their families. A route that has Weft's own AS in its "
        "path is dropped on arrival.\n",
        member_text(answer, "prefix"));
  }
  if (answer.at("truncated").as_bool()) return text + "There are more routes; choose a VPN with --vrf.\n";
  text.pop_back();
  return text;
}

}  // namespace

void add_why(Command& weft, Session& session) {
  Command& why = weft.add("why", "Say why a route is or is not advertised or imported",
                          {"weft why 10.1.1.2", "weft why 2001:db8:2::/64 --vrf blue"});
  auto& prefix = why.argument("prefix", "A prefix, or an address for all the routes that cover it");
  auto& vrf = why.option("--vrf", "VRF", "Only this VRF or EVPN: an RD, or a VPN's or router's name or id");
  why.run = [&] {
    session.print(session.client().get(
                      fmt::format("/v1/why?prefix={}&vrf={}", escape(prefix.value), escape(vrf.value))),
                  why_text);
  };
}

}  // namespace weft::cli
