// Where each port is bound, and the MACs and addresses that it claims.
#include "net/bridging.hpp"
#include "net/rules.hpp"

namespace weft::net::routing {
namespace {

using model::PortRole;

struct PortAddress {
  Uuid subnet;
  IpAddress address;
};

/// The port's addresses that are in a subnet of its network.
std::vector<PortAddress> resolve_addresses(Derivation& d, const Uuid& id, const model::Port& port) {
  std::vector<PortAddress> resolved;
  const auto& subnets = d.facts.subnets_of.all(port.network);
  for (const model::FixedIp& fixed : port.fixed_ips) {
    const auto subnet = std::ranges::find_if(subnets, [&](const SubnetRange& range) {
      return range.cidr.contains(fixed.address) && fixed.subnet.value_or(range.id) == range.id;
    });
    if (subnet != subnets.end()) {
      resolved.push_back({subnet->id, fixed.address});
    } else {
      d.facts.waiting.emit(subject("port", id),
                           fmt::format("address {} is in no subnet of its network", fixed.address));
    }
  }
  return resolved;
}

/// While a port is plugged on two hosts, binding:host_id decides; without one, the latest plug does.
std::optional<Binding> bind_port(Derivation& d, const Uuid& id, const model::Port& port,
                                 const Segment& segment) {
  if (!port.admin_up || port.direct) return std::nullopt;
  std::optional<Binding> binding;
  const auto& plugs = d.facts.plugs_of.all(id);
  for (const auto& [serial, place] : plugs) {
    const auto& [host, ofport] = place;
    const Chassis* chassis = d.facts.chassis.find(host);
    if (chassis == nullptr) continue;
    if (!port.host.empty()) {
      const auto& names = d.state.hosts.find(host)->names;
      if (std::ranges::find(names, port.host) == names.end()) continue;
    }
    binding = {port.network, segment.id, {chassis->tep, segment.vni, host, ofport}, serial};
  }
  if (!binding && !plugs.empty() && !port.host.empty()) {
    d.facts.waiting.emit(subject("port", id), fmt::format("it is bound to {}, but plugged on host {}",
                                                          quote(port.host), plugs.front().by.first));
  }
  return binding;
}

void place_guest(Derivation& d, const Uuid& id, const model::Port& port, const Segment& segment) {
  const auto binding = bind_port(d, id, port, segment);
  const auto origin = binding ? AddressClaim::Origin::bound_port : AddressClaim::Origin::unbound_port;
  for (const auto& [subnet, address] : resolve_addresses(d, id, port)) {
    d.facts.address_claims.emit({port.network, address},
                                {origin, binding ? binding->plug_serial : 0, port.mac, id});
    if (binding) d.facts.subnet_hosts.emit(subnet, binding->at.host);
  }
  if (port.direct && port.admin_up) d.facts.direct_ports.emit({port.network, port.mac}, id);
  if (!binding) return;
  d.facts.bindings.emit(id, *binding);
  d.facts.port_at.emit({binding->at.host, binding->at.ofport}, id);
  claim_mac(d, port.network, port.mac, {MacEntry::Origin::port, binding->plug_serial, binding->at});
  d.facts.network_hosts.emit(port.network, {binding->at.host, binding->at.tep});
  d.facts.local_ports.emit({binding->at.host, port.network}, binding->at.ofport);
  if (!port.address_pairs.empty() || (port.role == PortRole::guest && !is_guarded(d.state, port)))
    d.facts.learning_networks.emit(port.network);
}

void reserve_port(Derivation& d, const Uuid& id, const model::Port& port) {
  const bool of_router = port.role != PortRole::floating_ip;
  const bool active = of_router && port.admin_up && port.device && d.state.routers.contains(*port.device);
  if (of_router && port.admin_up && !active) {
    d.facts.waiting.emit(subject("port", id), "its device_id names no router");
  }
  const AddressClaim claim{AddressClaim::Origin::reserved, seniority(d, fmt::format("port {}", id)), port.mac,
                           id};
  // The link-local address stands for the MAC, which two gateways must not share either.
  if (of_router) d.facts.address_claims.emit({port.network, IpAddress::link_local(port.mac)}, claim);
  for (const auto& [subnet, address] : resolve_addresses(d, id, port)) {
    d.facts.address_claims.emit({port.network, address}, claim);
    if (active && port.role == PortRole::router_interface) {
      d.facts.interfaces_of.emit(subnet, {*port.device, id, port.mac, address});
    }
  }
  // Neutron lets anyone name any router in a gateway port, but only on a network of their own.
  if (active && port.role == PortRole::router_gateway &&
      d.state.routers.find(*port.device)->external_network == port.network)
    d.facts.gateway_ports.emit(*port.device, id);
}

void derive_port(Derivation& d, const Uuid& id, const model::Port& port) {
  if (port.role == PortRole::router_interface && port.device && d.state.networks.contains(port.network)) {
    for (const auto& [subnet, address] : resolve_addresses(d, id, port))
      d.facts.router_subnets.emit(*port.device, subnet);
  }
  const Segment* segment = d.facts.segments.find(port.network);
  if (segment == nullptr) {
    const char* why = d.state.networks.contains(port.network) ? "is not active" : "does not exist";
    d.facts.waiting.emit(subject("port", id), fmt::format("network {} {}", port.network, why));
  } else if (port.role == PortRole::guest || port.role == PortRole::service) {
    place_guest(d, id, port, *segment);
  } else {
    reserve_port(d, id, port);
  }
}

void claim_learnt(Derivation& d, const Uuid& network, const IpAddress& address,
                  const model::LearntAddress& heard) {
  AddressClaim claim{
      .origin = AddressClaim::Origin::learnt, .mac = heard.mac, .port = heard.port, .permitted = true};
  if (heard.port) {
    const Binding* binding = d.facts.bindings.find(*heard.port);
    if (binding == nullptr || binding->network != network || binding->plug_serial != heard.plug_serial)
      return;
    claim.permitted = may_hold(d.state, *d.state.ports.find(*heard.port), address);
    // A virtual MAC that VRRP moves is where it was heard last.
    const uint64_t age = UINT64_MAX - static_cast<uint64_t>(heard.created);
    claim_mac(d, network, heard.mac, {MacEntry::Origin::learnt, age, binding->at});
  }
  d.facts.address_claims.emit({network, address}, claim);
}

}  // namespace

void ports(Derivation& d) {
  for_each_in(d.state.plugs, [&d](const auto& key, const model::Plug& plug) {
    d.facts.plugs_of.emit(key.second, {plug.serial, {key.first, plug.ofport}});
  });
  for_each_in(d.state.ports, [&d](const Uuid& id, const model::Port& port) { derive_port(d, id, port); });
  for_each_in(d.state.faults, [&d](const auto& key, const std::vector<std::string>& reasons) {
    for (const std::string& reason : reasons)
      d.facts.warnings.emit(subject(std::string(name_of(key.first)), key.second), reason);
  });
  for_each_in(d.state.learnt,
              [&d](const auto& key, const auto& heard) { claim_learnt(d, key.first, key.second, heard); });
}

}  // namespace weft::net::routing
