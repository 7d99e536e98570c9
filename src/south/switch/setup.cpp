#include "south/switch/setup.hpp"

#include "south/switch/inventory.hpp"

namespace weft::south::vswitch {
namespace {

namespace json = boost::json;
using ovsdb::lookup;

constexpr int64_t first_bfd_port = model::highest_guest_port.value + 1;
constexpr int64_t last_bfd_port = model::vxlan_port.value - 1;

/// The older versions are for ovs-ofctl.
constexpr std::array<std::string_view, 6> bridge_protocols = {"OpenFlow10", "OpenFlow11", "OpenFlow12",
                                                              "OpenFlow13", "OpenFlow14", "OpenFlow15"};

json::value owner_mark() { return ovsdb::map({{std::string(owner_key), "true"}}); }

/// An id that is not pinned follows the ports' MAC addresses, and so changes as guests come and go.
StringMap bridge_config(HostId id) {
  return {{"datapath-id", fmt::format("{:016x}", id.value)}, {"disable-in-band", "true"}};
}

HostId new_host_id(const Database& database) {
  const Root& root = database.root();
  std::string seed(lookup(root.external_ids, "system-id"));
  if (seed.empty()) seed = lookup(root.other_config, "local_ip");
  if (seed.empty()) seed = root.id.to_string();
  // 48 bits, like the ids that Open vSwitch makes, survive JSON readers that hold numbers as doubles.
  return {std::max<uint64_t>(hash_of(seed, hash_of(database.integration_bridge_name())) >> 16, 1)};
}

struct WantedPort {
  const Bridge* bridge = nullptr;
  /// Empty for a network device, whose settings are its operator's.
  std::string type;
  StringMap options;
  std::optional<int64_t> ofport;
  StringMap bfd;

  bool is_met_by(const Interface& row) const {
    return type.empty() || (row.type == type && row.extras().options == options &&
                            row.extras().ofport_request == ofport && row.extras().bfd == bfd);
  }
  json::object columns() const {
    return {{"type", type},
            {"options", ovsdb::map(options)},
            {"ofport_request", ofport ? json::value(*ofport) : ovsdb::set({})},
            {"bfd", ovsdb::map(bfd)}};
  }
};

class Planner {
 public:
  Planner(const Database& database, const Desired& desired) : database_(database), desired_(desired) {}

  Plan run() && {
    const Uuid& root = database_.root().id;
    const Bridge* bridge = database_.integration_bridge();
    if (root == Uuid{}) {
      problem("its database is empty: run ovs-vsctl init");
    } else if (!is_met(bridge != nullptr, Fault::missing,
                       "bridge " + quote(database_.integration_bridge_name()))) {
      create_bridge();
    } else if (const auto id = host_id(*bridge)) {
      check_tunnel_address();
      settle_bridge(*bridge, *id);
      settle_controller(*bridge);
      settle_datapath(*bridge);
      want_tunnels(*bridge);
      want_providers(*bridge);
      settle_ports();
    } else {
      problem("ovs-vswitchd has not started the bridge {}", quote(bridge->name));
    }
    // When cur_cfg catches up, ovs-vswitchd has acted on the transaction.
    if (!plan_.operations.empty()) add(ovsdb::mutate("Open_vSwitch", root, "next_cfg", "+=", 1));
    return std::move(plan_);
  }

 private:
  using Fault = Drift::Fault;

  /// Returns `holds`. `detail` tells one setting for `what` from another.
  bool is_met(bool holds, Fault otherwise, const std::string& what, uint64_t detail = 0) {
    const uint64_t setting = hash_of(what, detail);
    plan_.met.insert(setting);
    if (!holds && desired_.met_before.contains(setting))
      plan_.drift.note(Drift::Part::row, otherwise, [&] { return what; });
    return holds;
  }

  void add(json::value operation) { plan_.operations.push_back(std::move(operation)); }

  template <class... Args>
  void problem(fmt::format_string<Args...> format, Args&&... args) {
    plan_.problems.push_back(fmt::format(format, std::forward<Args>(args)...));
  }

  void create_bridge() {
    const std::string name(database_.integration_bridge_name());
    if (database_.port_named(name) != nullptr)
      return problem("a port has the bridge's name, {}", quote(name));
    std::string type;
    for (const auto& [id, other] : database_.bridges()) type = std::max(type, other.datapath_type);
    const json::value interface =
        ovsdb::insert(plan_.operations, "Interface", {{"name", name}, {"type", "internal"}});
    const json::value port =
        ovsdb::insert(plan_.operations, "Port", {{"name", name}, {"interfaces", interface}});
    const HostId id = desired_.former_id.value_or(new_host_id(database_));
    const json::value bridge = ovsdb::insert(plan_.operations, "Bridge",
                                             {{"name", name},
                                              {"ports", port},
                                              {"datapath_type", type},
                                              {"fail_mode", "secure"},
                                              {"other_config", ovsdb::map(bridge_config(id))}});
    add(ovsdb::mutate("Open_vSwitch", database_.root().id, "bridges", "insert", bridge));
  }

