#include "views/graph.hpp"

#include "net/derivation.hpp"
#include "views/views.hpp"
#include "wire/bgp/family.hpp"

namespace weft::views {
namespace {

class GraphBuilder {
 public:
  GraphBuilder(const Backend& backend, std::span<const Problem> all_alerts)
      : state_(&backend.state), derived_(&backend.derivation) {
    add_listed(Type::host, hosts(backend), "id", "name");
    add_listed(Type::device, vtep_list(*state_), "name", "name");
    add_listed(Type::peer, bgp_neighbors(backend), "address", "address");
    add_networks();
    for (const auto& [id, router] : state_->routers) add_router(id, router);
    for (const auto& [id, vpn] : state_->vpns) add_vpn(id, vpn);
    link_networks();
    for (const Problem& alert : all_alerts) note(alert);
  }

  SiteGraph graph() && { return std::move(graph_); }

 private:
  using Type = SiteGraph::Type;
  using Place = std::optional<size_t>;

  struct PortCount {
    size_t all = 0;
    size_t bound = 0;
  };

  size_t add(SiteGraph::Node node) {
    by_id_.at(std::to_underlying(node.type))[node.id] = graph_.nodes.size();
    graph_.nodes.push_back(std::move(node));
    return graph_.nodes.size() - 1;
  }

  Place find(Type type, const std::string& id) const {
    const auto& places = by_id_.at(std::to_underlying(type));
    const auto found = places.find(id);
    return found != places.end() ? Place(found->second) : std::nullopt;
  }

  /// Remembers each answer, since there is a question for nearly every port.
  template <class Id>
  Place find(Type type, const Id& id, HashMap<Id, Place>& known) const {
    const auto [place, added] = known.try_emplace(id);
    if (added) place->second = find(type, id.to_string());
    return place->second;
  }

  Place network(const Uuid& id) { return find(Type::network, id, networks_); }
  Place router(const Uuid& id) { return find(Type::router, id, routers_); }
  Place host(HostId id) { return find(Type::host, id, hosts_); }

  void link(Place from, Place to, std::string_view kind) {
    if (from && to) graph_.links.push_back({*from, *to, kind});
  }

  /// Nodes whose details are the entries of another view.
  void add_listed(Type type, json::array entries, std::string_view id, std::string_view name) {
    for (json::value& entry : entries) {
      json::object& details = entry.get_object();
      SiteGraph::Node node{type, plain_text(details.at(id)), plain_text(details.at(name))};
      const json::value* tep = details.if_contains("tep");
      if (tep != nullptr && tep->is_string()) node.keywords.push_back(plain_text(*tep));
      node.details = [held = std::move(details)] { return held; };
      add(std::move(node));
    }
  }

  void add_networks() {
    HashMap<Uuid, PortCount> ports;
    for (const auto& [id, port] : state_->ports) {
      if (port.role == model::PortRole::router_interface && port.device)
        interfaces_.emplace_back(port.network, *port.device);
      if (port.role == model::PortRole::guest || port.role == model::PortRole::service)
        ++ports[port.network].all;
    }
    for (const auto& [key, local] : derived_->switching.local_ports) ports[key.second].bound += local.size();

    for (const auto& [id, intent] : state_->networks) {
      std::vector<std::string> subnets;
      for (const net::SubnetRange& subnet : derived_->switching.subnets_of.all(id))
        subnets.push_back(subnet.cidr.to_string());
      const net::Segment* segment = derived_->switching.segments.find(id);
      add({Type::network, id.to_string(), intent.name, std::nullopt, subnets,
           [subnets, segment, count = ports[id], wanted = &intent] {
             const bool overlay = wanted->type == model::NetworkType::vxlan;
             const bool tagged = wanted->type == model::NetworkType::vlan && wanted->segmentation_id;
             return json::object{
                 {"active", segment != nullptr},
                 {"external", wanted->external},
                 {"subnets", json::array(subnets.begin(), subnets.end())},
                 {"vni", overlay && segment != nullptr ? json::value(segment->vni.value) : json::value()},
                 {"physical_network", overlay ? json::value() : json::value(wanted->physical_network)},
                 {"vlan", tagged ? json::value(*wanted->segmentation_id) : json::value()},
                 {"mtu", wanted->mtu},
                 {"ports", count.all},
                 {"bound_ports", count.bound}};
           }});
    }
  }

