// Parts of requests. Values stay text: weftd checks them, and its refusal names the field.
#pragma once

#include <vector>

#include "cli/client.hpp"

namespace weft::cli {

/// Leaves out what was not given.
json::object leaves(std::initializer_list<std::pair<std::string_view, std::string_view>> all);
json::array array_of(const std::vector<std::string>& texts);
/// The one object with this name or id. `kind` is the singular of a Neutron collection.
json::object find_named(const Client& client, const std::string& kind, const std::string& name);
/// An id is not looked up, so it serves for an object that has been deleted too.
std::string id_of(const Client& client, const std::string& kind, const std::string& name);

}  // namespace weft::cli
