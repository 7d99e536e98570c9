// What Neutron's objects need beyond being stored: defaults, and the objects that come and go with them.
#pragma once

#include "api/intent.hpp"
#include "api/neutron/salvage.hpp"
#include "model/schema/resource.hpp"

namespace weft::api {

using model::Resource;

/// Null if there is none.
const Resource* collection_at(std::string path);

/// Where an object keeps the hash that Weft's Neutron driver gave it. Any other write removes it.
inline constexpr std::string_view driver_hash_field = "weft:hash";

/// Creates or replaces an object. Completes `object` with its id and its defaults.
Result<> stage_object(Transaction& transaction, const Resource& resource, json::value& object,
                      std::string_view hash = {}, Sender sender = Sender::anyone);
void erase_object(Transaction& transaction, Kind kind, const Uuid& id);

}  // namespace weft::api
