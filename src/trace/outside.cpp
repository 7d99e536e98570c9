// The ways into the site from outside, and which of them is the likeliest.
#include <set>

#include "trace/departure.hpp"

namespace weft::trace {
namespace {

/// How likely a way is. Between `upstream` and `on_link`, a VPN ranks by the length of its route back.
namespace rank {
constexpr int no_route_back = -2;
constexpr int behind_snat = -1;
constexpr int upstream = 0;
constexpr int on_link = 200;
constexpr int known_neighbor = 201;
}  // namespace rank

bool has_subnet_with(const Directory& directory, const Uuid& network, const IpAddress& address) {
  return std::ranges::any_of(directory.derived.switching.subnets_of.all(network),
                             [&](const net::SubnetRange& range) { return range.cidr.contains(address); });
}

class Ways {
 public:
  Ways(const Directory& directory, const Query& query, const Tuple& tuple)
      : directory_(&directory), derived_(&directory.derived), query_(&query), tuple_(tuple) {}

  /// From machines that Weft knows to be behind a hardware gateway, or in another site of an EVPN. Those can
  /// send to any destination.
  void add_known_machines() {
    for (const auto& [network, peers] : derived_->evpn.flood_peers) {
      if (derived_->evpn.remote_neighbors.contains({network, tuple_.source}))
        add_bridged(network, packet_to(tuple_.destination));
    }
    for (const auto& [network, devices] : derived_->l2gw.devices_on) {
      const net::Neighbor* known = derived_->switching.neighbors.find({network, tuple_.source});
      if (known == nullptr || !known->at || known->at->on_host()) continue;
      offer(rank::known_neighbor, directory_->network(network),
            from_tunnel_end(*directory_, network, known->at->tep, known->mac, packet_to(tuple_.destination)));
    }
  }

  /// The VPNs that lead to the destination by a port that is associated with them.
  void add_associated_vpns(const std::optional<Uuid>& named) {
    for (const auto& [port, vpns] : derived_->l3vpn.port_vpns) {
      const net::Binding* binding = derived_->switching.bindings.find(port);
      if (binding == nullptr || named.value_or(port) != port) continue;
      for (const net::PortVpn& vpn : vpns) {
        directory_->find_route(vpn.vrf, tuple_.destination,
                               [&](const Prefix& /*prefix*/, const net::Route& route) {
                                 const auto* hop = std::get_if<net::ToNeighbor>(&route.paths.front().hop);
                                 if (hop != nullptr && hop->at == binding->at)
                                   add_vpn(vpn.vrf, derived_->routing.vrfs.find(vpn.vrf)->owner.id,
                                           packet_to(tuple_.destination));
                                 return true;
                               });
      }
    }
  }

  /// To the network itself, and through each router that its own router stands behind.
  void add_ways_to(const Uuid& network, const IpAddress& destination) {
    add_direct_ways(network, destination);
    for (const net::Membership& own : derived_->routing.network_memberships.all(network)) {
      if (!own.router) continue;
      for (const net::Membership& shared : derived_->routing.router_memberships.all(*own.router)) {
        const auto is_in_front = [&](const net::Membership& other) {
          return other.router && other.router != own.router && leads_to(*other.router, destination);
        };
        if (std::ranges::any_of(derived_->routing.memberships.all(shared.subnet), is_in_front))
          add_direct_ways(shared.network, destination);
      }
    }
  }

  void add_direct_ways(const Uuid& network, const IpAddress& destination) {
    const net::Segment* segment = derived_->switching.segments.find(network);
    if (segment == nullptr) return;
    const Packet packet = packet_to(destination);
    const bool on_link = has_subnet_with(*directory_, network, tuple_.source);
    if (segment->is_provider() &&
        !(segment->external && derived_->l3vpn.vpn_claims.contains({net::Kind::network, network}))) {
      offer(on_link ? rank::on_link : rank::upstream, directory_->network(network),
            from_wire(*directory_, network, std::nullopt, packet));
    } else if (on_link) {
      add_bridged(network, packet);
    }
    for (const net::Membership& member : derived_->routing.network_memberships.all(network)) {
      if (member.cidr.family() != destination.family()) continue;
      if (member.vpn) add_vpn(member.vrf, *member.vpn, packet);
      if (member.router) add_internet_vpn(*member.router, packet);
      const net::Gateway* gateway = member.router ? derived_->gateway.gateways.find(*member.router) : nullptr;
      if (gateway == nullptr || gateway->outside.via_vpn || !leads_to(*member.router, destination)) continue;
      const Uuid& external = gateway->outside.network;
      const int likely =
          has_subnet_with(*directory_, external, tuple_.source) ? rank::on_link : rank::upstream;
      offer(gateway->snat && destination.is_v4() ? rank::behind_snat : likely, directory_->network(external),
            from_wire(*directory_, external, gateway->mac, packet));
    }
  }

  Answer<Departure> choose() const {
    using enum Refusal::Cause;
    if (best_.size() == 1) return best_.begin()->second;
    if (!best_.empty()) {
      std::vector<std::string> names;
      names.reserve(best_.size());
      for (const auto& [name, departure] : best_) names.push_back(name.first);
      return refuse(ambiguous, "{} could come by {}; choose with via, or name the destination's port",
                    tuple_.source, short_list(names));
    }
    if (!query_->via.empty())
      return refuse(unknown, "via: no VPN or network {} leads from outside to {}", quote(query_->via),
                    tuple_.destination);
    return never_sent(
        packet_to(tuple_.destination),
        fmt::format("no port has {}, and no VPN, provider network or hardware gateway leads from there to {}",
                    tuple_.source, tuple_.destination));
  }

