// Hardware gateways: which VLANs of which devices each network has, and the MACs behind them.
#include <set>

#include "net/bridging.hpp"
#include "net/rules.hpp"

namespace weft::net::routing {
namespace {

Subject about_device(const std::string& name) { return {"device", name}; }

void admit_device(Derivation& d, const std::string& name, const model::Vtep& vtep) {
  if (!vtep.ha_id.empty()) d.bridging->ha_members.emit(vtep.ha_id, name);
  if (!vtep.tep) {
    d.facts.waiting.emit(about_device(name), "it has no IPv4 address in tunnel_ips");
  } else if (const HostId* host = d.facts.tep_claims.find(*vtep.tep)) {
    d.facts.waiting.emit(about_device(name),
                         fmt::format("host {} has its tunnel address, {}", *host, *vtep.tep));
  } else {
    d.bridging->devices.emit(name, {*vtep.tep, name, vtep.ha_id});
    d.bridging->device_teps.emit(*vtep.tep);
  }
}

/// The device that an interface names, and its HA partners.
std::vector<std::string> devices_for(Derivation& d, const Subject& connection,
                                     const model::L2GatewayInterface& interface) {
  const model::Vtep* vtep = d.state.vteps.find(interface.device);
  if (vtep == nullptr) {
    d.facts.waiting.emit(connection, fmt::format("device {} has not connected", quote(interface.device)));
  } else if (!std::ranges::binary_search(vtep->ports, interface.name)) {
    d.facts.waiting.emit(
        connection, fmt::format("device {} has no port {}", quote(interface.device), quote(interface.name)));
  }
  if (vtep == nullptr || vtep->ha_id.empty()) return {interface.device};
  const auto& members = d.bridging->ha_members.all(vtep->ha_id);
  return {members.begin(), members.end()};
}

void claim_vlans(Derivation& d, const Uuid& id, const model::L2GatewayConnection& connection) {
  const Subject self = subject("l2gateway-connection", id);
  const model::L2Gateway* gateway = d.state.l2_gateways.find(connection.gateway);
  const Segment* segment = d.facts.segments.find(connection.network);
  if (gateway == nullptr) {
    d.facts.waiting.emit(self, fmt::format("L2 gateway {} does not exist", connection.gateway));
    return;
  }
  if (segment == nullptr || segment->is_provider()) {
    d.facts.waiting.emit(self, fmt::format("network {} is not an active VXLAN network", connection.network));
    return;
  }
  for (const model::L2GatewayInterface& interface : gateway->interfaces) {
    const std::vector<std::string> devices = devices_for(d, self, interface);
    for (const uint16_t vlan : interface.vlans.empty() ? std::vector{connection.vlan} : interface.vlans) {
      const uint64_t since =
          seniority(d, fmt::format("l2gateway-connection {}", id),
                    fmt::format("VLAN {} of {} {}", vlan, interface.device, interface.name));
      for (const std::string& device : devices)
        d.bridging->vlan_claims.emit({device, {interface.name, vlan}}, {since, {connection.network, id}});
    }
  }
}

void award_vlan(Derivation& d, const std::string& name, const model::VlanBinding& binding,
                const Values<Claim<std::pair<Uuid, Uuid>>>& claims) {
  const Uuid& network = claims.front().by.first;
  for (const auto& [since, by] : claims) {
    if (by.first == network) continue;
    d.facts.conflicts.emit(subject("l2gateway-connection", by.second),
                           fmt::format("VLAN {} on port {} of device {} is taken by network {}", binding.vlan,
                                       quote(binding.port), quote(name), network));
  }
  const Device* device = d.bridging->devices.find(name);
  if (device == nullptr) return;
  d.bridging->vlans.emit({network, name}, binding);
  d.bridging->devices_on.emit(network, *device);
  d.facts.tunnel_sources.emit({device->tep, model::TunnelType::vxlan}, false);
  // A device reports MACs, but seldom addresses.
  d.facts.learning_networks.emit(network);
}

void claim_device_mac(Derivation& d, const model::VtepMacKey& key, const model::VtepMac& seen) {
  const Uuid& network = key.first;
  const auto& [mac, name] = key.second;
  if (!d.bridging->vlans.contains({network, name})) return;
  const Location at{d.bridging->devices.find(name)->tep, outer_vni(d, network)};
  claim_mac(d, network, mac, {MacEntry::Origin::device, UINT64_MAX - seen.serial, at});
  if (!seen.address) return;
  d.facts.address_claims.emit({network, *seen.address}, {.origin = AddressClaim::Origin::learnt,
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
      d.bridging->flood_devices.emit(network, device.tep);
    }
  }
}

/// A device sends a MAC to one tunnel end, so one host must stand for the distributed router.
void elect_device_server(Derivation& d, const Uuid& network) {
  const auto winner = elect_host(d, fmt::format("devices of {}", network));
  if (!winner) return;
  const Chassis& host = *winner;
  d.facts.device_servers.emit(network, host);
  d.facts.network_hosts.emit(network, host);
  d.facts.presence.emit({host.id, network});
  for (const SubnetRange& range : d.facts.subnets_of.all(network))
    d.facts.subnet_hosts.emit(range.id, host.id);
}

void describe_logical_switch(Derivation& d, const Uuid& network, const std::string& name,
                             const Values<model::VlanBinding>& bindings) {
  const Device& device = *d.bridging->devices.find(name);
  model::LogicalSwitch wanted{network, outer_vni(d, network), {bindings.begin(), bindings.end()}};
  std::set<Ipv4> flood;
  for (const Chassis& host : d.facts.network_hosts.all(network)) flood.insert(host.tep);
  for (const Ipv4 tep : d.bridging->flood_devices.all(network)) flood.insert(tep);
  for (const auto& [tep, vni] : d.bridging->flood_peers.all(network)) {
    if (vni == wanted.vni) {
      flood.insert(tep);
    } else {
      d.facts.warnings.emit(
          subject("network", network),
          fmt::format("its devices cannot reach {}, which uses VNI {} in place of {}", tep, vni, wanted.vni));
    }
  }
  for (const Device& other : d.bridging->devices_on.all(network)) {
    if (!other.acts_with(device)) continue;
    wanted.own.push_back(other.tep);
    flood.erase(other.tep);
  }
  wanted.flood.assign(flood.begin(), flood.end());
  d.bridging->logical_switches.emit(name, std::move(wanted));
}

}  // namespace

void l2_gateways(Derivation& d) {
  for_each_in(d.state.vteps,
              [&d](const std::string& name, const auto& vtep) { admit_device(d, name, vtep); });
  for_each_in(d.state.connected_vteps, [&d](const std::string& name, const model::VtepLink& link) {
    for (const std::string& problem : link.problems) d.facts.warnings.emit(about_device(name), problem);
  });
  for_each_in(d.state.l2_connections,
              [&d](const Uuid& id, const auto& connection) { claim_vlans(d, id, connection); });
  for_each_in(d.bridging->vlan_claims, [&d](const DeviceVlan& key, const auto& claims) {
    award_vlan(d, key.first, key.second, claims);
  });
  for_each_in(d.state.vtep_macs, [&d](const auto& key, const auto& seen) { claim_device_mac(d, key, seen); });
}

void device_servers(Derivation& d) {
  for_each_in(d.bridging->devices_on, [&d](const Uuid& network, const auto& devices) {
    choose_flood_devices(d, network, devices);
    elect_device_server(d, network);
  });
}

void device_rows(Derivation& d) {
  for_each_in(d.bridging->vlans, [&d](const auto& key, const auto& bindings) {
    describe_logical_switch(d, key.first, key.second, bindings);
  });
}

}  // namespace weft::net::routing

void weft::net::tell_devices(Derivation& d, const Uuid& network, Mac mac, const MacEntry& entry) {
  if (!d.bridging->flood_devices.contains(network)) return;
  if (entry.origin == MacEntry::Origin::router) {
    if (const Chassis* server = d.facts.device_servers.find(network))
      d.bridging->device_macs.emit({network, mac}, server->tep);
  } else if (entry.origin != MacEntry::Origin::remote || entry.at.vni == outer_vni(d, network)) {
    d.bridging->device_macs.emit({network, mac}, entry.at.tep);
  }
}
