#include "cli/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/json/serialize.hpp>
#include <vector>
#include "base/json_field.hpp"

namespace weft::cli {
namespace {

using boost::json::value;

std::string cell(const value& object, std::string_view name) {
  const std::string text = member_text(object, name);
  return text.empty() ? "-" : text;
}

class Table {
 public:
  using Row = std::vector<std::string>;

  explicit Table(Row heading) { add(std::move(heading)); }

  void add(Row row) {
    widths_.resize(row.size());
    for (size_t i = 0; i < row.size(); ++i) widths_[i] = std::max(widths_[i], width_of(row[i]));
    rows_.push_back(std::move(row));
  }

  /// A row for each object, made of these members.
  void add_each(std::span<const value> objects, const Row& names) {
    for (const value& object : objects) {
      Row row = names;
      for (std::string& name : row) name = cell(object, name);
      add(std::move(row));
    }
  }

  std::string text(std::string_view when_empty) const {
    if (rows_.size() == 1) return fmt::format("{}\n", when_empty);
    std::string out;
    for (const Row& row : rows_) {
      for (size_t i = 0; i < row.size(); ++i)
        out.append(row[i]).append(widths_[i] - width_of(row[i]) + 2, ' ');
      out.erase(out.find_last_not_of(' ') + 1).append("\n");
    }
    return out;
  }

 private:
  /// In code points.
  static size_t width_of(std::string_view text) {
    return std::ranges::count_if(text, [](unsigned char byte) { return (byte & 0xc0) != 0x80; });
  }

