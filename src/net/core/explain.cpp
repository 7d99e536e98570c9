// Why a subnet, a port or an extra route has no route.
#include "net/why.hpp"

namespace weft::net {
namespace {

/// For what is on a subnet that has no VRF.
void add_unrouted(const Derivation& d, Inquiry& inquiry, const Prefix& prefix, const Ref& source,
                  const Uuid& network, std::optional<Uuid> subnet) {
  LocalRoute& route = inquiry.add_absent(
      d, prefix, source, {}, {"no_vpn", "its subnet has no working router, and its network is in no VPN"});
  route.members.push_back({Kind::network, network});
  if (!subnet || !d.switching.segments.contains(network) ||
      d.problems.conflicts.contains(subject("subnet", *subnet)))
    route.obstacle = Verdict::inactive();
  if (!subnet) return;
  route.involved.insert(subject("subnet", *subnet));
  for (const Interface& interface : d.routing.interfaces_of.all(*subnet))
    route.members.push_back({Kind::router, interface.router});
}

void explain_subnet(const Derivation& d, Inquiry& inquiry, const Uuid& id, const model::Subnet& subnet) {
  const Ref self{Kind::subnet, id};
  const auto& members = d.routing.memberships.all(id);
  if (const Evpn* evpn = d.evpn.evpns.find(subnet.network)) {
    if (inquiry.exact)
      inquiry.add_absent(d, subnet.cidr, self, Ref{Kind::vpn, evpn->vpn},
                         {"hosts_only", "an EVPN advertises hosts, not subnets"});
  } else if (members.empty()) {
    add_unrouted(d, inquiry, subnet.cidr, self, subnet.network, id);
  }
  for (const Membership& member : members) explain_way_out(d, inquiry, subnet.cidr, self, member);
}

Verdict why_unreachable(const Unbound* why) {
  if (why == nullptr) return Verdict::inactive();
  switch (*why) {
    case Unbound::disabled: return {"not_plugged", "the port's admin_state_up is false"};
    case Unbound::direct: return {"not_plugged", "no hardware gateway has reported the port's MAC"};
    case Unbound::no_parent:
      return {"not_plugged", "the port is a subport, and its trunk's parent is not active"};
    case Unbound::link_down: return {"not_plugged", "the link of the port's vhost-user interface is down"};
    case Unbound::not_plugged: return {"not_plugged", "the port is not plugged in on any host"};
    default: return {"not_plugged", "the port is plugged in, but on a host that cannot serve it"};
  }
}

void explain_port(const Derivation& d, Inquiry& inquiry, const Uuid& id, const model::Port& port,
                  const IpAddress& address) {
  if (port.role != model::PortRole::guest && port.role != model::PortRole::service) return;
  const Ref self{Kind::port, id};
  const Prefix prefix = Prefix::host(address);
  const Neighbor* neighbor = d.switching.neighbors.find({port.network, address});
  const bool reachable = neighbor != nullptr && neighbor->mac == port.mac;
  const auto add_unreachable = [&](const Ref& owner) {
    LocalRoute& route =
        inquiry.add_absent(d, prefix, self, owner, why_unreachable(d.switching.unbound_ports.find(id)));
    for (const auto& plug : d.switching.plugs_of.all(id))
      route.involved.insert(subject("host", plug.by.host));
  };

  const Evpn* evpn = d.evpn.evpns.find(port.network);
  if (evpn != nullptr) {
    const Ref vpn{Kind::vpn, evpn->vpn};
    if (!reachable) {
      add_unreachable(vpn);
    } else if (!inquiry.present.contains({prefix, vpn})) {
      inquiry.add_absent(d, prefix, self, vpn, why_not_in_evpn(d, *evpn, {port.network, port.mac}))
          .involved.insert(subject("network", port.network));
    }
  }
  std::optional<Uuid> subnet;
  for (const SubnetRange& range : d.switching.subnets_of.all(port.network)) {
    if (range.cidr.contains(address)) subnet = range.id;
  }
  const engine::Values<Membership> none;
  const auto& members = subnet ? d.routing.memberships.all(*subnet) : none;
  if (members.empty() && evpn == nullptr) add_unrouted(d, inquiry, prefix, self, port.network, subnet);
  std::set<InternalId> vrfs;
  for (const Membership& member : members) {
    if (!reachable && vrfs.insert(member.vrf).second) add_unreachable(*d.routing.vrf_owners.find(member.vrf));
    explain_way_out(d, inquiry, prefix, self, member);
  }
}

void explain_extra_routes(const Derivation& d, Inquiry& inquiry, const Uuid& id,
                          const model::Router& router) {
  std::set<Prefix> seen;
  for (const model::StaticRoute& route : router.routes) {
    if (!inquiry.covers(route.destination) || !seen.insert(route.destination).second) continue;
    const ActiveRouter* active = d.routing.routers.find(id);
    if (d.routing.router_prefixes.all(id).contains(route.destination)) continue;
    if (active == nullptr) {
      inquiry.add_absent(d, route.destination, {Kind::router, id}, {}, {"inactive", "the router is down"});
    } else {
      inquiry.add_absent(d, route.destination, {Kind::router, id}, *d.routing.vrf_owners.find(active->vrf),
                         {"no_next_hop", "no next hop of this extra route can be reached"});
    }
  }
}

}  // namespace

void explain_core(const Derivation& d, Inquiry& inquiry) {
  for (const auto& [id, subnet] : d.state.subnets) {
    if (inquiry.covers(subnet.cidr)) explain_subnet(d, inquiry, id, subnet);
  }
  for (const auto& [id, port] : d.state.ports) {
    for (const model::FixedIp& fixed : port.fixed_ips) {
      if (inquiry.covers(Prefix::host(fixed.address))) explain_port(d, inquiry, id, port, fixed.address);
    }
  }
  for (const auto& [id, router] : d.state.routers) explain_extra_routes(d, inquiry, id, router);
}

}  // namespace weft::net
