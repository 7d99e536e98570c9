#include "south/switch/database.hpp"
#include "south/programming.hpp"

namespace weft::south::vswitch {
namespace {

using Columns = boost::json::object;
using ovsdb::find_row;
using ovsdb::read_column;
using ovsdb::unindex;

void read_key(const Columns& columns, std::string_view name, const std::string& key, std::string& value) {
  StringMap map;
  if (!value.empty()) map[key] = value;
  read_column(columns, name, map);
  value = std::move(map[key]);
}

void read_row(const Columns& columns, Bridge& row) {
  read_column(columns, "name", row.name);
  read_column(columns, "datapath_type", row.datapath_type);
  read_column(columns, "datapath_id", row.datapath_id);
  read_column(columns, "fail_mode", row.fail_mode);
  read_column(columns, "protocols", row.protocols);
  read_column(columns, "other_config", row.other_config);
  read_key(columns, "external_ids", std::string(stamp_key), row.stamp);
  read_column(columns, "controller", row.controller);
  read_column(columns, "ports", row.ports);
}

void read_row(const Columns& columns, Port& row) {
  read_column(columns, "name", row.name);
  read_column(columns, "interfaces", row.interfaces);
  read_column(columns, "external_ids", row.external_ids);
}

void read_row(const Columns& columns, Interface& row) {
  read_column(columns, "type", row.type);
  read_column(columns, "ofport", row.ofport);
  read_key(columns, "external_ids", "iface-id", row.iface_id);

  InterfaceExtras extras = row.held_extras ? std::move(*row.held_extras) : InterfaceExtras{};
  read_column(columns, "error", extras.error);
  read_column(columns, "options", extras.options);
  read_column(columns, "ofport_request", extras.ofport_request);
  read_column(columns, "bfd", extras.bfd);
  read_key(columns, "bfd_status", "state", extras.bfd_state);
  // The difference of a column with at most one value is its new value.
  if (const auto* link = columns.if_contains("link_state")) extras.link_down = *link == "down";
  row.held_extras =
      extras == InterfaceExtras{} ? nullptr : std::make_unique<InterfaceExtras>(std::move(extras));
}

void read_row(const Columns& columns, Controller& row) {
  read_column(columns, "target", row.target);
  read_column(columns, "external_ids", row.external_ids);
}

void read_row(const Columns& columns, Datapath& row) {
  read_column(columns, "capabilities", row.capabilities);
  read_column(columns, zone_limit_column, row.zone_limit);
}

void change_row(auto& table, const ovsdb::RowChange& change) {
  if (change.columns == nullptr) {
    table.erase(change.id);
    return;
  }
  auto& row = table[change.id];
  row.id = change.id;
  read_row(*change.columns, row);
}

bool changes_only(const ovsdb::RowChange& change, std::string_view column) {
  return change.columns != nullptr && change.columns->size() == 1 && change.columns->contains(column);
}

}  // namespace

const InterfaceExtras& Interface::extras() const {
  static const InterfaceExtras none;
  return held_extras ? *held_extras : none;
}

ovsdb::Monitored Database::columns(bool with_zone_limit) {
  ovsdb::Monitored all = {
      {"Open_vSwitch", {"external_ids", "other_config", "datapaths", "iface_types", "next_cfg", "cur_cfg"}},
      {"Bridge",
       {"name", "datapath_type", "datapath_id", "fail_mode", "protocols", "other_config", "controller",
        "ports", "external_ids"}},
      {"Port", {"name", "interfaces", "external_ids"}},
      {"Interface",
       {"type", "error", "options", "ofport", "ofport_request", "external_ids", "bfd", "bfd_status",
        "link_state"}},
      {"Controller", {"target", "external_ids"}},
      {"Datapath", {"capabilities"}},
  };
  if (with_zone_limit) all.back().second.push_back(zone_limit_column);
  return all;
}

Result<Touched> Database::apply(const boost::json::value& table_updates) {
  Touched touched;
  std::vector<Uuid> moved_ports;
  const auto walked = ovsdb::for_each_change(table_updates, [&](const ovsdb::RowChange& change) {
    if (change.table == "Interface") {
      change_interface(change, touched);
    } else if (change.table == "Port") {
      change_port(change, touched);
    } else if (change.table == "Open_vSwitch") {
      change_root(change, touched);
    } else if (change.table == "Bridge") {
      change_row(bridges_, change);
      touched.setup |= !changes_only(change, "ports") && !changes_only(change, "external_ids");
      if (change.columns != nullptr && change.columns->contains("ports")) {
        std::ranges::copy(ovsdb::uuids_in(change.columns->at("ports")), std::back_inserter(moved_ports));
      }
    } else if (change.table == "Controller") {
      change_row(controllers_, change);
      touched.setup = true;
    } else if (change.table == "Datapath") {
      change_row(datapaths_, change);
      touched.setup = true;
    }
  });
  if (!walked) return std::unexpected(walked.error());
  constexpr size_t most_rows = 250'000;
  if (bridges_.size() + ports_.size() + interfaces_.size() + controllers_.size() + datapaths_.size() >
      most_rows) {
    return fail("its database has more than {} rows", most_rows);
  }
  for (const Uuid& id : moved_ports) {
    if (const Port* moved = port(id))
      touched.interfaces.insert(moved->interfaces.begin(), moved->interfaces.end());
  }
  return touched;
}

void Database::change_root(const ovsdb::RowChange& change, Touched& touched) {
  if (change.columns == nullptr) {
    if (root_.id == change.id) root_ = {};
    touched.setup = true;
    return;
  }
  touched.setup |=
      root_.id != change.id || !(changes_only(change, "next_cfg") || changes_only(change, "cur_cfg"));
  if (root_.id != change.id) root_ = {.id = change.id};
  read_column(*change.columns, "external_ids", root_.external_ids);
  read_column(*change.columns, "other_config", root_.other_config);
  read_column(*change.columns, "datapaths", root_.datapaths);
  read_column(*change.columns, "iface_types", root_.iface_types);
  read_column(*change.columns, "next_cfg", root_.next_cfg);
  read_column(*change.columns, "cur_cfg", root_.cur_cfg);
}

void Database::change_port(const ovsdb::RowChange& change, Touched& touched) {
  if (const Port* before = port(change.id)) {
    unindex(port_by_name_, before->name, change.id);
    for (const Uuid& id : before->interfaces) unindex(port_by_interface_, id, change.id);
    touched.interfaces.insert(before->interfaces.begin(), before->interfaces.end());
    touched.setup |= own_ports_.erase(change.id) > 0;
  }
  change_row(ports_, change);
  if (const Port* after = port(change.id)) {
    port_by_name_[after->name] = change.id;
    for (const Uuid& id : after->interfaces) port_by_interface_[id] = change.id;
    touched.interfaces.insert(after->interfaces.begin(), after->interfaces.end());
    if (after->external_ids.contains(owner_key)) touched.setup |= own_ports_.insert(change.id).second;
  }
}

void Database::change_interface(const ovsdb::RowChange& change, Touched& touched) {
  const auto is_infrastructure = [&] {
    const Interface* row = interface(change.id);
    return row != nullptr && row->iface_id.empty();
  };
  const bool was_infrastructure = is_infrastructure();
  change_row(interfaces_, change);
  touched.interfaces.insert(change.id);
  touched.setup |= (was_infrastructure || is_infrastructure()) && !changes_only(change, "bfd_status");
}

std::string_view Database::integration_bridge_name() const {
  const std::string_view name = ovsdb::lookup(root_.external_ids, "br-name");
  return name.empty() ? "br-int" : name;
}

const Bridge* Database::bridge_named(std::string_view name) const {
  for (const auto& [id, bridge] : bridges_) {
    if (bridge.name == name) return &bridge;
  }
  return nullptr;
}

const Bridge* Database::bridge_of(const Port& port) const {
  for (const auto& [id, bridge] : bridges_) {
    if (bridge.ports.contains(port.id)) return &bridge;
  }
  return nullptr;
}

const Port* Database::port(const Uuid& id) const { return find_row(ports_, id); }

const Port* Database::port_named(const std::string& name) const {
  const Uuid* id = find_row(port_by_name_, name);
  return id == nullptr ? nullptr : port(*id);
}

const Port* Database::port_of(const Interface& interface) const {
  const Uuid* id = find_row(port_by_interface_, interface.id);
  return id == nullptr ? nullptr : port(*id);
}

const Interface* Database::interface(const Uuid& id) const { return find_row(interfaces_, id); }

const Interface* Database::interface_of(const Port& port) const {
  return port.interfaces.size() == 1 ? interface(*port.interfaces.begin()) : nullptr;
}

const Controller* Database::controller(const Uuid& id) const { return find_row(controllers_, id); }

const Datapath* Database::datapath_of(const Bridge& bridge) const {
  const auto found = root_.datapaths.find(datapath_key(bridge));
  return found == root_.datapaths.end() ? nullptr : find_row(datapaths_, found->second);
}

std::string datapath_key(const Bridge& bridge) {
  return bridge.datapath_type.empty() ? "system" : bridge.datapath_type;
}

}  // namespace weft::south::vswitch