  void check_tunnel_address() {
    const std::string_view text = lookup(database_.root().other_config, "local_ip");
    if (text.empty()) {
      problem("other_config:local_ip is not set, so the host has no tunnels");
    } else if (!Ipv4::parse(text)) {
      problem("other_config:local_ip {} is not an IPv4 address", quote(text));
    }
  }

  void settle_bridge(const Bridge& bridge, HostId id) {
    if (!is_met(bridge.fail_mode == "secure", Fault::changed, "the bridge's fail_mode"))
      add(ovsdb::update("Bridge", bridge.id, {{"fail_mode", "secure"}}));
    json::array absent;
    for (const std::string_view protocol : bridge_protocols) {
      if (!bridge.protocols.contains(std::string(protocol))) absent.emplace_back(protocol);
    }
    if (!is_met(absent.empty(), Fault::changed, "the bridge's list of protocols"))
      add(ovsdb::mutate("Bridge", bridge.id, "protocols", "insert", ovsdb::set(absent)));
    for (const auto& [key, value] : bridge_config(id)) {
      if (is_met(lookup(bridge.other_config, key) == value, Fault::changed,
                 "the bridge's other_config:" + key))
        continue;
      ovsdb::set_key(plan_.operations, "Bridge", bridge.id, "other_config", key, value);
    }
  }

  /// A bridge is wiped when it gets its first controller, so an old one goes only together with its
  /// successor.
  void settle_controller(const Bridge& bridge) {
    std::set<std::string> wanted;
    for (const Endpoint& controller : desired_.controllers)
      wanted.insert((desired_.tls ? "ssl:" : "tcp:") + controller.to_string());
    std::set<std::string> absent = wanted;
    for (const auto& [bridge_id, holder] : database_.bridges()) {
      for (const Uuid& id : holder.controller) {
        const Controller* controller = database_.controller(id);
        if (controller == nullptr) continue;
        if (&holder == &bridge && wanted.contains(controller->target)) {
          absent.erase(controller->target);
        } else if (controller->external_ids.contains(owner_key)) {
          if (!desired_.keep_controllers)
            add(ovsdb::mutate("Bridge", bridge_id, "controller", "delete", ovsdb::uuid(id)));
        } else if (&holder == &bridge &&
                   (controller->target.starts_with("tcp:") || controller->target.starts_with("ssl:"))) {
          problem("{} has another controller, {}", quote(bridge.name), quote(controller->target));
        }
      }
    }
    for (const std::string& target : wanted) {
      if (is_met(!absent.contains(target), Fault::missing, "controller " + target)) continue;
      const json::value row = ovsdb::insert(plan_.operations, "Controller",
                                            {{"target", target},
                                             {"max_backoff", 1000},
                                             {"inactivity_probe", 30000},
                                             {"external_ids", owner_mark()}});
      add(ovsdb::mutate("Bridge", bridge.id, "controller", "insert", row));
    }
  }

  /// ovs-vswitchd reports a datapath's capabilities only into a row that someone else has made.
  void settle_datapath(const Bridge& bridge) {
    const Datapath* datapath = database_.datapath_of(bridge);
    if (is_met(datapath != nullptr, Fault::missing, "the Datapath row", hash_of(bridge.datapath_type)))
      return settle_zone_limit(*datapath);
    const json::value row = ovsdb::insert(plan_.operations, "Datapath", {{"external_ids", owner_mark()}});
    const json::array pairs = ovsdb::list_of({datapath_key(bridge), row});
    add(ovsdb::mutate("Open_vSwitch", database_.root().id, "datapaths", "insert", json::array{"map", pairs}));
  }

  void settle_zone_limit(const Datapath& datapath) {
    if (!desired_.zone_limit || is_met(datapath.zone_limit.value_or(0) == *desired_.zone_limit,
                                       Fault::changed, "the limit of conntrack zones"))
      return;
    add(ovsdb::update("Datapath", datapath.id, {{zone_limit_column, *desired_.zone_limit}}));
  }

  const Interface* interface_named(const std::string& name) const {
    const Port* port = database_.port_named(name);
    return port == nullptr ? nullptr : database_.interface_of(*port);
  }

  void want_tunnels(const Bridge& bridge) {
    if (!desired_.setup || !desired_.setup->tep) return;
    const std::string local = desired_.setup->tep->to_string();
    wanted_["weft-vxlan"] = {&bridge,
                             "vxlan",
                             {{"local_ip", local}, {"remote_ip", "flow"}, {"key", "flow"}},
                             model::vxlan_port.value};
    wanted_["weft-gre"] = {
        &bridge,
        "gre",
        {{"local_ip", local}, {"remote_ip", "flow"}, {"packet_type", "legacy_l3"}, {"in_key", "flow"}},
        model::gre_port.value};
    // The userspace datapath lists the type too, but sends nothing.
    if (desired_.setup->mpls_over_udp && datapath_key(bridge) == "system" &&
        database_.root().iface_types.contains("bareudp")) {
      wanted_["weft-udp"] = {&bridge,
                             "bareudp",
                             {{"local_ip", local},
                              {"remote_ip", "flow"},
                              {"packet_type", "legacy_l3"},
                              {"payload_type", "mpls"},
                              {"dst_port", "6635"}},
                             model::mpls_udp_port.value};
    }
    want_bfd_ports(bridge, local);
  }

