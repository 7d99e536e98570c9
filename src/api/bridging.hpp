// MACs, EVPNs and hardware gateways in the API. The views read the derived tables, so call them when those
// have settled.
#pragma once

#include "api/backend.hpp"
#include "api/json.hpp"

namespace weft::api {

Response macs(const Backend& backend, const Request& request);
json::array vtep_list(const model::State& state);
json::array evpns(const Backend& backend);
json::object l2_gateways(const Backend& backend);
/// The vrfTables of odl-fib that hold the MACs received for each EVPN.
json::array mac_vrf_tables(const Backend& backend);

Response clear_duplicates(const Backend& backend);
Response forget_device(const Backend& backend, const std::string& name);

}  // namespace weft::api
