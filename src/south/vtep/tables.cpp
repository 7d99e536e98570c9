#include "south/vtep/tables.hpp"

namespace weft::south::vtep {
namespace {

using Columns = boost::json::object;
using ovsdb::find_row;
using ovsdb::read_column;

void read_row(const Columns& columns, SwitchRow& row) {
  read_column(columns, "name", row.name);
  read_column(columns, "tunnel_ips", row.tunnel_ips);
  read_column(columns, "ports", row.ports);
}

void read_row(const Columns& columns, PortRow& row) {
  read_column(columns, "name", row.name);
  read_column(columns, "vlan_bindings", row.bindings);
}

void read_row(const Columns& columns, LogicalRow& row) {
  read_column(columns, "name", row.name);
  read_column(columns, "description", row.description);
  read_column(columns, "replication_mode", row.replication_mode);
  read_column(columns, "tunnel_key", row.tunnel_key);
}

void read_row(const Columns& columns, LocatorRow& row) {
  read_column(columns, "dst_ip", row.address);
  read_column(columns, "tunnel_key", row.tunnel_key);
}

void read_row(const Columns& columns, MacRow& row) {
  read_column(columns, "MAC", row.mac);
  read_column(columns, "logical_switch", row.logical_switch);
  read_column(columns, "locator", row.target);
  read_column(columns, "locator_set", row.target);
  read_column(columns, "ipaddr", row.address);
}

void read_row(const Columns& columns, HashSet<Uuid>& locator_set) {
  read_column(columns, "locators", locator_set);
}

void read_row(const Columns& columns, ovsdb::StringMap& settings) {
  read_column(columns, "other_config", settings);
}

void change_row(auto& rows, const ovsdb::RowChange& change) {
  if (change.columns == nullptr) {
    rows.erase(change.id);
  } else {
    read_row(*change.columns, rows[change.id]);
  }
}

std::optional<RowMac> key_of(const MacRow* row) {
  if (row == nullptr) return std::nullopt;
  const auto mac = Mac::parse(row->mac);
  if (!mac || mac->is_multicast() || mac->is_zero()) return std::nullopt;
  return RowMac{row->logical_switch, *mac};
}

}  // namespace

std::optional<Uuid> LogicalRow::own_network() const {
  const auto network = Uuid::parse(name);
  if (!network || description != own_description || network->to_string() != name) return std::nullopt;
  return *network;
}

void UnicastTable::apply(const ovsdb::RowChange& change, HashSet<RowMac>& touched) {
  if (const auto before = key_of(find_row(rows_, change.id))) {
    touched.insert(*before);
    std::erase(by_key_[*before], change.id);
    if (by_key_[*before].empty()) by_key_.erase(*before);
  }
  change_row(rows_, change);
  if (const auto after = key_of(find_row(rows_, change.id))) {
    touched.insert(*after);
    by_key_[*after].push_back(change.id);
  }
}

std::span<const Uuid> UnicastTable::rows_of(const RowMac& key) const {
  const std::vector<Uuid>* ids = find_row(by_key_, key);
  return ids != nullptr ? std::span(*ids) : std::span<const Uuid>();
}

ovsdb::Monitored Tables::columns() {
  return {
      {"Global", {"other_config"}},
      {"Manager", {"other_config"}},
      {"Physical_Switch", {"name", "tunnel_ips", "ports"}},
      {"Physical_Port", {"name", "vlan_bindings"}},
      {"Logical_Switch", {"name", "description", "replication_mode", "tunnel_key"}},
      {"Physical_Locator", {"dst_ip", "tunnel_key"}},
      {"Physical_Locator_Set", {"locators"}},
      {"Ucast_Macs_Local", {"MAC", "logical_switch", "locator", "ipaddr"}},
      {"Ucast_Macs_Remote", {"MAC", "logical_switch", "locator"}},
      {"Mcast_Macs_Local", {"logical_switch"}},
      {"Mcast_Macs_Remote", {"MAC", "logical_switch", "locator_set"}},
  };
}

Result<Touched> Tables::apply(const boost::json::value& table_updates) {
  Touched touched;
  const auto walked = ovsdb::for_each_change(table_updates, [&](const ovsdb::RowChange& change) {
    if (change.table == "Ucast_Macs_Local") {
      local_macs.apply(change, touched.local);
    } else if (change.table == "Ucast_Macs_Remote") {
      remote_macs.apply(change, touched.remote);
    } else if (change.table == "Physical_Locator") {
      change_locator(change);
    } else if (change.table == "Global") {
      change_row(globals, change);
    } else {
      change_layout(change);
      touched.layout = true;
      touched.logical_switches |= change.table == "Logical_Switch";
      touched.physical_switches |= change.table == "Physical_Switch";
    }
  });
  if (!walked) return std::unexpected(walked.error());
  constexpr size_t most_rows = 1'000'000;
  if (row_count() > most_rows) return fail("its database has more than {} rows", most_rows);
  if (touched.logical_switches) {
    row_by_network_.clear();
    for (const auto& [id, row] : logical_switches) {
      if (const auto network = row.own_network()) row_by_network_[*network] = id;
    }
  }
  return touched;
}

size_t Tables::row_count() const {
  return globals.size() + managers_.size() + switches.size() + ports.size() + logical_switches.size() +
         locators_.size() + locator_sets.size() + local_macs.size() + remote_macs.size() +
         local_floods.size() + remote_floods.size();
}

void Tables::change_locator(const ovsdb::RowChange& change) {
  if (const LocatorRow* before = find_row(locators_, change.id))
    ovsdb::unindex(locator_by_address_, before->address, change.id);
  change_row(locators_, change);
  const LocatorRow* after = find_row(locators_, change.id);
  if (after != nullptr && !after->tunnel_key) locator_by_address_[after->address] = change.id;
}

void Tables::change_layout(const ovsdb::RowChange& change) {
  if (change.table == "Manager") change_row(managers_, change);
  if (change.table == "Physical_Switch") change_row(switches, change);
  if (change.table == "Physical_Port") change_row(ports, change);
  if (change.table == "Logical_Switch") change_row(logical_switches, change);
  if (change.table == "Physical_Locator_Set") change_row(locator_sets, change);
  if (change.table == "Mcast_Macs_Local") change_row(local_floods, change);
  if (change.table == "Mcast_Macs_Remote") change_row(remote_floods, change);
}

Programming Tables::programming() const {
  Programming found{.by_weft = !row_by_network_.empty()};
  for (const auto& [id, settings] : globals) found.stamp = ovsdb::lookup(settings, stamp_key);
  for (const auto& [network, row] : row_by_network_) found.objects.push_back(network);
  return found;
}

std::map<std::string, model::Vtep> Tables::devices() const {
  std::string_view ha_id;
  for (const auto& [id, settings] : managers_) ha_id = std::max(ha_id, ovsdb::lookup(settings, "ha_id"));

  std::map<std::string, model::Vtep> found;
  for (const auto& [id, row] : switches) {
    if (row.name.empty()) continue;
    model::Vtep& device = found[row.name];
    device.ha_id = ha_id;
    for (const std::string& text : row.tunnel_ips) {
      const auto tep = Ipv4::parse(text);
      if (tep && *tep != Ipv4{}) device.tep = std::min(*tep, device.tep.value_or(*tep));
    }
    for (const Uuid& port : row.ports) {
      if (const PortRow* known = find_row(ports, port)) device.ports.push_back(known->name);
    }
    std::ranges::sort(device.ports);
  }
  return found;
}

std::optional<Ipv4> Tables::address_of(const Uuid& locator) const {
  const LocatorRow* row = find_row(locators_, locator);
  const auto address = Ipv4::parse(row != nullptr ? std::string_view(row->address) : "");
  return address ? std::optional(*address) : std::nullopt;
}

const Uuid* Tables::locator_for(Ipv4 address) const {
  return find_row(locator_by_address_, address.to_string());
}

const Uuid* Tables::row_of(const Uuid& network) const { return find_row(row_by_network_, network); }

std::optional<Uuid> Tables::network_of(const Uuid& row) const {
  const LogicalRow* known = find_row(logical_switches, row);
  return known != nullptr ? known->own_network() : std::nullopt;
}

std::optional<model::VtepMac> Tables::seen_by(const std::string& device, const RowMac& key) const {
  for (const Uuid& id : local_macs.rows_of(key)) {
    const MacRow& row = local_macs.row(id);
    const LocatorRow* locator = find_row(locators_, row.target);
    const auto has_it = [&](const auto& each) {
      return each.second.name == device && each.second.tunnel_ips.contains(locator->address);
    };
    if (locator == nullptr || !std::ranges::any_of(switches, has_it)) continue;
    const auto address = IpAddress::parse(row.address);
    const bool usable = address && !address->is_unspecified() && !address->is_multicast();
    return model::VtepMac{usable ? std::optional(*address) : std::nullopt};
  }
  return std::nullopt;
}

}  // namespace weft::south::vtep
