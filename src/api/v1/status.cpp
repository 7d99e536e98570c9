#include "api/v1/status.hpp"

#include "api/fib.hpp"
#include "api/restconf/restconf.hpp"
#include "south/bgp/speaker.hpp"
#include "south/switch/switches.hpp"

namespace weft::api {
namespace {

// In the order of bgp::Family.
constexpr auto family_names = std::to_array<std::string_view>({"vpnv4", "vpnv6", "evpn", "ipv6-unicast"});

json::array problems(const Backend& backend, const south::SpeakerStatus& speaker) {
  json::array all;
  const auto add = [&](std::string_view severity, std::string_view kind, std::string_view id,
                       std::string_view message) {
    all.push_back(json::object{{"kind", kind},
                               {"id", foreign_text(id)},
                               {"severity", severity},
                               {"message", foreign_text(message)}});
  };
  const auto add_table = [&](std::string_view severity, const auto& table) {
    std::set<std::pair<derive::Subject, std::string_view>> sorted;
    for (const auto& [subject, messages] : table) {
      for (const std::string& message : messages) sorted.emplace(subject, message);
    }
    for (const auto& [subject, message] : sorted) add(severity, subject.kind, subject.id, message);
  };
  for (const south::SwitchStatus& host : backend.switches.status()) {
    for (const std::string& message : host.problems) add("error", "host", host.id.to_string(), message);
  }
  for (const std::string& message : speaker.problems) add("error", "bgp", "", message);
  if (asks_for_bfd(backend.documents)) {
    add("warning", "bgp", "", "bfd-config has no effect: only the hold timer finds a dead neighbour");
  }
  add_table("error", backend.derivation.facts.conflicts);
  add_table("warning", backend.derivation.facts.warnings);
  add_table("waiting", backend.derivation.facts.waiting);
  return all;
}

json::array neighbors_in(const south::SpeakerStatus& speaker) {
  json::array all;
  for (const south::NeighborStatus& neighbor : speaker.neighbors) {
    json::array families;
    for (const bgp::Family family : neighbor.families) {
      families.emplace_back(family_names.at(static_cast<size_t>(family)));
    }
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
                               {"last_error", foreign_text(neighbor.last_error)}});
  }
  return all;
}

json::object route_entry(const derive::Facts& facts, const derive::Vrf& vrf, const Prefix& prefix,
                         const derive::Route& route) {
  json::array paths;
  for (const ShownPath& path : shown_paths(facts, vrf, prefix, route)) {
    json::object shown = wrap("next_hop", text_of(path.next_hop));
    if (path.label) shown["label"] = path.label->value;
    if (path.vni) shown["vni"] = path.vni->value;
    paths.push_back(std::move(shown));
  }
  // In the order of derive::Origin.
  constexpr auto origins = std::to_array<std::string_view>(
      {"router", "port", "learnt", "evpn", "connected", "nat", "extra", "configured", "imported", "bgp"});
  static_assert(origins.size() == static_cast<size_t>(derive::Origin::bgp) + 1);
  return {{"vrf", vrf.name()},
          {"prefix", text_of(prefix)},
          {"origin", origins.at(static_cast<size_t>(route.origin))},
          {"paths", std::move(paths)}};
}

struct FibFilter {
  std::string vrf;
  std::optional<IpFamily> family;
  std::optional<Prefix> within;

  static Result<FibFilter> from(const Request& request) {
    FibFilter filter;
    for (const auto& [name, value] : request.query) {
      if (name == "vrf") {
        filter.vrf = value;
      } else if (name == "family") {
        if (value != "ipv4" && value != "ipv6") return fail("family: {} is not ipv4 or ipv6", quote(value));
        filter.family = value == "ipv4" ? IpFamily::v4 : IpFamily::v6;
      } else if (name == "prefix") {
        const auto prefix = Prefix::parse(value);
        if (!prefix) return fail("prefix: {}", prefix.error().message);
        filter.within = *prefix;
      } else {
        return fail("{} is not a filter; use vrf, family or prefix", quote(name));
      }
    }
    return filter;
  }

  bool takes(const model::State& state, const derive::Vrf& candidate) const {
    const Uuid& owner = candidate.owner.id;
    const model::Vpn* vpn = state.vpns.peek(owner);
    const model::Router* router = state.routers.peek(owner);
    const auto rd = Rd::parse(vrf);
    return vrf.empty() || Uuid::parse(vrf) == owner || (rd && std::ranges::count(candidate.rds, *rd) != 0) ||
           (vpn != nullptr && vpn->name == vrf) || (router != nullptr && router->name == vrf);
  }

