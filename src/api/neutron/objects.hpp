// What Neutron's objects need beyond being stored: defaults, and the objects that come and go with them.
#pragma once

#include "api/intent.hpp"
#include "api/neutron/salvage.hpp"

namespace weft::api {

struct Collection {
  Kind kind;
  /// Also the path, where dashes may stand for its underscores.
  std::string_view plural;
  /// What a PUT clears by omitting it: networking-odl drops the null fields of a floating IP.
  std::vector<std::string_view> cleared;
  json::object defaults;

  std::string_view singular() const { return plural.substr(0, plural.size() - 1); }
};

/// Null if there is none.
const Collection* collection_at(std::string path);

/// Where an object keeps the hash that Weft's Neutron driver gave it. Any other write removes it.
inline constexpr std::string_view driver_hash_field = "weft:hash";

/// Creates or replaces an object. Completes `object` with its id and its defaults.
Result<> stage_object(Transaction& transaction, const Collection& collection, json::value& object,
                      std::string_view hash = {}, Sender sender = Sender::anyone);
void erase_object(Transaction& transaction, Kind kind, const Uuid& id);

}  // namespace weft::api
