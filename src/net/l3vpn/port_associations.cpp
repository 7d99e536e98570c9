// Ports that are in a VPN by themselves: the routes that lead to them, and their way into the VPN.
#include "net/core/program.hpp"

namespace weft::net {
namespace {

constexpr Cause not_private = conflict("VPN {} is an EVPN or an Internet VPN, which can hold no single port");
constexpr Cause not_a_guest = conflict("port {} is a router's or a floating IP's");
constexpr Cause vpn_inactive = waiting("VPN {} is not active");

Subject about_association(const Uuid& id) { return subject("port-association", id); }

std::optional<InternalId> private_vrf_of(Derivation& d, const Subject& self, const Uuid& id) {
  const Ref vpn{Kind::vpn, id};
  const model::Vpn* wanted = d.state.vpns.find(id);
  if (wanted == nullptr) {
    report_missing(d, self, vpn);
  } else if (wanted->type != model::VpnType::l3 || is_internet_vpn(d, vpn)) {
    d.report<not_private>(self, subject(vpn));
  } else if (const ActiveVpn* active = d.l3vpn.vpns.find(id)) {
    return active->vrf;
  } else {
    d.report<vpn_inactive>(self, subject(vpn));
  }
  return std::nullopt;
}

void activate_association(Derivation& d, const Uuid& id, const model::PortAssociation& association) {
  const Subject self = about_association(id);
  const model::Port* port = d.state.ports.find(association.port);
  if (port == nullptr) return report_missing(d, self, {Kind::port, association.port});
  if (port->role != model::PortRole::guest && port->role != model::PortRole::service)
    return d.report<not_a_guest>(self, subject("port", association.port));
  const auto vrf = private_vrf_of(d, self, association.vpn);
  if (!vrf) return;
  d.l3vpn.port_vpns.emit(association.port, {*vrf, id});
  for (const model::FixedIp& fixed : port->fixed_ips)
    d.routing.vrf_families.emit(*vrf, fixed.address.family());
  for (const auto& route : association.routes) {
    const auto* other = std::get_if<Uuid>(&route.to);
    const auto source = other != nullptr ? private_vrf_of(d, self, *other) : std::nullopt;
    if (!source) continue;
    for (const model::FixedIp& fixed : port->fixed_ips)
      d.routing.vrf_families.emit(*source, fixed.address.family());
  }
}

class AssociatedPort {
 public:
  AssociatedPort(Derivation& d, const Uuid& id, const Binding& binding)
      : d_(d),
        id_(id),
        port_(*d.state.ports.find(id)),
        binding_(binding),
        own_(d, Scope::of(binding.at.host)) {}

  void offer_routes(const PortVpn& vpn) const {
    const model::PortAssociation& association = *d_.state.port_associations.find(vpn.association);
    d_.routing.advertised_hosts.emit({binding_.at.host, vpn.vrf});
    std::set<IpFamily> families;
    for (const model::FixedIp& fixed : port_.fixed_ips) {
      const AddressClaim* claim = d_.switching.address_claims.find({port_.network, fixed.address});
      if (claim == nullptr || claim->port != id_) continue;
      families.insert(fixed.address.family());
      if (association.advertise_addresses && !is_in(vpn.vrf, fixed.address.family()))
        offer(d_, vpn.vrf, Prefix::host(fixed.address), Origin::port, path_in(fixed.address.family()));
    }
    for (const IpFamily family : families) {
      for (const auto& route : association.routes) offer_route(vpn.vrf, family, route);
    }
  }

  /// What its router has no route for is looked up in each VPN in turn, before it leaves by the gateway.
  void lead_into(const Values<PortVpn>& vpns, IpFamily family) const {
    std::vector<InternalId> vrfs;
    for (const PortVpn& vpn : vpns) {
      if (!is_in(vpn.vrf, family) && std::ranges::count(vrfs, vpn.vrf) == 0) vrfs.push_back(vpn.vrf);
    }
    if (vrfs.empty()) return;
    d_.l3vpn.associated_networks.emit(binding_.network_id);
    Match missed = from_port(flags(0, flag::associated));
    for (const InternalId vrf : vrfs) {
      own_.add(table::way_out, priority::associated_vpn, missed.ip(family),
               mark(flag::associated).set(reg::vrf, vrf).resubmit(table::fib));
      missed = in_vrf(vrf, from_port(flags(flag::associated)));
    }
    if (memberships_in(family).empty()) stand_for_router(family, vrfs.front());
  }

