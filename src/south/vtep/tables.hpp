// A copy of the parts of a hardware_vtep database that Weft reads (vtep(5)).
#pragma once

#include "model/vtep.hpp"
#include "south/programming.hpp"
#include "wire/ovsdb/data.hpp"

namespace weft::south::vtep {

constexpr std::string_view database_name = "hardware_vtep";
/// The description of the logical switches that Weft made. Nothing outside them is ever changed.
constexpr std::string_view own_description = "Managed by Weft";

struct SwitchRow {
  std::string name;
  HashSet<std::string> tunnel_ips;
  HashSet<Uuid> ports;
};

struct PortRow {
  std::string name;
  /// Logical switches, by VLAN.
  std::map<int64_t, Uuid> bindings;
};

struct LogicalRow {
  std::string name;
  std::string description;
  std::string replication_mode;
  std::optional<int64_t> tunnel_key;

  /// The network that Weft made it for.
  std::optional<Uuid> own_network() const;
};

struct LocatorRow {
  std::string address;
  std::optional<int64_t> tunnel_key;
};

/// A row of any of the four tables of MACs.
struct MacRow {
  std::string mac;
  Uuid logical_switch;
  /// A locator, or for multicast a set of them.
  Uuid target;
  std::string address;
};

struct RowMac {
  Uuid logical_switch;
  Mac mac;
  bool operator==(const RowMac&) const = default;
};

class UnicastTable {
 public:
  void apply(const ovsdb::RowChange& change, HashSet<RowMac>& touched);
  /// The schema allows several.
  std::span<const Uuid> rows_of(const RowMac& key) const;
  const MacRow& row(const Uuid& id) const { return rows_.at(id); }
  const HashMap<RowMac, std::vector<Uuid>>& all() const { return by_key_; }
  size_t size() const { return rows_.size(); }

 private:
  HashMap<Uuid, MacRow> rows_;
  HashMap<RowMac, std::vector<Uuid>> by_key_;
};

/// What one update changed.
struct Touched {
  /// Anything but unicast MACs and locators.
  bool layout = false;
  bool logical_switches = false;
  bool physical_switches = false;
  HashSet<RowMac> local;
  HashSet<RowMac> remote;
};

class Tables {
 public:
  static ovsdb::Monitored columns();

  Result<Touched> apply(const boost::json::value& table_updates);

  Programming programming() const;
  /// The physical switches that have a name.
  std::map<std::string, model::Vtep> devices() const;
  std::optional<Ipv4> address_of(const Uuid& locator) const;
  /// One that leaves the VNI to the logical switch.
  const Uuid* locator_for(Ipv4 address) const;
  /// The row of the logical switch that Weft made for a network.
  const Uuid* row_of(const Uuid& network) const;
  std::optional<Uuid> network_of(const Uuid& row) const;
  /// What one device has seen of a MAC. Its serial is not set.
  std::optional<model::VtepMac> seen_by(const std::string& device, const RowMac& key) const;

  /// The other_config of the table Global's one row.
  HashMap<Uuid, ovsdb::StringMap> globals;
  HashMap<Uuid, SwitchRow> switches;
  HashMap<Uuid, PortRow> ports;
  HashMap<Uuid, LogicalRow> logical_switches;
  HashMap<Uuid, HashSet<Uuid>> locator_sets;
  UnicastTable local_macs;
  UnicastTable remote_macs;
  HashMap<Uuid, MacRow> local_floods;
  HashMap<Uuid, MacRow> remote_floods;

 private:
  size_t row_count() const;
  void change_locator(const ovsdb::RowChange& change);
  void change_layout(const ovsdb::RowChange& change);

  HashMap<Uuid, ovsdb::StringMap> managers_;
  HashMap<Uuid, LocatorRow> locators_;
  HashMap<std::string, Uuid> locator_by_address_;
  HashMap<Uuid, Uuid> row_by_network_;
};

}  // namespace weft::south::vtep
