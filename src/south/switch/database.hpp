// A copy of the parts of a host's Open_vSwitch database that Weft reads (ovs-vswitchd.conf.db(5)).
#pragma once

#include <memory>

#include "wire/ovsdb/data.hpp"

namespace weft::south::vswitch {

using ovsdb::StringMap;

constexpr std::string_view database_name = "Open_vSwitch";
/// A column of the table Datapath from Open vSwitch 3.3 on.
constexpr std::string_view zone_limit_column = "ct_zone_default_limit";
/// The external_ids key that marks a row as made by Weft. No other row is ever removed.
constexpr std::string_view owner_key = "weft-owned";

struct Root {
  Uuid id;
  StringMap external_ids;
  StringMap other_config;
  std::map<std::string, Uuid> datapaths;
  HashSet<std::string> iface_types;
  int64_t next_cfg = 0;
  int64_t cur_cfg = 0;
};

struct Bridge {
  Uuid id;
  std::string name;
  std::string datapath_type;
  std::string datapath_id;
  std::string fail_mode;
  HashSet<std::string> protocols;
  StringMap other_config;
  /// external_ids:weft-store.
  std::string stamp;
  HashSet<Uuid> controller;
  HashSet<Uuid> ports;
};

struct Port {
  Uuid id;
  std::string name;
  std::set<Uuid> interfaces;
  StringMap external_ids;
};

/// The columns that a guest's interface seldom has.
struct InterfaceExtras {
  std::string error;
  StringMap options;
  std::optional<int64_t> ofport_request;
  StringMap bfd;
  /// bfd_status:state.
  std::string bfd_state;
  bool link_down = false;
  bool operator==(const InterfaceExtras&) const = default;
};

struct Interface {
  const InterfaceExtras& extras() const;

  Uuid id;
  std::string type;
  std::optional<int64_t> ofport;
  /// external_ids:iface-id.
  std::string iface_id;
  /// Null while all are empty.
  std::unique_ptr<InterfaceExtras> held_extras;
};

struct Controller {
  Uuid id;
  std::string target;
  StringMap external_ids;
};

struct Datapath {
  Uuid id;
  StringMap capabilities;
  /// ct_zone_default_limit.
  std::optional<int64_t> zone_limit;
};

/// What one update changed.
struct Touched {
  /// Interfaces that changed, came, went, or moved between ports or bridges.
  HashSet<Uuid> interfaces;
  /// Something besides guests' ports, BFD states and sequence numbers.
  bool setup = false;
};

class Database {
 public:
  static ovsdb::Monitored columns(bool with_zone_limit);

  /// Its cost depends on the size of the update alone.
  Result<Touched> apply(const boost::json::value& table_updates);

  const Root& root() const { return root_; }
  const HashMap<Uuid, Bridge>& bridges() const { return bridges_; }
  const std::map<Uuid, Interface>& interfaces() const { return interfaces_; }
  const HashSet<Uuid>& own_ports() const { return own_ports_; }

  std::string_view integration_bridge_name() const;
  // Each gives null if there is none.
  const Bridge* integration_bridge() const { return bridge_named(integration_bridge_name()); }
  const Bridge* bridge_named(std::string_view name) const;
  const Bridge* bridge_of(const Port& port) const;
  const Port* port(const Uuid& id) const;
  const Port* port_named(const std::string& name) const;
  const Port* port_of(const Interface& interface) const;
  const Interface* interface(const Uuid& id) const;
  /// Null for a bond, too.
  const Interface* interface_of(const Port& port) const;
  const Controller* controller(const Uuid& id) const;
  const Datapath* datapath_of(const Bridge& bridge) const;

 private:
  void change_root(const ovsdb::RowChange& change, Touched& touched);
  void change_port(const ovsdb::RowChange& change, Touched& touched);
  void change_interface(const ovsdb::RowChange& change, Touched& touched);

  Root root_;
  HashMap<Uuid, Bridge> bridges_;
  // These rows are large and many, and a flat table's empty places would double them.
  std::map<Uuid, Port> ports_;
  std::map<Uuid, Interface> interfaces_;
  HashMap<Uuid, Controller> controllers_;
  HashMap<Uuid, Datapath> datapaths_;

  HashMap<std::string, Uuid> port_by_name_;
  HashMap<Uuid, Uuid> port_by_interface_;
  HashSet<Uuid> own_ports_;
};

/// The bridge's key in Root::datapaths.
std::string datapath_key(const Bridge& bridge);

}  // namespace weft::south::vswitch
