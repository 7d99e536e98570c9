// NetVirt's read-only containers, made from the derived tables on each request.
#include <fmt/chrono.h>

#include <set>

#include "api/restconf/restconf.hpp"
#include "views/fib.hpp"
#include "views/views.hpp"

namespace weft::api {
namespace {

using net::Membership;

/// YANG has no empty list: one without entries is left out.
json::object container_of(std::string_view list, json::array entries) {
  return entries.empty() ? json::object() : wrap(list, std::move(entries));
}

void add_tenant(const Backend& backend, Kind kind, const Uuid& id, json::object& out) {
  const auto document = find_object(backend.documents, kind, id.to_string());
  if (document && document->contains("tenant_id")) out["tenant-id"] = document->at("tenant_id");
}

// It has both the specifications' form of next hops and the later one.
json::object fib_entry(const Prefix& prefix, const net::Route& route, const std::vector<ShownPath>& paths) {
  // NetVirt's letters, in the order of net::Origin.
  constexpr std::array origins{"l", "l", "d", "b", "c", "s", "s", "s", "si", "b"};
  static_assert(origins.size() == static_cast<size_t>(net::Origin::bgp) + 1);
  json::object entry{{"destPrefix", text_of(prefix)}, {"origin", origins[std::to_underlying(route.origin)]}};
  if (paths.empty()) return entry;
  json::array next_hops;
  json::array route_paths;
  for (const ShownPath& path : paths) {
    next_hops.push_back(text_of(path.next_hop));
    json::object item = wrap("nexthop-address", text_of(path.next_hop));
    if (path.label) item["label"] = path.label->value;
    route_paths.push_back(std::move(item));
  }
  const ShownPath& first = paths.front();
  entry["encap-type"] = first.vni ? "vxlan" : "mplsgre";
  if (first.label) entry["label"] = first.label->value;
  if (first.vni) entry["l3vni"] = first.vni->value;
  if (first.router_mac) entry["gateway_mac_address"] = text_of(first.router_mac);
  entry["nextHopAddressList"] = std::move(next_hops);
  entry["route-paths"] = std::move(route_paths);
  return entry;
}

json::object fib_entries(const Backend& backend, const Path& path) {
  const auto wanted = [&](const net::Vrf& vrf) {
    return path.size() < 2 || path[1].keys.empty() || path[1].keys.front() == vrf.name();
  };
  json::array tables;
  for (const auto& [name, shown] : shown_vrfs(backend.derivation, wanted)) {
    json::array entries;
    for_each_route(
        backend.derivation, shown, [](const Prefix&) { return true; },
        [&](const Prefix& prefix, const net::Route& route) {
          entries.push_back(
              fib_entry(prefix, route, shown_paths(backend.derivation, *shown.vrf, prefix, route)));
          return true;
        });
    json::object table{{"routeDistinguisher", name}};
    if (!entries.empty()) table["vrfEntry"] = std::move(entries);
    tables.push_back(std::move(table));
  }
  for (json::value& table : mac_vrf_tables(backend)) tables.push_back(std::move(table));
  return container_of("vrfTables", std::move(tables));
}

json::object vpn_maps(const Backend& backend, const Path& /*path*/) {
  json::array maps;
  for (const Uuid& id : sorted_keys(backend.state.vpns)) {
    const model::Vpn& vpn = *backend.state.vpns.peek(id);
    json::object map{{"vpn-id", text_of(id)}, {"name", vpn.name}};
    add_tenant(backend, Kind::vpn, id, map);
    if (!vpn.routers.empty()) map["router-ids"] = router_entries(vpn.routers);
    if (!vpn.networks.empty()) map["network_ids"] = texts_of(vpn.networks);
    maps.push_back(std::move(map));
  }
  // A router that is in no VPN is one itself.
  for (const Uuid& id : sorted_keys(backend.derivation.routing.routers)) {
    if (backend.derivation.routing.routers.find(id)->vpn) continue;
    json::object map{{"vpn-id", text_of(id)}, {"router-ids", router_entries({&id, 1})}};
    add_tenant(backend, Kind::router, id, map);
    maps.push_back(std::move(map));
  }
  return container_of("vpnMap", std::move(maps));
}

/// The ports of guests and services, by subnet.
std::map<Uuid, std::set<Uuid>> ports_by_subnet(const Backend& backend) {
  std::map<Uuid, std::set<Uuid>> ports;
  for (const auto& [id, port] : backend.state.ports) {
    if (port.role != model::PortRole::guest && port.role != model::PortRole::service) continue;
    for (const net::SubnetRange& subnet : backend.derivation.switching.subnets_of.all(port.network)) {
      for (const model::FixedIp& fixed : port.fixed_ips) {
        if (subnet.cidr.contains(fixed.address)) ports[subnet.id].insert(id);
      }
    }
  }
  return ports;
}

/// What NetVirt calls the membership's VPN.
std::optional<Uuid> vpn_name(const Membership& membership) {
  return membership.vpn ? membership.vpn : membership.router;
}

void add_network_fields(const Backend& backend, const Uuid& id, json::object& map) {
  const model::Network* network = backend.state.networks.peek(id);
  if (network == nullptr) return;
  constexpr auto types = std::to_array<std::string_view>({"VXLAN", "VLAN", "FLAT"});
  map["network-type"] = types.at(static_cast<size_t>(network->type));
  map["external"] = network->external;
  const net::Segment* segment = backend.derivation.switching.segments.find(id);
  if (network->segmentation_id) {
    map["segmentation-id"] = *network->segmentation_id;
  } else if (segment != nullptr && !segment->is_provider()) {
    map["segmentation-id"] = segment->vni.value;
  }
}

void add_routing_fields(const net::Derivation& derived, const Uuid& subnet, json::object& map) {
  if (const net::Interface* interface = derived.routing.interfaces_of.find(subnet)) {
    map["router-id"] = text_of(interface->router);
    map["router-interface-port-id"] = text_of(interface->port);
    map["router-intf-mac-address"] = text_of(interface->mac);
    map["router-interface-fixed-ip"] = text_of(interface->address);
  }
  for (const Membership& membership : derived.routing.memberships.all(subnet)) {
    if (membership.role == Membership::Role::internet) {
      map["internet-vpn-id"] = text_of(membership.vpn);
      map["vpn-external-id"] = text_of(membership.vpn);
    } else if (membership.role != Membership::Role::second && vpn_name(membership)) {
      map["vpn-id"] = text_of(vpn_name(membership));
    }
  }
}

json::object subnet_maps(const Backend& backend, const Path& /*path*/) {
  auto ports = ports_by_subnet(backend);
  json::array maps;
  for (const Uuid& id : sorted_keys(backend.state.subnets)) {
    const model::Subnet& subnet = *backend.state.subnets.peek(id);
    json::object map{
        {"id", text_of(id)}, {"subnet-ip", text_of(subnet.cidr)}, {"network-id", text_of(subnet.network)}};
    add_tenant(backend, Kind::subnet, id, map);
    add_network_fields(backend, subnet.network, map);
    add_routing_fields(backend.derivation, id, map);
    for (const Uuid& port : ports[id]) {
      const char* list = backend.state.ports.peek(port)->direct ? "direct-port-list" : "port-list";
      map.emplace(list, json::array()).first->value().as_array().push_back(text_of(port));
    }
    maps.push_back(std::move(map));
  }
  return container_of("subnetmap", std::move(maps));
}

json::array ports_by_host(const net::Derivation& derived, const std::set<Uuid>& ports) {
  std::map<HostId, json::array> interfaces;
  for (const Uuid& port : ports) {
    if (const net::Binding* binding = derived.switching.bindings.find(port)) {
      interfaces[binding->at.host].push_back(wrap("interface-name", text_of(port)));
    }
  }
  json::array hosts;
  for (auto& [host, names] : interfaces) {
    hosts.push_back(json::object{{"dpnId", host.value}, {"vpn-interfaces", std::move(names)}});
  }
  return hosts;
}

json::object subnet_op_data(const Backend& backend, const Path& /*path*/) {
  const net::Derivation& derived = backend.derivation;
  auto ports = ports_by_subnet(backend);
  json::array entries;
  for (const Uuid& id : sorted_keys(derived.routing.memberships)) {
    for (const Membership& membership : derived.routing.memberships.all(id)) {
      const net::Vrf* vrf = derived.routing.vrfs.find(membership.vrf);
      if (!membership.vpn || vrf == nullptr) continue;
      const net::Route* route = derived.routing.fib.find({membership.vrf, membership.cidr});
      const net::Chassis* host = derived.routing.subnet_route_hosts.find(id);
      const bool advertised = route != nullptr && route->paths.front().via;
      json::object entry{{"subnet-id", text_of(id)},
                         {"vpn-name", text_of(membership.vpn)},
                         {"vrf-id", vrf->name()},
                         {"subnet-cidr", text_of(membership.cidr)},
                         {"route-adv-state", advertised ? "advertised" : "idle"}};
      if (advertised && host != nullptr) entry["nh-dpnId"] = host->id.value;
      if (const Label label = vrf->label(membership.cidr.family()); label != Label{})
        entry["label"] = label.value;
      if (vrf->l3vni) entry["l3vni"] = vrf->l3vni->value;
      if (auto hosts = ports_by_host(derived, ports[id]); !hosts.empty())
        entry["subnet-to-dpn"] = std::move(hosts);
      entries.push_back(std::move(entry));
    }
  }
  return container_of("subnet-op-data-entry", std::move(entries));
}

json::object learnt_addresses(const Backend& backend, const Path& /*path*/) {
  const net::Derivation& derived = backend.derivation;
  json::array entries;
  for (const auto& key : sorted_keys(backend.state.learnt)) {
    const model::LearntAddress& learnt = *backend.state.learnt.peek(key);
    const auto& [network, address] = key;
    const net::Neighbor* neighbor = derived.switching.neighbors.find(key);
    if (neighbor == nullptr || !neighbor->learnt) continue;
    Uuid vpn = network;
    for (const Membership& membership : derived.routing.network_memberships.all(network)) {
      if (membership.role == Membership::Role::home && membership.cidr.contains(address)) {
        vpn = vpn_name(membership).value_or(vpn);
      }
    }
    json::object entry{{"vpn-name", text_of(vpn)},
                       {"port-fixedip", text_of(address)},
                       {"mac-address", text_of(learnt.mac)},
                       {"creation-time", fmt::format("{:%FT%TZ}", fmt::gmtime(learnt.created))}};
    if (learnt.port) entry["port-name"] = text_of(learnt.port);
    entries.push_back(std::move(entry));
  }
  return container_of("learnt-vpn-vip-to-port", std::move(entries));
}

json::object napt_switches(const Backend& backend, const Path& /*path*/) {
  const auto& gateways = backend.derivation.gateway.gateways;
  json::array entries;
  for (const Uuid& router : sorted_keys(gateways)) {
    const net::Gateway& gateway = *gateways.find(router);
    entries.push_back(json::object{{"router-name", text_of(router)},
                                   {"primary-switch-id", gateway.host.id.value},
                                   {"enable-snat", gateway.snat}});
  }
  return container_of("router-to-napt-switch", std::move(entries));
}

}  // namespace

ReadView view_named(std::string_view top) {
  if (top == "fibEntries") return fib_entries;
  if (top == "vpnMaps") return vpn_maps;
  if (top == "subnetmaps") return subnet_maps;
  if (top == "subnet-op-data") return subnet_op_data;
  if (top == "learnt-vpn-vip-to-port-data") return learnt_addresses;
  if (top == "napt-switches") return napt_switches;
  return nullptr;
}

}  // namespace weft::api