  /// They have no key, or they would take their peers' data from the flow-based port.
  void want_bfd_ports(const Bridge& bridge, const std::string& local) {
    const std::string interval = std::to_string(desired_.bfd_interval.count());
    const StringMap bfd = {{"enable", "true"}, {"min_rx", interval}, {"min_tx", interval}};
    HashSet<int64_t> taken;
    std::vector<WantedPort*> unnumbered;
    for (const Ipv4& peer : desired_.setup->bfd_peers) {
      const std::string name = fmt::format("weft-b{:08x}", peer.number());
      const auto [place, added] = wanted_.try_emplace(name);
      if (!added) continue;
      WantedPort& port = place->second;
      port = {&bridge, "vxlan", {{"local_ip", local}, {"remote_ip", peer.to_string()}}, std::nullopt, bfd};
      const Interface* row = interface_named(name);
      const int64_t number = row == nullptr ? 0 : row->extras().ofport_request.value_or(0);
      const bool was_refused = row != nullptr && row->ofport > 0 && row->ofport != number;
      if (number >= first_bfd_port && number <= last_bfd_port && !was_refused &&
          taken.insert(number).second) {
        port.ofport = number;
      } else {
        unnumbered.push_back(&port);
      }
    }
    // A port does not get the number of one that goes in the same transaction.
    for (const Uuid& id : database_.own_ports()) {
      if (const Interface* row = database_.interface_of(*database_.port(id)))
        taken.insert({row->ofport.value_or(0), row->extras().ofport_request.value_or(0)});
    }
    int64_t next = first_bfd_port;
    for (WantedPort* port : unnumbered) {
      while (taken.contains(next)) ++next;
      port->ofport = next++;
    }
  }

  void want_providers(const Bridge& bridge) {
    for (const ProviderMapping& mapping : provider_mappings(database_, bridge, plan_.problems)) {
      const std::string near = mapping.port_name();
      if (mapping.kind == ProviderMapping::Kind::interface) {
        wanted_.try_emplace(near, WantedPort{&bridge});
      } else if (mapping.kind == ProviderMapping::Kind::bridge) {
        const std::string far = "weft-from-" + mapping.target;
        wanted_[near] = {&bridge, "patch", {{"peer", far}}};
        wanted_[far] = {database_.bridge_named(mapping.target), "patch", {{"peer", near}}};
      }
    }
  }

  void settle_ports() {
    for (const Uuid& id : database_.own_ports()) {
      const Port& port = *database_.port(id);
      const Interface* row = database_.interface_of(port);
      const bool is_tunnel = row != nullptr && (row->type == "vxlan" || row->type == "gre");
      if (!wanted_.contains(port.name) && (desired_.setup || !is_tunnel)) remove_port(port);
    }
    for (const auto& [name, wanted] : wanted_) {
      const Port* port = database_.port_named(name);
      const Interface* row = interface_named(name);
      const auto holds = [&](bool condition, Fault otherwise) {
        return is_met(condition, otherwise, "port " + quote(name),
                      hash_of(wanted.options, hash_of(wanted.bfd)));
      };
      if (!holds(port != nullptr, Fault::missing)) {
        create_port(name, wanted);
      } else if (!database_.own_ports().contains(port->id)) {
        problem("the port {} is in the way of Weft's own", quote(name));
      } else if (!holds(row != nullptr && wanted.bridge->ports.contains(port->id), Fault::changed)) {
        remove_port(*port);
        create_port(name, wanted);
      } else if (!holds(wanted.is_met_by(*row), Fault::changed)) {
        add(ovsdb::update("Interface", row->id, wanted.columns()));
      } else if (!row->extras().error.empty()) {
        problem("the port {} does not work: {}", quote(name), quote(row->extras().error));
      } else if (wanted.ofport && row->ofport && row->ofport != wanted.ofport) {
        problem("the port {} has number {}, not {}", quote(name), *row->ofport, *wanted.ofport);
      }
    }
  }

  void create_port(const std::string& name, const WantedPort& wanted) {
    json::object columns = wanted.columns();
    columns["name"] = name;
    const json::value interface = ovsdb::insert(plan_.operations, "Interface", std::move(columns));
    const json::value port =
        ovsdb::insert(plan_.operations, "Port",
                      {{"name", name}, {"interfaces", interface}, {"external_ids", owner_mark()}});
    add(ovsdb::mutate("Bridge", wanted.bridge->id, "ports", "insert", port));
  }

  /// The server collects the rows that nothing refers to.
  void remove_port(const Port& port) {
    if (const Bridge* bridge = database_.bridge_of(port)) {
      add(ovsdb::mutate("Bridge", bridge->id, "ports", "delete", ovsdb::uuid(port.id)));
    }
  }

  const Database& database_;
  const Desired& desired_;
  std::map<std::string, WantedPort> wanted_;
  Plan plan_;
};

}  // namespace

Plan plan_setup(const Database& database, const Desired& desired) { return Planner(database, desired).run(); }

}  // namespace weft::south::vswitch
