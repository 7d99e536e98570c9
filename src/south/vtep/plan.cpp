#include "south/vtep/plan.hpp"

namespace weft::south::vtep {
namespace {

constexpr std::string_view unknown_destination = "unknown-dst";
/// The device sends a copy to each tunnel end itself. By default it would send to just one.
constexpr std::string_view replication_mode = "source_node";

}  // namespace

std::vector<std::string> Plan::lay_out() {
  std::map<Uuid, Logical> kept;
  for (const auto& [network, want] : *desired_) {
    if (auto logical = keep_logical_switch(network, want)) kept.emplace(network, std::move(*logical));
  }
  bind_ports(kept);

  HashMap<Uuid, std::vector<Uuid>> floods;
  for (const auto& [id, row] : tables_->remote_floods) {
    const auto network = tables_->network_of(row.logical_switch);
    if (!network || row.mac != unknown_destination) continue;
    if (kept.contains(*network)) {
      floods[*network].push_back(id);
    } else {
      note(Fault::added, *network, [] { return "the flood list"; });
      erase("Mcast_Macs_Remote", "_uuid", id);
    }
  }
  for (const auto& [network, logical] : kept) keep_flood(network, logical, floods[network]);
  std::ranges::sort(problems_);
  return std::move(problems_);
}

std::optional<Plan::Logical> Plan::keep_logical_switch(const Uuid& network, const DesiredNetwork& want) {
  const std::string name = network.to_string();
  const Uuid* id = tables_->row_of(network);
  if (id != nullptr) {
    const LogicalRow& row = tables_->logical_switches.at(*id);
    if (row.tunnel_key == want.vni.value && row.replication_mode == replication_mode)
      return Logical{network, *id, ovsdb::uuid(*id)};
  }
  for (const auto& [other, row] : tables_->logical_switches) {
    if (row.own_network() || (row.name != name && row.tunnel_key != want.vni.value)) continue;
    problems_.push_back(
        fmt::format("logical switch {} is not Weft's, and has the name or the VNI of network {}",
                    quote(row.name), network));
    return std::nullopt;
  }
  boost::json::object columns{{"name", name},
                              {"description", own_description},
                              {"tunnel_key", want.vni.value},
                              {"replication_mode", replication_mode}};
  note(id == nullptr ? Fault::missing : Fault::changed, network, [] { return "the logical switch"; });
  if (id == nullptr)
    return Logical{network, std::nullopt, ovsdb::insert(operations_, "Logical_Switch", std::move(columns))};
  operations_.push_back(ovsdb::update("Logical_Switch", *id, std::move(columns)));
  return Logical{network, *id, ovsdb::uuid(*id)};
}

void Plan::bind_ports(const std::map<Uuid, Logical>& kept) {
  std::map<std::pair<std::string, std::string>, std::map<int64_t, const Logical*>> wanted;
  for (const auto& [network, logical] : kept) {
    for (const auto& [device, binding] : desired_->at(network).bindings)
      wanted[{device, binding.port}][binding.vlan] = &logical;
  }
  for (const auto& [switch_id, device] : tables_->switches) {
    for (const Uuid& id : device.ports) {
      const auto port = tables_->ports.find(id);
      if (port != tables_->ports.end())
        bind_port(device.name, id, port->second, wanted[{device.name, port->second.name}]);
    }
  }
}

void Plan::bind_port(const std::string& device, const Uuid& id, const PortRow& port,
                     const std::map<int64_t, const Logical*>& wanted) {
  const auto mutate = [&](std::string_view how, int64_t vlan, const Uuid& network,
                          const boost::json::value& logical) {
    note(how == "insert" ? Fault::missing : Fault::added, network,
         [&] { return fmt::format("the binding to VLAN {} on port {}", vlan, quote(port.name)); });
    boost::json::array pair{"map", ovsdb::list_of({vlan, logical})};
    operations_.push_back(ovsdb::mutate("Physical_Port", id, "vlan_bindings", how, std::move(pair)));
  };
  for (const auto& [vlan, row] : port.bindings) {
    const auto want = wanted.find(vlan);
    if (tables_->network_of(row) && (want == wanted.end() || want->second->row != row))
      mutate("delete", vlan, *tables_->network_of(row), ovsdb::uuid(row));
  }
  for (const auto& [vlan, logical] : wanted) {
    const auto bound = port.bindings.find(vlan);
    if (bound != port.bindings.end() && !tables_->network_of(bound->second)) {
      problems_.push_back(
          fmt::format("VLAN {} on port {} of {} is bound to a logical switch that is not Weft's", vlan,
                      quote(port.name), quote(device)));
    } else if (bound == port.bindings.end() || logical->row != bound->second) {
      mutate("insert", vlan, logical->network, logical->reference);
    }
  }
}

void Plan::keep_flood(const Uuid& network, const Logical& logical, std::span<const Uuid> rows) {
  std::set<Ipv4> teps = desired_->at(network).flood;
  std::set<Ipv4> present;
  for (const Uuid& id : rows) {
    const auto locators = tables_->locator_sets.find(tables_->remote_floods.at(id).target);
    if (locators == tables_->locator_sets.end()) continue;
    for (const Uuid& locator : locators->second)
      present.insert(tables_->address_of(locator).value_or(Ipv4{}));
  }
  for (const Ipv4 tep : present) {
    if (tep != Ipv4{} && spared_(network, std::nullopt, tep)) teps.insert(tep);
  }
  if (rows.size() == 1 && present == teps) return;
  if (!rows.empty() || !teps.empty())
    note(rows.empty() ? Fault::missing : Fault::changed, network, [] { return "the flood list"; });

  // A set of locators can be neither changed nor empty.
  for (const Uuid& id : rows.subspan(rows.empty() || teps.empty() ? 0 : 1))
    erase("Mcast_Macs_Remote", "_uuid", id);
  if (teps.empty()) return;
  boost::json::array locators;
  for (const Ipv4 tep : teps) locators.push_back(locator(tep));
  boost::json::object set{{"locators", ovsdb::set(std::move(locators))}};
  boost::json::object columns{{"MAC", unknown_destination}, {"logical_switch", logical.reference}};
  columns["locator_set"] = ovsdb::insert(operations_, "Physical_Locator_Set", std::move(set));
  if (rows.empty()) {
    ovsdb::insert(operations_, "Mcast_Macs_Remote", std::move(columns));
  } else {
    operations_.push_back(ovsdb::update("Mcast_Macs_Remote", rows.front(), std::move(columns)));
  }
}

void Plan::place(const model::MacKey& key, std::optional<Ipv4> tep) {
  const auto& [network, mac] = key;
  const Uuid* logical = tables_->row_of(network);
  if (logical == nullptr) return;
  const std::span<const Uuid> rows = tables_->remote_macs.rows_of({*logical, mac});
  const auto present =
      rows.empty() ? std::nullopt : tables_->address_of(tables_->remote_macs.row(rows.front()).target);
  const auto want = desired_->find(network);
  if (want == desired_->end() || (tep && want->second.own.contains(*tep))) {
    tep.reset();
  } else if (present && tep != present && spared_(network, mac, *present)) {
    tep = present;
  }

  if (rows.size() != (tep ? 1 : 0) || tep != present) {
    const Fault fault = tep && rows.size() == 1 ? Fault::changed : Fault::added;
    note(rows.empty() ? Fault::missing : fault, network, [&] { return "remote MAC " + mac.to_string(); });
  }
  for (const Uuid& id : rows.subspan(rows.empty() || !tep ? 0 : 1)) erase("Ucast_Macs_Remote", "_uuid", id);
  if (!tep || tep == present) return;
  boost::json::object columns{{"MAC", mac.to_string()}, {"logical_switch", ovsdb::uuid(*logical)}};
  columns["locator"] = locator(*tep);
  if (rows.empty()) {
    ovsdb::insert(operations_, "Ucast_Macs_Remote", std::move(columns));
  } else {
    operations_.push_back(ovsdb::update("Ucast_Macs_Remote", rows.front(), std::move(columns)));
  }
}

void Plan::remove_logical_switch(const Uuid& row) {
  for (const char* table : {"Ucast_Macs_Local", "Ucast_Macs_Remote", "Mcast_Macs_Local", "Mcast_Macs_Remote"})
    erase(table, "logical_switch", row);
  erase("Logical_Switch", "_uuid", row);
}

void Plan::erase(std::string_view table, std::string_view column, const Uuid& id) {
  const boost::json::array where = ovsdb::list_of({column, "==", ovsdb::uuid(id)});
  operations_.push_back(boost::json::object{{"op", "delete"}, {"table", table}, {"where", where}});
}

boost::json::value Plan::locator(Ipv4 tep) {
  if (const Uuid* id = tables_->locator_for(tep)) return ovsdb::uuid(*id);
  const auto [place, added] = new_locators_.try_emplace(tep);
  if (added) {
    place->second = ovsdb::insert(operations_, "Physical_Locator",
                                  {{"encapsulation_type", "vxlan_over_ipv4"}, {"dst_ip", tep.to_string()}});
  }
  return place->second;
}

}  // namespace weft::south::vtep