  void add_router(const Uuid& id, const model::Router& intent) {
    const net::ActiveRouter* active = derived_->routing.routers.find(id);
    const net::Vrf* vrf = active != nullptr ? derived_->routing.vrfs.find(active->vrf) : nullptr;
    const net::Gateway* gateway = derived_->gateway.gateways.find(id);
    SiteGraph::Node node{Type::router, id.to_string(), intent.name};
    node.details = [active, vrf, gateway, state = state_] {
      return json::object{
          {"active", active != nullptr},
          {"vrf", vrf != nullptr ? json::value(vrf->name()) : json::value()},
          {"gateway_host", gateway != nullptr ? host_name(*state, gateway->host.id) : json::value()},
          {"gateway_addresses", gateway != nullptr ? texts_of(gateway->addresses) : json::array()},
          {"snat", gateway != nullptr && gateway->snat}};
    };
    const size_t place = add(std::move(node));
    if (intent.external_network) link(place, network(*intent.external_network), "gateway");
  }

  void add_vpn(const Uuid& id, const model::Vpn& intent) {
    const net::ActiveVpn* active = derived_->l3vpn.vpns.find(id);
    const std::vector<Rd>& rds = active != nullptr ? active->rds : intent.rds;
    SiteGraph::Node node{Type::vpn, id.to_string(), intent.name};
    for (const Rd& rd : rds) node.keywords.push_back(rd.to_string());
    node.details = [active, in_use = &rds, wanted = &intent] {
      return json::object{{"active", active != nullptr},
                          {"type", wanted->type == model::VpnType::l2 ? "l2" : "l3"},
                          {"rds", texts_of(*in_use)},
                          {"import_targets", texts_of(wanted->import_targets)},
                          {"export_targets", texts_of(wanted->export_targets)},
                          {"vni", wanted->vni ? json::value(wanted->vni->value) : json::value()}};
    };
    const size_t place = add(std::move(node));
    for (const Uuid& member : intent.routers) link(router(member), place, "member");
    for (const Uuid& member : intent.networks) link(network(member), place, "member");
    if (active == nullptr || active->rds.empty()) return;

    const bgp::FamilySet needed = intent.type == model::VpnType::l2 || intent.vni
                                      ? bgp::FamilySet{bgp::Family::evpn}
                                      : bgp::FamilySet{bgp::Family::vpnv4, bgp::Family::vpnv6};
    for (const auto& [address, neighbor] : state_->bgp_neighbors) {
      if (!(neighbor.offered() & needed).empty()) link(place, find(Type::peer, address, peers_), "bgp");
    }
  }

  void link_networks() {
    for (const auto& [key, local] : derived_->switching.local_ports)
      link(host(key.first), network(key.second), "ports");
    for (const auto& [key, vlans] : derived_->l2gw.vlans)
      link(find(Type::device, plain_text(foreign_text(key.second))), network(key.first), "vlan");
    for (const auto& [on, of] : interfaces_) link(network(on), router(of), "interface");
  }

  void note(const Problem& alert) {
    const auto& names = SiteGraph::type_names;
    const auto* name = std::ranges::find(names, alert.kind == "neighbor" ? "peer" : alert.kind);
    if (name == names.end()) return;
    const Place place = find(static_cast<Type>(name - names.begin()), plain_text(foreign_text(alert.id)));
    if (!place) return;
    std::optional<Severity>& worst = graph_.nodes[*place].severity;
    worst = std::min(worst.value_or(alert.severity), alert.severity);
  }

  const model::State* state_;
  const net::Derivation* derived_;
  SiteGraph graph_;
  std::array<HashMap<std::string, size_t>, SiteGraph::type_names.size()> by_id_;
  HashMap<Uuid, Place> networks_;
  HashMap<Uuid, Place> routers_;
  HashMap<HostId, Place> hosts_;
  HashMap<IpAddress, Place> peers_;
  /// Each is a network and a router.
  std::vector<std::pair<Uuid, Uuid>> interfaces_;
};

}  // namespace

SiteGraph site_graph(const Backend& backend, std::span<const Problem> all_alerts) {
  return GraphBuilder(backend, all_alerts).graph();
}

}  // namespace weft::views
