// /metrics. What a table knows is read from it at the time of the query, so nothing is kept twice.
#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include "net/derivation.hpp"
#include "south/bgp/speaker.hpp"
#include "store/shared.hpp"
#include "views/activity.hpp"
#include "views/views.hpp"

namespace weft::views {
namespace {

class Exposition {
 public:
  using Labels = std::vector<prometheus::ClientMetric::Label>;

  /// A name that ends in _total is a counter's.
  void add(const std::string& name, std::string_view help, size_t value, Labels labels = {}) {
    auto family = std::ranges::find(families_, name, &prometheus::MetricFamily::name);
    if (family == families_.end()) {
      const auto type =
          name.ends_with("_total") ? prometheus::MetricType::Counter : prometheus::MetricType::Gauge;
      family = families_.insert(family, {name, std::string(help), type, {}});
    }
    prometheus::ClientMetric& metric = family->metric.emplace_back();
    metric.label = std::move(labels);
    metric.counter.value = metric.gauge.value = static_cast<double>(value);
  }

  void add(const std::string& name, std::string_view help, const prometheus::Histogram& histogram) {
    families_.push_back({name, std::string(help), prometheus::MetricType::Histogram, {histogram.Collect()}});
  }

  std::string text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

void add_punts(Exposition& out, const Activity& activity) {
  // In the order of net::Punt.
  constexpr auto kinds =
      std::to_array<const char*>({"neighbor_solicitation", "router_solicitation", "learn", "resolve",
                                  "ttl_expired", "too_big", "dhcp", "unreachable", "dns", "metadata"});
  static_assert(kinds.size() == std::to_underlying(net::last_punt));
  const auto add_over_rate = [&](const char* kind, size_t count) {
    out.add("weft_punts_over_rate_total", "Packets for Weft that a switch's meter dropped", count,
            {{"kind", kind}});
  };
  for (size_t i = 0; i < kinds.size(); ++i) {
    const Activity::Punts& punts = activity.punts[i];
    for (const auto& [outcome, count] : {std::pair("answered", punts.answered), {"dropped", punts.dropped}}) {
      out.add("weft_punts_total", "Packets that switches sent to Weft", count,
              {{"kind", kinds[i]}, {"outcome", outcome}});
    }
    add_over_rate(kinds[i], punts.over_rate);
  }
  add_over_rate("guest", activity.guest_punts_over_rate);
}

void add_activity(Exposition& out, const Activity& activity) {
  out.add("weft_convergence_seconds", "From a change to its confirmation by the last switch that it concerns",
          activity.convergence);
  out.add("weft_store_commit_seconds", "How long the store took to make a batch durable", activity.commits);
  out.add("weft_store_failures_total", "Batches that the store refused", activity.failed_commits);
  out.add("weft_leaderships_total", "Times that this process took the lead", activity.leaderships);
  // In the order of south::Drift::Part.
  constexpr std::array parts{"meter", "group", "flow", "row"};
  for (size_t i = 0; i < parts.size(); ++i) {
    out.add("weft_repaired_total", "Entries and rows that someone else had changed", activity.repaired[i],
            {{"kind", parts[i]}});
  }
  add_punts(out, activity);
}

}  // namespace

std::string metrics(const Backend& backend) {
  const auto& problems = backend.derivation.problems;
  Exposition out;
  for (const auto& [name, count] : counts(backend)) {
    out.add("weft_objects", "Entries in each of Weft's main tables", count.to_number<size_t>(),
            {{"kind", name}});
  }
  for (const auto& [severity, table] : {std::pair("error", &problems.conflicts),
                                        {"warning", &problems.warnings},
                                        {"waiting", &problems.waiting}}) {
    out.add("weft_problems", "Objects with a problem", table->size(), {{"severity", severity}});
  }
  out.add("weft_derivations_total", "Runs of one rule for one key", backend.state.engine.units_run());
  const store::SharedStore* cluster = backend.cluster;
  out.add("weft_leading", "Whether this process leads", cluster == nullptr || cluster->leads() ? 1 : 0);
  out.add("weft_members", "Members of the cluster that hold a lease",
          cluster != nullptr ? cluster->membership().members.size() : 1);
  add_activity(out, *backend.activity);

  for (const auto& [name, device] : backend.state.vteps) {
    out.add("weft_device_connected", "Whether the hardware gateway's database is connected",
            backend.state.connected_vteps.contains(name) ? 1 : 0,
            {{"device", plain_text(foreign_text(name))}});
  }
  for (const json::value& host : hosts(backend)) {
    const Exposition::Labels labels{{"host", plain_text(host.at("name"))}, {"id", plain_text(host.at("id"))}};
    out.add("weft_host_connected", "Whether the bridge has an OpenFlow connection",
            host.at("connected").as_bool() ? 1 : 0, labels);
    out.add("weft_host_in_sync", "Whether the switch has confirmed everything",
            host.at("in_sync").as_bool() ? 1 : 0, labels);
    out.add("weft_host_flows", "Flows on the switch", host.at("flows").to_number<size_t>(), labels);
  }
  for (const south::NeighborStatus& neighbor : backend.speaker.status().neighbors) {
    const Exposition::Labels labels{{"neighbor", neighbor.address.to_string()}};
    out.add("weft_bgp_established", "Whether the session is up",
            neighbor.state == south::BgpState::established ? 1 : 0, labels);
    out.add("weft_bgp_received_routes", "Routes held from the neighbour", neighbor.received, labels);
    out.add("weft_bgp_advertised_routes", "Routes advertised to the neighbour", neighbor.advertised, labels);
    out.add("weft_bgp_sessions_total", "Times that the session came up", neighbor.times_established, labels);
    out.add("weft_bgp_malformed_updates_total", "UPDATEs with an error", neighbor.malformed_updates, labels);
  }
  return out.text();
}

}  // namespace weft::views
