// Where each port is bound, and the MACs and addresses that it claims.
#include "net/rules.hpp"

namespace weft::net {
namespace {

using model::PortRole;

struct PortAddress {
  Uuid subnet;
  IpAddress address;
};

/// The port's addresses that are in a subnet of its network.
std::vector<PortAddress> resolve_addresses(Derivation& d, const Uuid& id, const model::Port& port) {
  std::vector<PortAddress> resolved;
  const auto& subnets = d.switching.subnets_of.all(port.network);
  for (const model::FixedIp& fixed : port.fixed_ips) {
    const auto subnet = std::ranges::find_if(subnets, [&](const SubnetRange& range) {
      return range.cidr.contains(fixed.address) && fixed.subnet.value_or(range.id) == range.id;
    });
    if (subnet != subnets.end()) {
      resolved.push_back({subnet->id, fixed.address});
    } else {
      d.report<cause::in_no_subnet>(subject("port", id), fixed.address);
    }
  }
  return resolved;
}

bool awaits_link(Derivation& d, const Uuid& id) {
  const std::string& host = d.state.ports.find(id)->host;
  return std::ranges::any_of(d.switching.plugs_of.all(id), [&](const Claim<SwitchPort>& plug) {
    return plug.by.ofport == model::no_link && d.hosts.chassis.contains(plug.by.host) &&
           (host.empty() || std::ranges::count(d.state.hosts.find(plug.by.host)->names, host) != 0);
  });
}

/// While a port is plugged on two hosts, binding:host_id decides; without one, the latest plug does.
std::optional<Binding> bind_port(Derivation& d, const Uuid& id, const model::Port& port,
                                 const Segment& segment) {
  if (!port.admin_up || port.direct) return std::nullopt;
  std::optional<Binding> binding;
  const auto& plugs = d.switching.plugs_of.all(id);
  for (const auto& [serial, place] : plugs) {
    const auto& [host, ofport] = place;
    const Chassis* chassis = d.hosts.chassis.find(host);
    if (chassis == nullptr || ofport == model::no_link) continue;
    if (!port.host.empty()) {
      const auto& names = d.state.hosts.find(host)->names;
      if (std::ranges::find(names, port.host) == names.end()) continue;
    }
    binding = {port.network, segment.id, {chassis->tep, segment.vni, host, ofport}, serial, ofport};
  }
  if (!binding && !plugs.empty() && !port.host.empty() && !awaits_link(d, id)) {
    d.report<cause::plugged_elsewhere>(subject("port", id), quote(port.host),
                                       subject("host", plugs.front().by.host));
  }
  return binding;
}

std::optional<Binding> bind_trunked(Derivation& d, const Uuid& id, const model::Port& port,
                                    const Segment& segment) {
  const TrunkMember* member = d.trunks.members.find(id);
  const model::Port* parent = member != nullptr ? d.state.ports.find(member->parent) : nullptr;
  if (member == nullptr || member->vlan == 0) {
    auto binding = bind_port(d, id, port, segment);
    if (binding) binding->is_parent = member != nullptr;
    return binding;
  }
  if (parent == nullptr || parent->role != PortRole::guest || !port.admin_up || port.direct)
    return std::nullopt;
  auto binding = bind_port(d, member->parent, *parent, segment);
  const auto number = binding ? subport_number(d, id) : std::nullopt;
  if (!binding || !number) return std::nullopt;
  binding->network = port.network;
  binding->at.ofport = *number;
  binding->vlan = member->vlan;
  return binding;
}

/// True if it is bound.
bool place_guest(Derivation& d, const Uuid& id, const model::Port& port, const Segment& segment) {
  const auto binding = bind_trunked(d, id, port, segment);
  const auto origin = binding ? AddressClaim::Origin::bound_port : AddressClaim::Origin::unbound_port;
  for (const auto& [subnet, address] : resolve_addresses(d, id, port)) {
    d.switching.address_claims.emit({port.network, address},
                                    {origin, binding ? binding->plug_serial : 0, port.mac, id});
    if (binding) d.switching.subnet_hosts.emit(subnet, binding->at.host);
  }
  if (port.direct && port.admin_up) d.switching.direct_ports.emit({port.network, port.mac}, id);
  if (!binding) return false;
  d.switching.bindings.emit(id, *binding);
  d.switching.port_at.emit({binding->at.host, binding->at.ofport}, id);
  claim_mac(d, port.network, port.mac, {MacEntry::Origin::port, binding->plug_serial, binding->at});
  d.switching.network_hosts.emit(port.network, {binding->at.host, binding->at.tep});
  d.switching.local_ports.emit({binding->at.host, port.network}, binding->at.ofport);
  d.switching.presence.emit({binding->at.host, port.network});
  if (segment.is_provider()) d.provider.ports.emit(id, *binding);
  if (!port.address_pairs.empty() || (port.role == PortRole::guest && !is_guarded(d.state, port)))
    d.switching.learning_networks.emit(port.network);
  return true;
}

Unbound why_unbound(Derivation& d, const Uuid& id, const model::Port& port) {
  if (!port.admin_up) return Unbound::disabled;
  const bool on_segment = d.switching.segments.contains(port.network);
  const model::Network* network = on_segment ? nullptr : d.state.networks.find(port.network);
  if (network != nullptr && !network->admin_up) return Unbound::network_disabled;
  if (port.direct) return Unbound::direct;
  const TrunkMember* member = d.trunks.members.find(id);
  if (on_segment && member != nullptr && member->vlan != 0) return Unbound::no_parent;
  if (on_segment && awaits_link(d, id)) return Unbound::link_down;
  const auto* plug = d.switching.plugs_of.find(id);
  if (plug != nullptr && !d.hosts.chassis.contains(plug->by.host)) return Unbound::host_not_in_use;
  return plug == nullptr && on_segment ? Unbound::not_plugged : Unbound::inactive;
}

void reserve_port(Derivation& d, const Uuid& id, const model::Port& port) {
  const bool of_router = port.role != PortRole::floating_ip;
  const bool active = of_router && port.admin_up && port.device && d.state.routers.contains(*port.device);
  if (of_router && port.admin_up && !active) {
    d.report<cause::no_router>(subject("port", id));
  }
  const AddressClaim claim{AddressClaim::Origin::reserved, seniority(d, fmt::format("port {}", id)), port.mac,
                           id};
  // The link-local address stands for the MAC, which two gateways must not share either.
  if (of_router) d.switching.address_claims.emit({port.network, IpAddress::link_local(port.mac)}, claim);
  for (const auto& [subnet, address] : resolve_addresses(d, id, port)) {
    d.switching.address_claims.emit({port.network, address}, claim);
    if (active && port.role == PortRole::router_interface) {
      d.routing.interfaces_of.emit(subnet, {*port.device, id, port.mac, address});
    }
  }
  // Neutron lets anyone name any router in a gateway port, but only on a network of their own.
  if (active && port.role == PortRole::router_gateway &&
      d.state.routers.find(*port.device)->external_network == port.network)
    d.routing.gateway_ports.emit(*port.device, id);
}

void derive_port(Derivation& d, const Uuid& id, const model::Port& port) {
  if (port.role == PortRole::router_interface && port.device && d.state.networks.contains(port.network)) {
    for (const auto& [subnet, address] : resolve_addresses(d, id, port))
      d.routing.router_subnets.emit(*port.device, subnet);
  }
  const Segment* segment = d.switching.segments.find(port.network);
  if (segment == nullptr && d.state.networks.contains(port.network)) {
    d.report<cause::network_inactive>(subject("port", id), subject("network", port.network));
  } else if (segment == nullptr) {
    report_missing(d, subject("port", id), {Kind::network, port.network});
  } else if (port.role == PortRole::guest || port.role == PortRole::service) {
    if (place_guest(d, id, port, *segment)) return;
  } else {
    reserve_port(d, id, port);
  }
  d.switching.unbound_ports.emit(id, why_unbound(d, id, port));
}

void note_plug(Derivation& d, HostId host, const Uuid& port, const model::Plug& plug) {
  d.switching.plugs_of.emit(port, {plug.serial, {host, plug.ofport}});
}

void report_faults(Derivation& d, model::Kind kind, const Uuid& id, const std::vector<std::string>& faults) {
  for (const std::string& fault : faults)
    d.report<cause::partly_stored>(subject(std::string(model::name_of(kind)), id), fault);
}

void claim_learnt(Derivation& d, const Uuid& network, const IpAddress& address,
                  const model::LearntAddress& heard) {
  AddressClaim claim{
      .origin = AddressClaim::Origin::learnt, .mac = heard.mac, .port = heard.port, .permitted = true};
  if (heard.port) {
    const Binding* binding = d.switching.bindings.find(*heard.port);
    if (binding == nullptr || binding->network != network || binding->plug_serial != heard.plug_serial)
      return;
    claim.permitted = may_hold(d.state, *d.state.ports.find(*heard.port), address);
    // A virtual MAC that VRRP moves is where it was heard last.
    const uint64_t age = UINT64_MAX - static_cast<uint64_t>(heard.created);
    claim_mac(d, network, heard.mac, {MacEntry::Origin::learnt, age, binding->at});
  }
  d.switching.address_claims.emit({network, address}, claim);
}

}  // namespace

void add_port_rules(Derivation& d) {
  Rules(d, "ports")
      .reads(d.hosts.chassis, d.switching.segments, d.switching.subnets_of, d.evpn.evpns, d.trunks.members)
      .writes(d.switching.address_claims, d.switching.bindings, d.switching.direct_ports,
              d.switching.learning_networks, d.switching.local_ports, d.switching.macs,
              d.switching.network_hosts, d.switching.plugs_of, d.switching.port_at, d.switching.presence,
              d.switching.subnet_hosts, d.switching.unbound_ports, d.routing.gateway_ports,
              d.routing.interfaces_of, d.routing.router_subnets, d.provider.ports, d.evpn.evpn_macs,
              d.evpn.local_macs)
      .for_each_in(d.state.plugs, note_plug)
      .for_each_in(d.state.ports, derive_port)
      .for_each_in(d.state.faults, report_faults)
      .for_each_in(d.state.learnt, claim_learnt);
}

}  // namespace weft::net
