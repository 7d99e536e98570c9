// Local routes that do not exist, though an object has the address.
#include <set>

#include "api/v1/why/local.hpp"
#include "net/rules.hpp"

namespace weft::api::why {
namespace {

using net::Membership;
using net::Ref;
using Object = net::Kind;

class AbsentRoutes {
 public:
  AbsentRoutes(const Inquiry& inquiry, std::span<const LocalRoute> present)
      : inquiry_(inquiry), state_(inquiry.state()), facts_(inquiry.facts()) {
    for (const LocalRoute& route : present) present_.emplace(route.prefix, route.owner);
  }

  std::vector<LocalRoute> find() && {
    for (const auto& [id, subnet] : state_.subnets) {
      if (inquiry_.covers(subnet.cidr)) explain_subnet(id, subnet);
    }
    for (const auto& [id, port] : state_.ports) {
      for (const model::FixedIp& fixed : port.fixed_ips) {
        if (inquiry_.covers(Prefix::host(fixed.address))) explain_port(id, port, fixed.address);
      }
    }
    for (const auto& [id, router] : state_.routers) explain_extra_routes(id, router);
    for (const auto& [id, floating] : state_.floating_ips) {
      if (inquiry_.covers(Prefix::host(floating.address))) explain_floating_ip(id, floating);
    }
    for (const auto& [key, network] : state_.bgp_networks) {
      const net::Subject subject{"bgp-network", fmt::format("{} {}", key.first, key.second)};
      if (inquiry_.covers(key.second) && facts_.waiting.peek(subject) != nullptr)
        routes_.push_back({key.second, "a bgp-network", {}, inactive(), {subject}});
    }
    return std::move(routes_);
  }

 private:
  static Verdict inactive() { return {"inactive", "a problem keeps it from having effect"}; }

  Ref owner_of(net::InternalId vrf) const { return facts_.vrfs.find(vrf)->owner; }

  LocalRoute& add(const Prefix& prefix, const Ref& source, std::optional<Ref> owner,
                  const Verdict& obstacle) {
    return routes_.emplace_back(prefix, label_of(state_, source), owner, obstacle,
                                std::set{net::subject(source)});
  }

  /// For what is on a subnet that has no VRF.
  void add_unrouted(const Prefix& prefix, const Ref& source, const Uuid& network,
                    std::optional<Uuid> subnet) {
    LocalRoute& route =
        add(prefix, source, {}, {"no_vpn", "its subnet has no working router, and its network is in no VPN"});
    route.members.push_back({Object::network, network});
    if (!subnet || facts_.segments.peek(network) == nullptr ||
        facts_.conflicts.peek(net::subject("subnet", *subnet)) != nullptr)
      route.obstacle = inactive();
    if (!subnet) return;
    route.involved.insert(net::subject("subnet", *subnet));
    for (const net::Interface& interface : facts_.interfaces_of.all(*subnet))
      route.members.push_back({Object::router, interface.router});
  }

  /// Why what is behind a router with a gateway is not made known beyond it.
  void explain_way_out(const Prefix& prefix, const Ref& source, const Membership& member) {
    const net::ActiveRouter* router = member.router ? facts_.routers.find(*member.router) : nullptr;
    if (router == nullptr || !router->outside || member.role == Membership::Role::internet) return;
    const bool via_vpn = router->outside->via_vpn;
    const auto owner = via_vpn ? std::optional(owner_of(router->outside->vrf)) : std::nullopt;
    if (present_.contains({prefix, owner}) || (!via_vpn && (prefix.is_host() || prefix.address().is_v4())))
      return;
    Verdict verdict{"stays_inside"};
    if (prefix.address().is_v4()) {
      verdict.message = "IPv4 leaves a router's gateway only by a floating IP or by SNAT";
    } else if (!may_leave(inquiry_.backend.derivation, prefix)) {
      verdict.message = "it is a unique local address, and export_unique_local is off";
    } else if (!via_vpn && !inquiry_.backend.derivation.options.advertise_tenant_prefixes) {
      verdict.message = "advertise_tenant_prefixes is off, so the upstream router needs a static route";
    } else if (std::ranges::none_of(facts_.owned_prefixes.all(*member.router),
                                    [&](const Prefix& owned) { return owned.contains(prefix); }) &&
               facts_.conflicts.peek(net::subject("subnet", member.subnet)) == nullptr) {
      verdict.message = "its router does not own the prefix beyond its gateway";
    } else if (source.kind == Object::subnet) {
      verdict = via_vpn ? inactive()
                        : Verdict{"inactive", "its router has no working gateway with an IPv6 address"};
    } else {
      return;
    }
    add(prefix, source, owner, verdict).involved.insert(net::subject("router", *member.router));
  }