  bool takes(const Prefix& prefix) const {
    return family.value_or(prefix.family()) == prefix.family() && (!within || within->contains(prefix));
  }
};

}  // namespace

json::object status(const Backend& backend) {
  const south::SpeakerStatus speaker = backend.speaker.status();
  const model::BgpRouter* router = backend.state.bgp_router.peek({});
  json::object bgp{{"as", router != nullptr ? json::value(router->as) : json::value()},
                   {"router_id", router != nullptr ? text_of(router->router_id) : json::value()},
                   {"listening", text_of(speaker.listening)},
                   {"neighbors", neighbors_in(speaker)}};
  json::object sizes;
  for (const auto& [name, count] : counts(backend)) sizes[name] = count;
  return {{"hosts", hosts(backend)},
          {"problems", problems(backend, speaker)},
          {"warnings", json::array(backend.warnings.begin(), backend.warnings.end())},
          {"bgp", std::move(bgp)},
          {"counts", std::move(sizes)}};
}

std::vector<std::pair<std::string_view, size_t>> counts(const Backend& backend) {
  const model::State& state = backend.state;
  const derive::Facts& facts = backend.derivation.facts;
  return {{"hosts", state.hosts.size()},
          {"networks", state.networks.size()},
          {"subnets", state.subnets.size()},
          {"ports", state.ports.size()},
          {"bound_ports", facts.bindings.size()},
          {"routers", state.routers.size()},
          {"floating_ips", state.floating_ips.size()},
          {"security_groups", state.security_groups.size()},
          {"vpns", state.vpns.size()},
          {"vrfs", facts.vrfs.size()},
          {"routes", facts.fib.size()},
          {"received_routes", state.rib.size()},
          {"learnt_addresses", state.learnt.size()}};
}

json::value host_name(const model::State& state, HostId id) {
  const model::Host* host = state.hosts.peek(id);
  return host != nullptr ? foreign_text(host->names.front()) : text_of(id);
}

json::array hosts(const Backend& backend) {
  const derive::Facts& facts = backend.derivation.facts;
  std::map<HostId, south::SwitchStatus> known;
  for (const auto& [id, host] : backend.state.hosts) known[id];
  for (const south::SwitchStatus& connected : backend.switches.status()) known[connected.id] = connected;
  HashMap<HostId, size_t> ports;
  for (const auto& [port, bindings] : facts.bindings) ++ports[bindings.front().at.host];

  std::multimap<std::string, json::object> by_name;
  for (const auto& [id, link] : known) {
    const derive::Chassis* chassis = peek_first(facts.chassis, id);
    const json::value name = host_name(backend.state, id);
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
                                 {"drained", backend.state.drained_hosts.peek(id) != nullptr},
                                 {"dead", facts.dead_hosts.peek(id) != nullptr},
                                 {"physical_networks", std::move(physical_networks)},
                                 {"ports", ports[id]},
                                 {"flows", link.flows},
                                 {"last_error", foreign_text(link.last_error)}});
  }
  json::array all;
  for (auto& [name, host] : by_name) all.push_back(std::move(host));
  return all;
}

json::array bgp_neighbors(const Backend& backend) { return neighbors_in(backend.speaker.status()); }

Response fib(const Backend& backend, const Request& request) {
  const auto filter = FibFilter::from(request);
  if (!filter) return refuse(400, filter.error().message);
  const derive::Facts& facts = backend.derivation.facts;
  const auto vrfs = shown_vrfs(backend.derivation,
                               [&](const derive::Vrf& vrf) { return filter->takes(backend.state, vrf); });
  if (vrfs.empty() && !filter->vrf.empty()) {
    return refuse(404, fmt::format("no VRF has the RD, id or name {}", quote(filter->vrf)));
  }
  // Route by route, since a tree of a million would take a gigabyte.
  std::string body = R"({"routes":[)";
  for (const auto& [name, shown] : vrfs) {
    for (const auto& [prefix, route] : shown.routes) {
      if (!filter->takes(prefix)) continue;
      if (body.back() != '[') body += ',';
      body += json::serialize(route_entry(facts, *shown.vrf, prefix, *route));
    }
  }
  return {200, std::move(body += "]}")};
}

}  // namespace weft::api
