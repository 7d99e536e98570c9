// Hardware gateways: which VLANs of which devices each network has, and the MACs behind them.
#include <set>

#include "net/l2gw/explain.hpp"
#include "net/rules.hpp"

namespace weft::net {
namespace {

Subject about_device(const std::string& name) { return {"device", name}; }

void admit_device(Derivation& d, const std::string& name, const model::Vtep& vtep) {
  if (!vtep.ha_id.empty()) d.l2gw.ha_members.emit(vtep.ha_id, name);
  if (!vtep.tep) {
    d.report<cause::device_without_tep>(about_device(name));
  } else if (const HostId* host = d.hosts.tep_claims.find(*vtep.tep)) {
    d.report<cause::tep_taken>(about_device(name), *vtep.tep, subject("host", *host));
  } else {
    d.l2gw.devices.emit(name, {*vtep.tep, name, vtep.ha_id});
    d.l2gw.device_teps.emit(*vtep.tep);
  }
}

void report_device(Derivation& d, const std::string& name, const model::VtepLink& link) {
  for (const std::string& problem : link.problems) d.report<cause::device_fault>(about_device(name), problem);
}

/// The device that an interface names, and its HA partners.
std::vector<std::string> devices_for(Derivation& d, const Subject& connection,
                                     const model::L2GatewayInterface& interface) {
  const model::Vtep* vtep = d.state.vteps.find(interface.device);
  if (vtep == nullptr) {
    d.report<cause::unknown_device>(connection, quote(interface.device));
  } else if (!std::ranges::binary_search(vtep->ports, interface.name)) {
    d.report<cause::unknown_device_port>(connection, quote(interface.device), quote(interface.name));
  }
  if (vtep == nullptr || vtep->ha_id.empty()) return {interface.device};
  const auto& members = d.l2gw.ha_members.all(vtep->ha_id);
  return {members.begin(), members.end()};
}

void claim_vlans(Derivation& d, const Uuid& id, const model::L2GatewayConnection& connection) {
  const Subject self = subject("l2gateway-connection", id);
  const model::L2Gateway* gateway = d.state.l2_gateways.find(connection.gateway);
  const Segment* segment = d.switching.segments.find(connection.network);
  if (gateway == nullptr) {
    d.report<cause::missing>(self, subject("l2-gateway", connection.gateway), "L2 gateway");
    return;
  }
  if (segment == nullptr || segment->is_provider()) {
    d.report<cause::not_vxlan>(self, subject("network", connection.network));
    return;
  }
  for (const model::L2GatewayInterface& interface : gateway->interfaces) {
    const std::vector<std::string> devices = devices_for(d, self, interface);
    for (const uint16_t vlan : interface.vlans.empty() ? std::vector{connection.vlan} : interface.vlans) {
      const uint64_t since =
          seniority(d, fmt::format("l2gateway-connection {}", id),
                    fmt::format("VLAN {} of {} {}", vlan, interface.device, interface.name));
      for (const std::string& device : devices)
        d.l2gw.vlan_claims.emit({device, {interface.name, vlan}}, {since, {connection.network, id}});
    }
  }
}

void award_vlan(Derivation& d, const std::string& name, const model::VlanBinding& binding,
                const Values<Claim<VlanUser>>& claims) {
  const Uuid& network = claims.front().by.network;
  for (const auto& [since, by] : claims) {
    if (by.network == network) continue;
    d.report<cause::vlan_taken>(subject("l2gateway-connection", by.connection), binding.vlan,
                                quote(binding.port), quote(name), subject("network", network));
  }
  const Device* device = d.l2gw.devices.find(name);
  if (device == nullptr) return;
  d.l2gw.vlans.emit({network, name}, binding);
  d.l2gw.devices_on.emit(network, *device);
  d.hosts.tunnel_sources.emit({device->tep, model::TunnelType::vxlan}, false);
  // A device reports MACs, but seldom addresses.
  d.switching.learning_networks.emit(network);
}

void claim_device_mac(Derivation& d, const Uuid& network, const std::pair<Mac, std::string>& on_device,
                      const model::VtepMac& seen) {
  const auto& [mac, name] = on_device;
  if (!d.l2gw.vlans.contains({network, name})) return;
  const Location at{d.l2gw.devices.find(name)->tep, outer_vni(d, network)};
  claim_mac(d, network, mac, {MacEntry::Origin::device, UINT64_MAX - seen.serial, at});
  if (!seen.address) return;
  d.switching.address_claims.emit({network, *seen.address}, {.origin = AddressClaim::Origin::learnt,
                                                             .order = UINT64_MAX - seen.serial,
                                                             .mac = mac,
                                                             .permitted = true});
}

/// A host that is cabled to both devices of a pair must get a broadcast from one only.
void choose_flood_devices(Derivation& d, const Uuid& network, const Values<Device>& devices) {
  std::vector<const Device*> chosen;
  for (const bool connected : {true, false}) {
    for (const Device& device : devices) {
      const auto covers = [&](const Device* other) { return other->acts_with(device); };
      if (d.state.connected_vteps.contains(device.name) != connected || std::ranges::any_of(chosen, covers))
        continue;
      chosen.push_back(&device);
      d.l2gw.flood_devices.emit(network, device.tep);
    }
  }
}

/// A device sends a MAC to one tunnel end, so one host must act for the distributed router.
void elect_device_server(Derivation& d, const Uuid& network) {
  const auto winner = elect_host(d, fmt::format("devices of {}", network));
  if (!winner) return;
  const Chassis& host = *winner;
  d.l2gw.device_servers.emit(network, host);
  d.switching.network_hosts.emit(network, host);
  d.switching.presence.emit({host.id, network});
  for (const SubnetRange& range : d.switching.subnets_of.all(network))
    d.switching.subnet_hosts.emit(range.id, host.id);
}

void describe_logical_switch(Derivation& d, const Uuid& network, const std::string& name,
                             const Values<model::VlanBinding>& bindings) {
  const Device& device = *d.l2gw.devices.find(name);
  model::LogicalSwitch wanted{network, outer_vni(d, network), {bindings.begin(), bindings.end()}};
  std::set<Ipv4> flood;
  for (const Chassis& host : d.switching.network_hosts.all(network)) flood.insert(host.tep);
  for (const Ipv4 tep : d.l2gw.flood_devices.all(network)) flood.insert(tep);
  for (const auto& [tep, vni] : d.evpn.flood_peers.all(network)) {
    if (vni == wanted.vni) {
      flood.insert(tep);
    } else {
      d.report<cause::other_vni>(subject("network", network), tep, vni, wanted.vni);
    }
  }
  for (const Device& other : d.l2gw.devices_on.all(network)) {
    if (!other.acts_with(device)) continue;
    wanted.own.push_back(other.tep);
    flood.erase(other.tep);
  }
  wanted.flood.assign(flood.begin(), flood.end());
  d.l2gw.logical_switches.emit(name, std::move(wanted));
}

}  // namespace

void add_device_rules(Derivation& d) {
  Rules(d, "hardware gateways")
      .reads(d.hosts.tep_claims, d.switching.segments, d.evpn.evpns)
      .writes(d.hosts.tunnel_sources, d.switching.address_claims, d.switching.learning_networks,
              d.switching.macs, d.evpn.evpn_macs, d.evpn.local_macs, d.l2gw.device_teps, d.l2gw.devices,
              d.l2gw.devices_on, d.l2gw.ha_members, d.l2gw.vlan_claims, d.l2gw.vlans, d.problems.conflicts)
      .for_each_in(d.state.vteps, admit_device)
      .for_each_in(d.state.connected_vteps, report_device)
      .for_each_in(d.state.l2_connections, claim_vlans)
      .for_each_in(d.l2gw.vlan_claims, award_vlan)
      .for_each_in(d.state.vtep_macs, claim_device_mac);
}

void add_device_server_rules(Derivation& d) {
  Rules(d, "servers of hardware gateways")
      .reads(d.hosts.chassis, d.hosts.gateway_candidates, d.switching.subnets_of)
      .writes(d.switching.network_hosts, d.switching.presence, d.switching.subnet_hosts,
              d.l2gw.device_servers, d.l2gw.flood_devices)
      .for_each_in(d.l2gw.devices_on, choose_flood_devices)
      .for_each_in(d.l2gw.devices_on, elect_device_server);
}

void add_logical_switch_rules(Derivation& d) {
  Rules(d, "logical switches")
      .reads(d.switching.network_hosts, d.switching.segments, d.evpn.evpns, d.evpn.flood_peers,
             d.l2gw.devices, d.l2gw.devices_on, d.l2gw.flood_devices)
      .for_each_in(d.l2gw.vlans, describe_logical_switch);
}

void tell_devices(Derivation& d, const Uuid& network, Mac mac, const MacEntry& entry) {
  if (!d.l2gw.flood_devices.contains(network)) return;
  if (entry.origin == MacEntry::Origin::router) {
    if (const Chassis* server = d.l2gw.device_servers.find(network))
      d.l2gw.device_macs.emit({network, mac}, server->tep);
  } else if (entry.origin != MacEntry::Origin::remote || entry.at.vni == outer_vni(d, network)) {
    d.l2gw.device_macs.emit({network, mac}, entry.at.tep);
  }
}

}  // namespace weft::net