 private:
  /// An extra route may be exported though no subnet of its router is.
  void add_internet_vpn(const Uuid& router, const Packet& packet) {
    const std::optional<net::Outside>& outside = derived_->routing.routers.find(router)->outside;
    const auto covers = [&](const Prefix& owned) { return owned.contains(packet.tuple().destination); };
    if (outside && outside->via_vpn &&
        std::ranges::any_of(derived_->gateway.owned_prefixes.all(router), covers))
      add_vpn(outside->vrf, derived_->routing.vrfs.find(outside->vrf)->owner.id, packet);
  }

  bool leads_to(const Uuid& router, const IpAddress& destination) const {
    return std::ranges::any_of(derived_->routing.router_prefixes.all(router),
                               [&](const Prefix& prefix) { return prefix.contains(destination); });
  }

  Packet packet_to(const IpAddress& destination) const {
    Tuple tuple = tuple_;
    tuple.destination = destination;
    return {tuple, query_->ttl, query_->size};
  }

  void add_bridged(const Uuid& network, const Packet& packet) {
    const Mac mac = mac_answering(*directory_, network, tuple_.source);
    const auto add = [&](int likely, Ipv4 tep) {
      offer(likely, directory_->network(network), from_tunnel_end(*directory_, network, tep, mac, packet));
    };
    if (derived_->evpn.remote_neighbors.contains({network, tuple_.source})) {
      add(rank::known_neighbor, derived_->switching.macs.find({network, mac})->at.tep);
    } else if (const net::Device* device = derived_->l2gw.devices_on.find(network)) {
      add(rank::on_link, device->tep);
    } else if (const auto* peer = derived_->evpn.flood_peers.find(network)) {
      add(rank::on_link, peer->tep);
    }
  }

  /// The sender is the gateway that the VPN's route back leads to, or else any that may send.
  void add_vpn(InternalId vrf, const Uuid& vpn, const Packet& packet) {
    int likely = rank::no_route_back;
    std::optional<Ipv4> gateway;
    directory_->find_route(vrf, tuple_.source, [&](const Prefix& prefix, const net::Route& route) {
      const net::Hop& hop = route.paths[(query_->path - 1) % route.paths.size()].hop;
      if (const auto* mpls = std::get_if<net::ToMpls>(&hop)) gateway = mpls->gateway;
      if (const auto* vxlan = std::get_if<net::ToVxlan>(&hop)) gateway = vxlan->gateway;
      if (gateway) likely = rank::upstream + 1 + prefix.length();
      return gateway.has_value();
    });
    if (!gateway) gateway = any_gateway(derived_->routing.vrfs.find(vrf)->l3vni.has_value());
    const Named name = directory_->vpn(vpn);
    const std::string none = fmt::format(
        "{} has no gateway to send it: no route was imported, and no tunnel endpoint was added", name);
    offer(likely, name,
          gateway ? from_vpn(*directory_, vrf, *gateway, query_->path - 1, packet)
                  : never_sent(packet, none, name.object));
  }

  std::optional<Ipv4> any_gateway(bool vxlan) const {
    std::optional<Ipv4> least;
    for (const auto& [key, learnt] : derived_->hosts.tunnel_sources) {
      const auto& [source, type] = key;
      const bool fits = (type == model::TunnelType::vxlan) == vxlan;
      if (fits && !derived_->l2gw.device_teps.contains(source))
        least = std::min(least.value_or(source), source);
    }
    return least;
  }

  void offer(int likely, const Named& by, const Departure& departure) {
    const std::string& via = query_->via;
    const auto id = Uuid::parse(via);
    const bool chosen = via.empty() || by.text.substr(by.text.find(' ') + 1) == via ||
                        (id && id->to_string() == by.object->id);
    if (!chosen || likely < rank_) return;
    if (std::exchange(rank_, likely) < likely) best_.clear();
    best_.try_emplace({by.text, by.object->id}, departure);
  }

  const Directory* directory_;
  const net::Derivation* derived_;
  const Query* query_;
  Tuple tuple_;
  int rank_ = rank::no_route_back;
  /// By the name and id of the VPN or network.
  std::map<std::pair<std::string, std::string>, Departure> best_;
};

/// Those with a subnet for the address; or else, for an extra route's, those of its router.
std::set<Uuid> networks_with(const Directory& directory, const IpAddress& address) {
  std::set<Uuid> networks;
  for (const auto& [id, subnet] : directory.state.subnets) {
    if (subnet.cidr.contains(address)) networks.insert(subnet.network);
  }
  if (!networks.empty()) return networks;
  for (const auto& [router, prefixes] : directory.derived.routing.router_prefixes) {
    if (std::ranges::none_of(prefixes, [&](const Prefix& prefix) { return prefix.contains(address); }))
      continue;
    for (const auto& member : directory.derived.routing.router_memberships.all(router))
      networks.insert(member.network);
  }
  return networks;
}

}  // namespace

Answer<Departure> from_outside(const Directory& directory, const Query& query, const Tuple& tuple,
                               const std::optional<Uuid>& port) {
  Ways ways(directory, query, tuple);
  ways.add_known_machines();
  ways.add_associated_vpns(port);
  if (!port) {
    for (const Uuid& network : networks_with(directory, tuple.destination))
      ways.add_ways_to(network, tuple.destination);
    return ways.choose();
  }
  ways.add_ways_to(directory.state.ports.peek(*port)->network, tuple.destination);
  std::set<std::pair<Uuid, IpAddress>> floating_ips;
  for (const auto& [id, floating] : directory.state.floating_ips) {
    if (floating.port == port && floating.address.family() == tuple.source.family())
      floating_ips.emplace(floating.network, floating.address);
  }
  for (const auto& [network, address] : floating_ips) ways.add_ways_to(network, address);
  return ways.choose();
}

}  // namespace weft::trace
