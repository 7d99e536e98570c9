// Weft's copy of Neutron's database, as its own driver keeps it: what is there, and changes that may come
// late.
#pragma once

#include <deque>

#include "api/neutron/objects.hpp"
#include "base/hash.hpp"
#include "base/time.hpp"

namespace weft::api {

/// A page of a collection's ids, each with its author and the hash that the driver gave it.
Response inventory(const model::Documents& documents, const Resource& resource, std::string_view after);

class Mirror {
 public:
  /// Each change has an outcome of its own, so that one bad object holds up no other.
  Response apply(Transaction& transaction, json::object& body, Time now);
  /// Says whether one change could be stored whole and without a new conflict. Nothing stays staged.
  Response try_out(Transaction& transaction, json::object& change, Time now);

 private:
  struct Item;

  Result<std::string_view> apply_one(Transaction& transaction, const Item& item, json::value& object,
                                     Time now);
  void remember_deleted(const Uuid& id, Time now);
  void expire(Time now);

  HashSet<Uuid> deleted_;
  std::deque<std::pair<Time, Uuid>> deletions_;
};

}  // namespace weft::api
