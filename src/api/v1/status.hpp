// The read-only parts of /v1. Each reads the derived tables, so call it when they have settled.
#pragma once

#include "api/backend.hpp"
#include "api/json.hpp"

namespace weft::api {

json::object status(const Backend& backend);
/// The sizes of the main tables, by name.
std::vector<std::pair<std::string_view, size_t>> counts(const Backend& backend);
json::array hosts(const Backend& backend);
/// The host's first name, or else its id.
json::value host_name(const model::State& state, HostId id);
json::array bgp_neighbors(const Backend& backend);

}  // namespace weft::api