  void explain_subnet(const Uuid& id, const model::Subnet& subnet) {
    const Ref self{Object::subnet, id};
    const auto& members = facts_.memberships.all(id);
    if (const net::Evpn* evpn = inquiry_.bridging().evpns.find(subnet.network)) {
      if (inquiry_.exact)
        add(subnet.cidr, self, Ref{Object::vpn, evpn->vpn},
            {"hosts_only", "an EVPN advertises hosts, not subnets"});
    } else if (members.empty()) {
      add_unrouted(subnet.cidr, self, subnet.network, id);
    }
    for (const Membership& member : members) explain_way_out(subnet.cidr, self, member);
  }

  Verdict why_unreachable(const Uuid& id, const model::Port& port) const {
    if (!port.admin_up) return {"not_plugged", "the port's admin_state_up is false"};
    if (facts_.bindings.peek(id) != nullptr) return inactive();
    if (port.direct) return {"not_plugged", "no hardware gateway has reported the port's MAC"};
    if (facts_.plugs_of.peek(id) == nullptr) return {"not_plugged", "the port is not plugged in on any host"};
    return {"not_plugged", "the port is plugged in, but on a host that cannot serve it"};
  }

  void explain_port(const Uuid& id, const model::Port& port, const IpAddress& address) {
    if (port.role != model::PortRole::guest && port.role != model::PortRole::service) return;
    const Ref self{Object::port, id};
    const Prefix prefix = Prefix::host(address);
    const net::Neighbor* neighbor = facts_.neighbors.find({port.network, address});
    const bool reachable = neighbor != nullptr && neighbor->mac == port.mac;
    const auto add_unreachable = [&](const Ref& owner) {
      LocalRoute& route = add(prefix, self, owner, why_unreachable(id, port));
      for (const auto& plug : facts_.plugs_of.all(id))
        route.involved.insert(net::subject("host", plug.by.first));
    };

    const net::Evpn* evpn = inquiry_.bridging().evpns.find(port.network);
    if (evpn != nullptr) {
      const Ref vpn{Object::vpn, evpn->vpn};
      if (!reachable) {
        add_unreachable(vpn);
      } else if (!present_.contains({prefix, vpn})) {
        add(prefix, self, vpn, why_not_in_evpn(*evpn, {port.network, port.mac}))
            .involved.insert(net::subject("network", port.network));
      }
    }
    std::optional<Uuid> subnet;
    for (const net::SubnetRange& range : facts_.subnets_of.all(port.network)) {
      if (range.cidr.contains(address)) subnet = range.id;
    }
    const engine::Values<Membership> none;
    const auto& members = subnet ? facts_.memberships.all(*subnet) : none;
    if (members.empty() && evpn == nullptr) add_unrouted(prefix, self, port.network, subnet);
    std::set<net::InternalId> vrfs;
    for (const Membership& member : members) {
      if (!reachable && vrfs.insert(member.vrf).second) add_unreachable(owner_of(member.vrf));
      explain_way_out(prefix, self, member);
    }
  }

  Verdict why_not_in_evpn(const net::Evpn& evpn, const model::MacKey& mac) const {
    if (!evpn.rd) return {"no_rd", "the EVPN has no route distinguisher"};
    if (state_.duplicate_macs.peek(mac) != nullptr)
      return {"duplicate_mac", "two hosts seem to have its MAC"};
    const net::RemoteMac* remote = inquiry_.bridging().remote_macs.find(mac);
    if (remote == nullptr) return inactive();
    return {"shadowed", fmt::format("its MAC has moved to {}, in another site", remote->tep)};
  }

  void explain_extra_routes(const Uuid& id, const model::Router& router) {
    std::set<Prefix> seen;
    for (const model::StaticRoute& route : router.routes) {
      if (!inquiry_.covers(route.destination) || !seen.insert(route.destination).second) continue;
      const net::ActiveRouter* active = facts_.routers.find(id);
      const auto* prefixes = facts_.router_prefixes.peek(id);
      if (prefixes != nullptr && prefixes->contains(route.destination)) continue;
      if (active == nullptr) {
        add(route.destination, {Object::router, id}, {}, {"inactive", "the router is down"});
      } else {
        add(route.destination, {Object::router, id}, owner_of(active->vrf),
            {"no_next_hop", "no next hop of this extra route can be reached"});
      }
    }
  }

  void explain_floating_ip(const Uuid& id, const model::FloatingIp& floating) {
    const Ref self{Object::floating_ip, id};
    if (floating.port && facts_.waiting.peek(net::subject(self)) == nullptr) return;
    const auto* claim = facts_.vpn_claims.find({Object::network, floating.network});
    add(Prefix::host(floating.address), self,
        claim != nullptr ? std::optional(Ref{Object::vpn, claim->by}) : std::nullopt,
        floating.port ? inactive() : Verdict{"inactive", "it is associated with no port"});
  }

  const Inquiry& inquiry_;
  const model::State& state_;
  const net::Facts& facts_;
  std::set<std::pair<Prefix, std::optional<Ref>>> present_;
  std::vector<LocalRoute> routes_;
};

}  // namespace

std::vector<LocalRoute> absent_routes(const Inquiry& inquiry, std::span<const LocalRoute> present) {
  return AbsentRoutes(inquiry, present).find();
}

}  // namespace weft::api::why