  std::vector<Row> rows_;
  std::vector<size_t> widths_;
};

std::string host_state(const value& host) {
  std::string state = "disconnected";
  if (host.at("connected").as_bool()) {
    state = host.at("in_sync").as_bool() ? "in sync" : "syncing";
  } else if (host.at("ovsdb_connected").as_bool()) {
    state = "OVSDB only";
  }
  if (member_of(host, "held") == true) state = "held";
  for (const char* flag : {"dead", "drained"}) {
    if (host.at(flag).as_bool()) state.append(", ").append(flag);
  }
  return state;
}

std::string duration_text(int64_t seconds) {
  const int64_t days = seconds / 86400;
  return fmt::format("{}{:02}:{:02}:{:02}", days > 0 ? fmt::format("{}d ", days) : "", seconds / 3600 % 24,
                     seconds / 60 % 60, seconds % 60);
}

std::string counts_line(const value& counts) {
  return fmt::format("Networks {}, subnets {}, routers {}, VPNs {}, ports {} ({} bound), routes {}\n",
                     cell(counts, "networks"), cell(counts, "subnets"), cell(counts, "routers"),
                     cell(counts, "vpns"), cell(counts, "ports"), cell(counts, "bound_ports"),
                     cell(counts, "routes"));
}

std::string problem_table(const value& answer) {
  Table table({"SEVERITY", "KIND", "ID", "PROBLEM"});
  for (const char* list : {"outages", "problems"})
    table.add_each(items_of(answer, list), {"severity", "kind", "id", "message"});
  return table.text("No problems.");
}

std::string targets_of(const value& vpn, std::string_view own) {
  boost::json::array targets;
  for (const std::string_view name : {std::string_view("route_targets"), own}) {
    if (cell(vpn, name) != "-") targets.push_back(vpn.at(name));
  }
  return targets.empty() ? "-" : printable(targets);
}

std::string mac_table(const value& network) {
  Table table({"MAC", "ADDRESSES", "LEARNT FROM", "TUNNEL END", "SEQUENCE"});
  for (const value& mac : network.at("macs").as_array()) {
    table.add({cell(mac, "mac"), cell(mac, "addresses"),
               fmt::format("{} {}", cell(mac, "origin"), cell(mac, "source")), cell(mac, "tep"),
               mac.at("duplicate").as_bool() ? "duplicate" : cell(mac, "sequence")});
  }
  const value& flood = network.at("flood");
  return fmt::format("Floods to hosts {}, devices {}, peers {}\n{}", cell(flood, "hosts"),
                     cell(flood, "devices"), cell(flood, "peers"), table.text("No MACs."));
}

}  // namespace

std::string printable(const value& item) {
  if (item.is_null()) return "";
  if (item.is_array()) {
    std::string joined;
    for (const value& part : item.get_array())
      joined.append(joined.empty() ? "" : ",").append(printable(part));
    return joined;
  }
  std::string text = item.is_string() ? std::string(item.get_string()) : boost::json::serialize(item);
  for (size_t i = 0; i < text.size(); ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    const bool c1_control = byte == 0xc2 && static_cast<unsigned char>(text[i + 1]) < 0xa0;
    if (byte < 0x20 || byte == 0x7f || c1_control) text.replace(i, c1_control ? 2 : 1, "?");
  }
  return text;
}

std::string member_text(const value& object, std::string_view name) {
  return printable(member_of(object, name));
}

std::string status_tables(const value& answer) {
  const value& bgp = answer.at("bgp");
  std::string sessions = "BGP is not configured.\n";
  if (!bgp.at("as").is_null()) {
    sessions = fmt::format("BGP AS {}, router id {}\n{}", cell(bgp, "as"), cell(bgp, "router_id"),
                           neighbor_table(bgp));
  }
  std::string warnings;
  for (const value& warning : answer.at("warnings").as_array()) {
    warnings += fmt::format("Warning: {}\n", printable(warning));
  }
  return fmt::format("{}\n{}\n{}\n{}{}", counts_line(answer.at("counts")), host_table(answer), sessions,
                     problem_table(answer), warnings);
}

std::string host_table(const value& answer) {
  Table table({"HOST", "ID", "TEP", "STATE", "PORTS", "FLOWS"});
  for (const value& host : answer.at("hosts").as_array()) {
    table.add({cell(host, "name"), cell(host, "id"), cell(host, "tep"), host_state(host), cell(host, "ports"),
               cell(host, "flows")});
  }
  return table.text("No host has joined.");
}

std::string cut_off_table(const value& answer) {
  if (items_of(answer, "cut_off").empty()) return "";
  Table table({"PORT", "NAME", "HOST"});
  table.add_each(items_of(answer, "cut_off"), {"id", "name", "host"});
  return "This cuts off ports that are plugged in:\n" + table.text("");
}

std::string cluster_table(const value& answer) {
  if (answer.at("store") == "sqlite") return "This weftd is in no cluster; its store is SQLite.\n";
  Table table({"MEMBER", "ROLE", "OPENFLOW", "VERSION"});
  table.add_each(answer.at("members").as_array(), {"api", "role", "openflow", "version"});
  const std::string self = cell(answer, "self");
  return table.text("No members.") +
         (answer.at("in_touch").as_bool()
              ? fmt::format("\nAs {} sees it, in term {}.\n", self, cell(answer, "term"))
              : fmt::format("\nAs {} last saw it. It is out of touch: {}\n", self, cell(answer, "problem")));
}

std::string fib_table(const value& answer) {
  Table table({"VRF", "PREFIX", "NEXT HOP", "LABEL", "ORIGIN"});
  for (const value& route : answer.at("routes").as_array()) {
    const auto add = [&](const value& path) {
      const bool evpn = path.as_object().contains("vni");
      table.add({cell(route, "vrf"), cell(route, "prefix"), cell(path, "next_hop"),
                 evpn ? "VNI " + cell(path, "vni") : cell(path, "label"), cell(route, "origin")});
    };
    for (const value& path : route.at("paths").as_array()) add(path);
    if (route.at("paths").as_array().empty()) add(boost::json::object());
  }
  return table.text("No routes.");
}

std::string neighbor_table(const value& answer) {
  Table table({"NEIGHBOR", "AS", "STATE", "UPTIME", "FAMILIES", "RECEIVED", "ADVERTISED", "LAST ERROR"});
  for (const value& neighbor : answer.at("neighbors").as_array()) {
    const bool up = cell(neighbor, "state") == "Established";
    const bool stale = cell(neighbor, "stale") != "0";
    table.add(
        {cell(neighbor, "address"), cell(neighbor, "as"),
         cell(neighbor, "state") +
             (member_of(neighbor, "bfd").is_string() ? ", BFD " + cell(neighbor, "bfd") : ""),
         up ? duration_text(neighbor.at("uptime").as_int64()) : "-", cell(neighbor, "families"),
         cell(neighbor, "received") + (stale ? fmt::format(" ({} stale)", cell(neighbor, "stale")) : ""),
         cell(neighbor, "advertised"), cell(neighbor, "last_error")});
  }
  return table.text("No BGP neighbours.");
}

std::string vpn_table(const value& answer) {
  Table table({"ID", "NAME", "TYPE", "RD", "IMPORT", "EXPORT", "VNI", "ROUTERS", "NETWORKS"});
  for (const value& vpn : answer.at("bgpvpns").as_array()) {
    table.add({cell(vpn, "id"), cell(vpn, "name"), cell(vpn, "type"), cell(vpn, "route_distinguishers"),
               targets_of(vpn, "import_targets"), targets_of(vpn, "export_targets"), cell(vpn, "vni"),
               cell(vpn, "routers"), cell(vpn, "networks")});
  }
  return table.text("No VPNs.");
}

std::string tunnel_endpoint_table(const value& answer) {
  constexpr std::string_view marker = "tunnel-type-";
  Table table({"ADDRESS", "TYPE"});
  for (const value& gateway : items_of(answer.at("dc-gateway-ip-list"), "dc-gateway-ip")) {
    std::string type = cell(gateway, "tunnnel-type");
    if (type.contains(marker)) type.erase(0, type.find(marker) + marker.size());
    table.add({cell(gateway, "ip-address"), type});
  }
  return table.text("No tunnel endpoints.");
}

std::string evpn_tables(const value& answer) {
  std::string out;
  for (const value& evpn : answer.at("evpns").as_array()) {
    out += fmt::format("{}EVPN {} ({}), RD {}, VNI {}\nNetwork {} ({})\n{}", out.empty() ? "" : "\n",
                       cell(evpn, "name"), cell(evpn, "id"), cell(evpn, "rd"), cell(evpn, "vni"),
                       cell(evpn, "network_name"), cell(evpn, "network"), mac_table(evpn));
  }
  return out.empty() ? "No network is in an EVPN.\n" : out;
}

std::string l2gw_tables(const value& answer) {
  Table devices({"DEVICE", "TUNNEL END", "CONNECTED FROM", "HA ID", "PORTS"});
  devices.add_each(answer.at("devices").as_array(), {"name", "tep", "connected_from", "ha_id", "ports"});
  std::string out = devices.text("No device has connected.");
  for (const value& network : answer.at("networks").as_array()) {
    Table bindings({"DEVICE", "PORT", "VLAN"});
    bindings.add_each(network.at("bindings").as_array(), {"device", "port", "vlan"});
    out += fmt::format("\nNetwork {} ({}), VNI {}, served by host {}\n{}{}", cell(network, "network_name"),
                       cell(network, "network"), cell(network, "vni"), cell(network, "served_by"),
                       bindings.text("No bindings."), mac_table(network));
  }
  return out;
}

std::string plan_tables(const value& answer) {
  Table routes({"BGP", "VPN", "RD", "ROUTE", "NEXT HOP"});
  for (const value& route : answer.at("routes").as_array()) {
    std::string what;
    for (const std::string_view part : {"mac", "prefix", "flood"}) {
      if (!route.as_object().contains(part)) continue;
      what.append(what.empty() ? "" : " ")
          .append(part == "flood" ? "flood to " : "")
          .append(cell(route, part));
    }
    routes.add({cell(route, "action"), cell(route, "vpn"), cell(route, "rd"), what, cell(route, "next_hop")});
  }
  Table hosts({"HOST", "FLOWS ADDED", "FLOWS REMOVED", "GROUPS ADDED", "GROUPS REMOVED"});
  hosts.add_each(answer.at("hosts").as_array(),
                 {"name", "flows_added", "flows_removed", "groups_added", "groups_removed"});
  return fmt::format("\n{}\n{}", routes.text("No route would be announced or withdrawn."),
                     hosts.text("No flow would change."));
}

}  // namespace weft::cli
