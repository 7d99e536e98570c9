// /metrics. Every value is read from its table at the time of the request, so nothing is kept twice.
#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include "api/handlers.hpp"
#include "api/v1/status.hpp"
#include "derive/derivation.hpp"
#include "south/bgp/speaker.hpp"
#include "south/switch/switches.hpp"

namespace weft::api {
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

  std::string text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

}  // namespace

Response metrics(const Backend& backend) {
  const derive::Facts& facts = backend.derivation.facts;
  Exposition out;
  for (const auto& [name, count] : counts(backend)) {
    out.add("weft_objects", "Entries in each of Weft's main tables", count, {{"kind", std::string(name)}});
  }
  for (const auto& [severity, table] :
       {std::pair("error", &facts.conflicts), std::pair("warning", &facts.warnings),
        std::pair("waiting", &facts.waiting)}) {
    out.add("weft_problems", "Objects with a problem", table->size(), {{"severity", severity}});
  }
  out.add("weft_derivations_total", "Runs of one rule for one key", backend.state.engine.units_run());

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
  return {200, out.text(), "text/plain; version=0.0.4; charset=utf-8"};
}

}  // namespace weft::api
