#include "trace/directory.hpp"

#include <fmt/ranges.h>

namespace weft::trace {
namespace {

Named name_in(const auto& table, std::string_view noun, std::string_view type, const Uuid& id) {
  const auto* object = table.peek(id);
  const bool has_name = object != nullptr && !object->name.empty();
  return {fmt::format("{} {}", noun, has_name ? object->name : id.to_string()), Object{type, id.to_string()}};
}

}  // namespace

std::string short_list(std::span<const std::string> items) {
  constexpr size_t most = 5;
  if (items.size() <= most) return fmt::format("{}", fmt::join(items, ", "));
  return fmt::format("{} and {} more", fmt::join(items.first(most), ", "), items.size() - most);
}

Named Directory::port(const Uuid& id) const { return name_in(state.ports, "port", "port", id); }
Named Directory::network(const Uuid& id) const { return name_in(state.networks, "network", "network", id); }
Named Directory::router(const Uuid& id) const { return name_in(state.routers, "router", "router", id); }
Named Directory::vpn(const Uuid& id) const { return name_in(state.vpns, "VPN", "vpn", id); }
Named Directory::security_group(const Uuid& id) const {
  return name_in(state.security_groups, "security group", "security_group", id);
}

Named Directory::address_group(const Uuid& id) const {
  return name_in(state.address_groups, "address group", "address_group", id);
}

Named Directory::host(HostId id) const {
  const model::Host* known = state.hosts.peek(id);
  return {"host " + (known != nullptr ? known->names.front() : id.to_string()),
          Object{"host", id.to_string()}};
}

Named Directory::vrf(InternalId id) const {
  const net::Ref* owner = derived.routing.vrf_owners.find(id);
  if (owner == nullptr) return {fmt::format("VRF {}", id)};
  if (owner->kind == net::Kind::bgp_vrf) return {"VRF " + derived.routing.vrfs.find(id)->name()};
  const Named by = owner->kind == net::Kind::vpn      ? vpn(owner->id)
                   : owner->kind == net::Kind::router ? router(owner->id)
                                                      : network(owner->id);
  return {"the VRF of " + by.text, by.object};
}

Named Directory::tunnel_end(Ipv4 address) const {
  if (const auto id = host_at(address)) return host(*id);
  const Object peer{"peer", address.to_string()};
  for (const auto& [name, device] : derived.l2gw.devices) {
    if (device.front().tep == address) return {fmt::format("hardware gateway {} ({})", name, address), peer};
  }
  return {fmt::format("gateway {}", address), peer};
}

Uuid Directory::named_by(const Packet& packet, Field reg) const {
  const Uuid* id = derived.switching.named.find({packet.number(reg)});
  if (id == nullptr) id = derived.security.named.find({packet.number(reg)});
  return id != nullptr ? *id : Uuid{};
}

Uuid Directory::port_at(HostId host, uint32_t ofport) const {
  const Uuid* id = derived.switching.port_at.find({host, {ofport}});
  return id != nullptr ? *id : Uuid{};
}

std::optional<HostId> Directory::host_at(Ipv4 tep) const {
  for (const HostId claimant : derived.hosts.tep_claims.all(tep)) {
    if (derived.hosts.chassis.contains(claimant)) return claimant;
  }
  return std::nullopt;
}

std::optional<HostId> Directory::host_on_wire(const Uuid& network, Mac mac) const {
  const net::MacEntry* entry = derived.switching.macs.find({network, mac});
  if (entry != nullptr && entry->at.on_host()) return entry->at.host;
  // A host's own MAC ends in its tunnel address.
  const Ipv4 tep{ByteReader(std::span(mac.bytes).last(4)).array<4>()};
  if (const auto host = host_at(tep); host && mac == net::mac_of_host(tep)) return host;
  // A router's port claims its MAC by the link-local address.
  const net::AddressClaim* claim =
      derived.switching.address_claims.find({network, IpAddress::link_local(mac)});
  if (claim == nullptr || !claim->port) return std::nullopt;
  const net::Gateway* gateway =
      derived.gateway.gateways.find(state.ports.peek(*claim->port)->device.value_or(Uuid{}));
  return gateway != nullptr && gateway->mac == mac ? std::optional(gateway->host.id) : std::nullopt;
}

void Directory::find_route(InternalId vrf, const IpAddress& address,
                           const std::function<bool(const Prefix&, const net::Route&)>& visit) const {
  for (int length = address_bits(address.family()); length >= 0; --length) {
    const Prefix prefix(address, length);
    const net::Route* route = derived.routing.fib.find({vrf, prefix});
    if (route != nullptr && visit(prefix, *route)) return;
  }
}

std::string Directory::problems(std::string kind, const std::string& id) const {
  const net::Subject subject{std::move(kind), id};
  std::string text;
  for (const auto* table : {&derived.problems.conflicts, &derived.problems.waiting}) {
    for (const net::Reason& reason : table->all(subject))
      text.append(text.empty() ? ": " : "; ").append(reason.text);
  }
  return text;
}

std::string Directory::why_unbound(const Uuid& port) const {
  const model::Port& unbound = *state.ports.peek(port);
  const net::Unbound* why = derived.switching.unbound_ports.find(port);
  switch (why != nullptr ? *why : net::Unbound::inactive) {
    case net::Unbound::disabled: return "is disabled";
    case net::Unbound::network_disabled:
      return fmt::format("is on {}, which is disabled", network(unbound.network));
    case net::Unbound::direct:
      if (derived.l2gw.devices_on.contains(unbound.network))
        return "is a direct port, and no hardware gateway has seen its MAC";
      return fmt::format("is a direct port, but {} has no hardware gateway", network(unbound.network));
    case net::Unbound::host_not_in_use: {
      const HostId id = derived.switching.plugs_of.find(port)->by.host;
      return fmt::format("is plugged in on {}, which is not in use{}", host(id),
                         problems("host", id.to_string()));
    }
    case net::Unbound::no_parent:
      return fmt::format("is a subport of {}, which is not active",
                         this->port(derived.trunks.members.find(port)->parent));
    case net::Unbound::link_down: return "is plugged in, but the link of its vhost-user interface is down";
    case net::Unbound::not_plugged: return "is not plugged in on any host";
    case net::Unbound::inactive: break;
  }
  return "is not active" + problems("port", port.to_string());
}

std::optional<std::string> Directory::why_absent(const Uuid& network, const IpAddress& address) const {
  using Origin = net::AddressClaim::Origin;
  const net::AddressClaim* claim = derived.switching.address_claims.find({network, address});
  if (claim == nullptr || !claim->port || derived.switching.macs.contains({network, claim->mac}))
    return std::nullopt;
  const model::Port& owner = *state.ports.peek(*claim->port);
  if (claim->origin == Origin::unbound_port) {
    if (owner.direct && owner.admin_up && derived.l2gw.devices_on.contains(network)) return std::nullopt;
    return fmt::format("{}, which has {}, {}", port(*claim->port), address, why_unbound(*claim->port));
  }
  if (claim->origin != Origin::reserved || host_on_wire(network, claim->mac)) return std::nullopt;
  if (owner.role == model::PortRole::floating_ip) return fmt::format("floating IP {} is not in use", address);
  const Uuid id = owner.device.value_or(Uuid{});
  const model::Router* device = state.routers.peek(id);
  if (device != nullptr && !device->admin_up)
    return fmt::format("{}, which has {}, is disabled", router(id), address);
  return fmt::format("the port of {} that has {} is not active{}", router(id), address,
                     problems("router", id.to_string()));
}

std::string Directory::why_unanswered(const Uuid& network, const IpAddress& address) const {
  return why_absent(network, address)
      .value_or(fmt::format("nothing on {} is known to have {}", this->network(network), address));
}

std::string Directory::why_unmapped(HostId host, const Uuid& network) const {
  return fmt::format("{} does not map {}, the physical network of {}: set other_config:provider_mappings",
                     this->host(host), quote(derived.switching.segments.find(network)->physical_network),
                     this->network(network));
}

}  // namespace weft::trace
