#include "views/alerts.hpp"

#include <boost/json/parse.hpp>

#include "net/derivation.hpp"
#include "south/bgp/speaker.hpp"
#include "south/switch/switches.hpp"
#include "views/listing.hpp"
#include "views/views.hpp"

namespace weft::views {
namespace {

void add_unknown_plugs(const model::State& state, std::vector<Problem>& all) {
  for (const auto& [key, plug] : state.plugs) {
    const auto& [host, port] = key;
    if (state.ports.contains(port)) continue;
    all.push_back({Severity::waiting, "host", host.to_string(),
                   fmt::format("an interface has the iface-id {}, which is no port's id", port)});
  }
}

void add_own_troubles(const Backend& backend, std::vector<Problem>& all) {
  for (auto& [kind, message] : backend.faults())
    all.push_back({Severity::error, kind, "", std::move(message)});
  for (const Held& held : backend.held()) {
    all.push_back({Severity::error, held.kind, held.id,
                   fmt::format("it is held, and left as it is: {}; start weftd on the right store, restore a "
                               "backup, or run weft release",
                               held.why)});
  }
  for (auto& [id, refusal] : backend.switches.duplicate_ids())
    all.push_back({Severity::error, "host", id.to_string(), std::move(refusal)});
}

}  // namespace

std::vector<Problem> outages(const Backend& backend) {
  std::vector<Problem> all;
  const auto add = [&](std::string kind, std::string id, std::string message, const std::string& cause) {
    if (!cause.empty()) message += "; last error: " + cause;
    all.push_back({Severity::error, std::move(kind), std::move(id), std::move(message)});
  };
  HashMap<HostId, south::SwitchStatus> links;
  for (const south::SwitchStatus& link : backend.switches.status()) links[link.id] = link;
  for (const auto& [id, host] : backend.state.hosts) {
    const south::SwitchStatus& link = links[id];
    if (link.held || (link.openflow_connected && link.ovsdb_connected)) continue;
    const std::string_view by = link.openflow_connected ? " by OVSDB"
                                : link.ovsdb_connected  ? " by OpenFlow"
                                                        : "";
    add("host", id.to_string(), fmt::format("it is not connected{}", by), link.last_error);
  }
  const south::SpeakerStatus speaker = backend.speaker.status();
  for (const south::NeighborStatus& neighbor : speaker.neighbors) {
    if (neighbor.state != south::BgpState::established)
      add("neighbor", neighbor.address.to_string(), "its BGP session is down", neighbor.last_error);
  }
  for (const auto& [name, vtep] : backend.state.vteps) {
    if (!backend.state.connected_vteps.contains(name)) add("device", name, "it is not connected", "");
  }
  return all;
}

std::string subject_name(const model::State& state, const Problem& problem) {
  return plain_text(foreign_text(net::name_of(state, {problem.kind, problem.id})));
}

json::object describe(const Problem& problem) {
  return {{"kind", problem.kind},
          {"id", foreign_text(problem.id)},
          {"severity", severity_names.at(std::to_underlying(problem.severity))},
          {"message", foreign_text(problem.message)}};
}

json::array describe_all(const model::State& state, std::span<const Problem> problems) {
  json::array all;
  for (const Problem& problem : problems)
    all.emplace_back(describe(problem)).as_object()["name"] = subject_name(state, problem);
  return all;
}

std::vector<Problem> problems(const Backend& backend) {
  std::vector<Problem> all;
  for (const south::SwitchStatus& host : backend.switches.status()) {
    for (const std::string& message : host.problems)
      all.push_back({Severity::error, "host", host.id.to_string(), message});
  }
  const south::SpeakerStatus speaker = backend.speaker.status();
  for (const std::string& message : speaker.problems) all.push_back({Severity::error, "bgp", "", message});
  for (const south::NeighborStatus& neighbor : speaker.neighbors) {
    if (neighbor.state == south::BgpState::established && !neighbor.bfd.empty() && neighbor.bfd != "Up" &&
        neighbor.uptime.count() >= 5) {
      all.push_back({Severity::warning, "neighbor", neighbor.address.to_string(),
                     "BFD is not up, so only the hold timer would find it dead"});
    }
    if (!neighbor.awaited) continue;
    all.push_back(
        {Severity::warning, "neighbor", neighbor.address.to_string(),
         "it has not sent all its routes since weftd started, so flows that came from BGP are held"});
  }
  add_own_troubles(backend, all);
  add_unknown_plugs(backend.state, all);
  const auto add_table = [&](Severity severity, const auto& table) {
    for (const auto& [subject, reasons] : table) {
      for (const net::Reason& reason : reasons)
        all.push_back({severity, subject.kind, subject.id, reason.text});
    }
  };
  add_table(Severity::error, backend.derivation.problems.conflicts);
  add_table(Severity::warning, backend.derivation.problems.warnings);
  add_table(Severity::waiting, backend.derivation.problems.waiting);
  return all;
}

std::vector<Problem> alerts(const Backend& backend) {
  std::vector<Problem> all = problems(backend);
  for (const std::string& message : backend.warnings)
    all.push_back({Severity::warning, "settings", "", message});
  std::ranges::move(outages(backend), std::back_inserter(all));
  return all;
}

View alert_list(const Backend& backend, const Query& query) {
  const auto listing = Listing::from(query);
  if (!listing) return std::unexpected(Refusal{listing.error().message});
  std::vector<Problem> found = alerts(backend);
  std::erase_if(found, [&](const Problem& alert) {
    return !listing->finds(alert.kind) && !listing->finds(alert.id) && !listing->finds(alert.message) &&
           !listing->finds(severity_names.at(std::to_underlying(alert.severity))) &&
           !listing->finds(subject_name(backend.state, alert));
  });
  json::array page = describe_all(backend.state, listing->page(found, std::less()));
  return json::serialize(json::object{{"alerts", std::move(page)}, {"total", found.size()}});
}

}  // namespace weft::views
