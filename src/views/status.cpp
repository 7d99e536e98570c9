#include "views/views.hpp"

#include "net/derivation.hpp"
#include "south/bgp/speaker.hpp"
#include "south/switch/switches.hpp"
#include "views/alerts.hpp"

namespace weft::views {

json::array bgp_neighbors(const Backend& backend) {
  json::array all;
  for (const south::NeighborStatus& neighbor : backend.speaker.status().neighbors) {
    json::array families;
    for (const bgp::Family family : neighbor.families) families.emplace_back(name_of(family));
    all.push_back(json::object{{"address", text_of(neighbor.address)},
                               {"as", neighbor.as},
                               {"state", name_of(neighbor.state)},
                               {"router_id", text_of(neighbor.router_id)},
                               {"families", std::move(families)},
                               {"uptime", neighbor.uptime.count()},
                               {"hold_time", neighbor.hold_time.count()},
                               {"graceful_restart", neighbor.graceful_restart},
                               {"advertised", neighbor.advertised},
                               {"pending", neighbor.pending},
                               {"received", neighbor.received},
                               {"stale", neighbor.stale},
                               {"times_established", neighbor.times_established},
                               {"malformed_updates", neighbor.malformed_updates},
                               {"dropped", neighbor.dropped},
                               {"bfd", neighbor.bfd.empty() ? json::value() : json::value(neighbor.bfd)},
                               {"last_error", foreign_text(neighbor.last_error)}});
  }
  return all;
}

json::object status(const Backend& backend) {
  const model::BgpRouter* router = backend.state.bgp_router.peek({});
  json::object bgp{{"as", router != nullptr ? json::value(router->as) : json::value()},
                   {"router_id", router != nullptr ? text_of(router->router_id) : json::value()},
                   {"listening", text_of(backend.speaker.status().listening)},
                   {"neighbors", bgp_neighbors(backend)}};
  const auto listed = [](std::vector<Problem> found) {
    std::ranges::sort(found);
    json::array shown;
    for (const Problem& problem : found) shown.push_back(describe(problem));
    return shown;
  };
  return {{"hosts", hosts(backend)},
          {"problems", listed(problems(backend))},
          {"outages", listed(outages(backend))},
          {"warnings", json::array(backend.warnings.begin(), backend.warnings.end())},
          {"bgp", std::move(bgp)},
          {"counts", counts(backend)}};
}

json::object counts(const Backend& backend) {
  const model::State& state = backend.state;
  return {{"hosts", state.hosts.size()},
          {"networks", state.networks.size()},
          {"subnets", state.subnets.size()},
          {"ports", state.ports.size()},
          {"bound_ports", backend.derivation.switching.bindings.size()},
          {"routers", state.routers.size()},
          {"floating_ips", state.floating_ips.size()},
          {"security_groups", state.security_groups.size()},
          {"vpns", state.vpns.size()},
          {"vrfs", backend.derivation.routing.vrfs.size()},
          {"routes", backend.derivation.routing.fib.size()},
          {"received_routes", state.rib.size()},
          {"learnt_addresses", state.learnt.size()}};
}

json::value host_name(const model::State& state, HostId id) {
  const model::Host* host = state.hosts.peek(id);
  return host != nullptr ? foreign_text(host->names.front()) : text_of(id);
}

bool is_offered(const model::State& state, const IpAddress& neighbor, bgp::Family family) {
  const model::BgpNeighbor* configured = state.bgp_neighbors.peek(neighbor);
  return configured != nullptr && configured->offered().contains(family);
}

json::array hosts(const Backend& backend) {
  const net::Derivation& derived = backend.derivation;
  std::map<HostId, south::SwitchStatus> known;
  for (const auto& [id, host] : backend.state.hosts) known[id];
  for (const south::SwitchStatus& connected : backend.switches.status()) known[connected.id] = connected;
  HashMap<HostId, size_t> ports;
  for (const auto& [port, bindings] : derived.switching.bindings) ++ports[bindings.front().at.host];

  HashMap<std::string, std::string> held_names;
  for (const Held& held : backend.held()) held_names[held.id] = held.name;
  std::multimap<std::string, json::object> by_name;
  for (const auto& [id, link] : known) {
    const net::Chassis* chassis = derived.hosts.chassis.find(id);
    const auto held = held_names.find(id.to_string());
    const json::value name =
        held != held_names.end() ? foreign_text(held->second) : host_name(backend.state, id);
    const bool reachable = link.ovsdb_connected || link.openflow_connected;
    json::array physical_networks;
    if (const model::Host* host = backend.state.hosts.peek(id)) {
      for (const auto& [mapped, port] : host->provider_ports)
        physical_networks.push_back(foreign_text(mapped));
    }
    by_name.emplace(plain_text(name),
                    json::object{{"name", name},
                                 {"id", text_of(id)},
                                 {"tep", chassis != nullptr ? text_of(chassis->tep) : json::value()},
                                 {"address", reachable ? text_of(link.address) : json::value()},
                                 {"connected", link.openflow_connected},
                                 {"ovsdb_connected", link.ovsdb_connected},
                                 {"in_sync", link.in_sync},
                                 {"held", link.held},
                                 {"drained", backend.state.drained_hosts.contains(id)},
                                 {"dead", derived.hosts.dead_hosts.contains(id)},
                                 {"physical_networks", std::move(physical_networks)},
                                 {"ports", ports[id]},
                                 {"flows", link.flows},
                                 {"last_error", foreign_text(link.last_error)}});
  }
  json::array all;
  for (auto& [name, host] : by_name) all.push_back(std::move(host));
  return all;
}

}  // namespace weft::views