 private:
  Match from_port(Match match = {}) const { return match.is(reg::in_port, binding_.at.ofport); }

  /// Those by which the subnets of the port's addresses are routed.
  std::vector<Membership> memberships_in(IpFamily family) const {
    std::vector<Membership> found;
    for (const Membership& member : d_.routing.network_memberships.all(port_.network)) {
      const auto is_inside = [&](const model::FixedIp& fixed) { return member.cidr.contains(fixed.address); };
      if (member.cidr.family() == family && member.role <= Membership::Role::second &&
          std::ranges::any_of(port_.fixed_ips, is_inside))
        found.push_back(member);
    }
    return found;
  }

  /// Its network or its router has put it there already.
  bool is_in(InternalId vrf, IpFamily family) const {
    return std::ranges::count(memberships_in(family), vrf, &Membership::vrf) != 0;
  }

  Path path_in(IpFamily family) const {
    std::vector<Membership> senders = memberships_in(family);
    senders.push_back({.network = port_.network, .mac = routerless_gateway_mac});
    return path_to(d_, senders.front(), {port_.mac, binding_.at});
  }

  void offer_route(InternalId vrf, IpFamily family, const model::PortAssociation::Route& route) const {
    if (const auto* prefix = std::get_if<Prefix>(&route.to)) {
      if (prefix->family() == family)
        offer(d_, vrf, *prefix, Origin::extra, path_in(family), route.local_pref);
      return;
    }
    const Ref other{Kind::vpn, std::get<Uuid>(route.to)};
    const ActiveVpn* source = d_.l3vpn.vpns.find(other.id);
    if (source == nullptr || source->vrf == InternalId{} || is_internet_vpn(d_, other)) return;
    d_.l3vpn.leaks.emit(source->vrf, {vrf, family, route.local_pref, path_in(family)});
    // Received routes are imported only into a VRF that some host has.
    d_.routing.advertised_hosts.emit({binding_.at.host, source->vrf});
  }

  void stand_for_router(IpFamily family, InternalId vrf) const {
    for (const SubnetRange& range : d_.switching.subnets_of.all(port_.network)) {
      const std::optional<IpAddress>& gateway = d_.state.subnets.find(range.id)->gateway;
      if (!gateway || gateway->family() != family ||
          d_.switching.address_claims.contains({port_.network, *gateway}))
        continue;
      answer_for(own_, from_port(), *gateway, routerless_gateway_mac);
      d_.l3vpn.port_gateways.emit({id_, *gateway});
    }
    own_.add(table::router_mac, priority::usual,
             from_port().is(Field::eth_dst, routerless_gateway_mac).ip(family),
             enter_vrf(vrf)
                 .append(mark(flag::associated))
                 .set(reg::in_mtu, d_.switching.segments.find(port_.network)->mtu)
                 .resubmit(table::ttl));
  }

  Derivation& d_;
  Uuid id_;
  const model::Port& port_;
  const Binding& binding_;
  Program own_;
};

void route_associated_port(Derivation& d, const Uuid& id, const Values<PortVpn>& vpns) {
  const Binding* binding = d.switching.bindings.find(id);
  if (binding == nullptr) return;
  const AssociatedPort port(d, id, *binding);
  for (const PortVpn& vpn : vpns) port.offer_routes(vpn);
  for (const IpFamily family : ip_families) port.lead_into(vpns, family);
}

}  // namespace

void add_port_association_rules(Derivation& d) {
  Rules(d, "port associations")
      .reads(d.switching.segments, d.l3vpn.vpns)
      .writes(d.routing.vrf_families, d.l3vpn.port_vpns, d.problems.conflicts)
      .for_each_in(d.state.port_associations, activate_association);
  Rules(d, "routes of associated ports")
      .reads(d.switching.address_claims, d.switching.bindings, d.switching.segments, d.switching.subnets_of,
             d.routing.network_memberships, d.routing.vrfs, d.l3vpn.importers, d.l3vpn.vpns)
      .writes(d.routing.advertised_hosts, d.routing.candidates, d.l3vpn.associated_networks, d.l3vpn.leaks,
              d.l3vpn.port_gateways)
      .for_each_in(d.l3vpn.port_vpns, route_associated_port);
}

}  // namespace weft::net
