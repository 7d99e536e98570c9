#include "south/switch/inventory.hpp"

namespace weft::south::vswitch {
namespace {

using ovsdb::lookup;

/// Open vSwitch takes 16 hex digits, or any number of them after 0x, and ignores zero.
std::optional<HostId> parse_datapath_id(std::string_view text) {
  if (!text.starts_with("0x") && text.size() != 16) return std::nullopt;
  const uint64_t number = parse_number<uint64_t>(text.substr(text.starts_with("0x") ? 2 : 0), 16).value_or(0);
  return number == 0 ? std::nullopt : std::optional(HostId{number});
}

Result<ProviderMapping::Kind> mapping_kind(const Database& database, const Bridge& bridge,
                                           const std::string& target) {
  if (target == bridge.name) return fail("it names the integration bridge");
  if (database.bridge_named(target) != nullptr) return ProviderMapping::Kind::bridge;
  const Port* port = database.port_named(target);
  if (port == nullptr || database.own_ports().contains(port->id)) {
    // A port of that name would stop the operator from making the bridge later.
    if (target.starts_with("br-")) return fail("there is no such bridge");
    return ProviderMapping::Kind::interface;
  }
  if (!bridge.ports.contains(port->id)) return fail("that port is on another bridge");
  if (database.interface_of(*port) == nullptr) return fail("a bond must be on a bridge of its own");
  return ProviderMapping::Kind::existing_port;
}

/// Whether a bridge has network devices, alone or in bonds, and none of them has a link.
bool has_lost_uplinks(const Database& database, const Bridge& bridge) {
  bool has_device = false;
  for (const Uuid& port_id : bridge.ports) {
    const Port* port = database.port(port_id);
    if (port == nullptr) continue;
    for (const Uuid& id : port->interfaces) {
      const Interface* row = database.interface(id);
      if (row == nullptr || !(row->type.empty() || row->type == "system" || row->type == "dpdk")) continue;
      if (!row->extras().link_down && row->ofport != -1) return false;
      has_device = true;
    }
  }
  return has_device;
}

std::vector<std::string> host_names(const StringMap& ids, HostId id) {
  const std::string_view hostname = lookup(ids, "hostname");
  std::vector<std::string> names;
  for (const std::string_view name : {lookup(ids, "odl_os_hostconfig_hostid"), hostname,
                                      hostname.substr(0, hostname.find('.')), lookup(ids, "system-id")}) {
    if (!name.empty() && std::ranges::count(names, name) == 0) names.emplace_back(name);
  }
  if (names.empty()) names.push_back(id.to_string());
  return names;
}

}  // namespace

std::optional<HostId> host_id(const Bridge& bridge) {
  const auto pinned = parse_datapath_id(lookup(bridge.other_config, "datapath-id"));
  return pinned ? pinned : parse_datapath_id(bridge.datapath_id);
}

std::vector<ProviderMapping> provider_mappings(const Database& database, const Bridge& bridge,
                                               std::vector<std::string>& problems) {
  std::vector<ProviderMapping> mappings;
  constexpr size_t longest_list = 16384;
  const std::string_view list = lookup(database.root().other_config, "provider_mappings");
  if (list.size() > longest_list) {
    problems.push_back(fmt::format("provider_mappings is ignored: it is longer than {} bytes", longest_list));
    return mappings;
  }
  for (const std::string_view text : split(list, ',')) {
    const auto refuse = [&](std::string_view why) {
      problems.push_back(fmt::format("the provider mapping {} is ignored: {}", quote(text), why));
    };
    const auto parts = split(text, ':');
    if (parts.size() != 2) {
      refuse("it is not NETWORK:INTERFACE or NETWORK:BRIDGE");
    } else if (std::ranges::count(mappings, parts[0], &ProviderMapping::network) > 0) {
      refuse("that network is mapped already");
    } else if (const auto kind = mapping_kind(database, bridge, std::string(parts[1]))) {
      mappings.push_back({std::string(parts[0]), std::string(parts[1]), *kind});
    } else {
      refuse(kind.error().message);
    }
  }
  return mappings;
}

model::Host describe_host(const Database& database, const Bridge& bridge, HostId id) {
  const Root& root = database.root();
  model::Host host{.names = host_names(root.external_ids, id)};
  if (const auto tep = Ipv4::parse(lookup(root.other_config, "local_ip"))) host.tep = *tep;
  if (const auto zone = lookup(root.external_ids, "transport-zone"); !zone.empty())
    host.transport_zone = zone;
  const Datapath* datapath = database.datapath_of(bridge);
  host.answers_nd = datapath != nullptr && lookup(datapath->capabilities, "nd_ext") == "true";

  host.userspace = datapath_key(bridge) != "system";
  host.vhost_user = host.userspace && root.iface_types.contains("dpdkvhostuserclient");
  const Port* udp = database.port_named("weft-udp");
  const Interface* udp_interface = udp != nullptr ? database.interface_of(*udp) : nullptr;
  host.mpls_over_udp = udp_interface != nullptr && udp_interface->ofport == model::mpls_udp_port.value;
  std::vector<std::string> reported_elsewhere;
  for (const ProviderMapping& mapping : provider_mappings(database, bridge, reported_elsewhere)) {
    const Port* port = database.port_named(mapping.port_name());
    if (port == nullptr || !bridge.ports.contains(port->id)) continue;
    const Interface* interface = database.interface_of(*port);
    const int64_t ofport = interface == nullptr ? 0 : interface->ofport.value_or(0);
    if (ofport <= 0) continue;
    host.provider_ports[mapping.network] = {static_cast<uint32_t>(ofport)};
    const Bridge* physical = database.bridge_named(mapping.target);
    if (physical != nullptr ? has_lost_uplinks(database, *physical) : interface->extras().link_down)
      host.uplinks_down.push_back(mapping.network);
  }
  return host;
}

Attachments::Events Attachments::update(const Database& database, const Bridge& bridge,
                                        const HashSet<Uuid>& interfaces) {
  Events events;
  std::map<Uuid, std::optional<OfPort>> before;
  for (const Uuid& id : interfaces) {
    const Interface* row = database.interface(id);
    const Port* port = row == nullptr ? nullptr : database.port_of(*row);
    const bool on_bridge = port != nullptr && bridge.ports.contains(port->id);
    update_plug(id, on_bridge ? row : nullptr, before);
    update_session(id, on_bridge && database.own_ports().contains(port->id) ? row : nullptr, events);
  }
  for (const auto& [port, old_ofport] : before) {
    if (const auto ofport = ofport_of(port); ofport != old_ofport) events.plugs[port] = ofport;
  }
  return events;
}

std::map<Uuid, OfPort> Attachments::plugs() const {
  std::map<Uuid, OfPort> all;
  for (const auto& [port, ofport] : plugs_) all.insert_or_assign(all.end(), port, ofport);
  return all;
}

Attachments::Events Attachments::end_waiting() {
  Events events;
  for (const auto& [id, peer] : std::exchange(awaited_by_interface_, {})) {
    session_by_interface_[id] = {peer, false};
    events.bfd[peer] = false;
  }
  return events;
}

std::map<Ipv4, bool> Attachments::sessions() const {
  std::map<Ipv4, bool> all;
  for (const auto& [id, session] : session_by_interface_) all.emplace(session.peer, session.up);
  return all;
}

std::optional<OfPort> Attachments::ofport_of(const Uuid& port) const {
  const auto after = plugs_.upper_bound({port, model::highest_guest_port});
  if (after == plugs_.begin() || std::prev(after)->port != port) return std::nullopt;
  return std::prev(after)->ofport;
}

void Attachments::update_plug(const Uuid& id, const Interface* row,
                              std::map<Uuid, std::optional<OfPort>>& before) {
  const auto port = Uuid::parse(row == nullptr ? "" : std::string_view(row->iface_id));
  malformed_ids_.erase(id);
  if (!port && row != nullptr && !row->iface_id.empty()) malformed_ids_[id] = row->iface_id;
  if (const auto known = plug_by_interface_.find(id); known != plug_by_interface_.end()) {
    const Plug plug = known->second;
    // A device that has gone has ofport -1. No ofport at all only means that ovs-vswitchd has yet to say.
    if (port == plug.port && !row->ofport) return;
    before.try_emplace(plug.port, ofport_of(plug.port));
    plugs_.erase(plugs_.find(plug));
    plug_by_interface_.erase(known);
  }
  const int64_t ofport = port ? row->ofport.value_or(0) : 0;
  if (ofport < 1 || ofport > model::highest_guest_port.value) return;
  // A tap may be down while its guest is paused. A vhost-user link is down until the guest's driver runs.
  const bool lacks_link = row->type.starts_with("dpdkvhostuser") && row->extras().link_down;
  const Plug plug{*port, lacks_link ? model::no_link : OfPort{static_cast<uint32_t>(ofport)}};
  before.try_emplace(plug.port, ofport_of(plug.port));
  plugs_.insert(plug);
  plug_by_interface_[id] = plug;
}

void Attachments::update_session(const Uuid& id, const Interface* row, Events& events) {
  std::optional<Session> now;
  if (row != nullptr && !row->extras().bfd.empty()) {
    const auto peer = Ipv4::parse(lookup(row->extras().options, "remote_ip"));
    if (peer) now = Session{*peer, row->extras().bfd_state == "up"};
  }
  if (const auto known = session_by_interface_.find(id); known != session_by_interface_.end()) {
    if (now && now->peer == known->second.peer) {
      if (std::exchange(known->second.up, now->up) != now->up) events.bfd[now->peer] = now->up;
      return;
    }
    events.bfd.try_emplace(known->second.peer);
    session_by_interface_.erase(known);
  }
  const bool was_awaited = awaited_by_interface_.erase(id) > 0;
  if (now && now->up) {
    session_by_interface_[id] = *now;
    events.bfd[now->peer] = true;
  } else if (now && !row->extras().bfd_state.empty()) {
    awaited_by_interface_[id] = now->peer;
    events.awaits_session |= !was_awaited;
  }
}

}  // namespace weft::south::vswitch
