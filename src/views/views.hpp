// What the daemon shows of itself. Each view reads the derived tables, so call it when they have settled.
#pragma once

#include "net/derivation.hpp"
#include "views/backend.hpp"
#include "views/json.hpp"
#include "views/listing.hpp"

namespace weft::views {

struct Refusal {
  enum class Cause : uint8_t { invalid, unknown };

  std::string message;
  Cause cause = Cause::invalid;
};

/// JSON as text, or what is wrong with the query.
using View = std::expected<std::string, Refusal>;

View alert_list(const Backend& backend, const Query& query);
View topology(const Backend& backend, const Query& query);
View fib(const Backend& backend, const Query& query);
View macs(const Backend& backend, const Query& query);
View explain_route(const Backend& backend, const Query& query);

json::object status(const Backend& backend);
/// Repairs after the first `known_repairs` count as this check's findings.
json::object check_report(const Backend& backend, const Comparison& comparison, uint64_t known_repairs);
/// In Prometheus's text format.
std::string metrics(const Backend& backend);
/// The sizes of the main tables, by name.
json::object counts(const Backend& backend);
json::array hosts(const Backend& backend);
/// The host's first name, or else its id.
json::value host_name(const model::State& state, HostId id);
json::array bgp_neighbors(const Backend& backend);
/// Whether Weft offers the neighbour this family.
bool is_offered(const model::State& state, const IpAddress& neighbor, bgp::Family family);
json::array vtep_list(const model::State& state);
json::array evpns(const Backend& backend);
json::object l2_gateways(const Backend& backend);
/// The vrfTables of odl-fib that hold the MACs received for each EVPN.
json::array mac_vrf_tables(const Backend& backend);

}  // namespace weft::views
