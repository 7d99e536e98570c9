// The parts of the RESTCONF API. All names here are bare, without their module's prefix.
#pragma once

#include "api/intent.hpp"
#include "api/restconf/tree.hpp"

namespace weft::api {

/// Takes the specifications' examples as they are printed: `[100:1]`, trailing commas, prefixes on any name.
Result<json::object> parse_restconf_body(std::string_view text);

/// False if there is no such RPC.
bool call_rpc(const Backend& backend, std::string_view name, json::value input, const Reply& reply);

/// NetVirt's form of a list of routers.
json::array router_entries(std::span<const Uuid> routers);

/// Whether the operator writes this top-level container.
bool is_config(std::string_view top);
/// As much of the container as `path` can reach.
json::object read_config(const Backend& backend, const Path& path);
Result<> edit_config(Transaction& transaction, Method method, Path path, const json::object& body);

/// Null if there is no such top-level container. A view gives as much as `path` can reach.
using ReadView = json::object (*)(const Backend& backend, const Path& path);
ReadView view_named(std::string_view top);

}  // namespace weft::api
