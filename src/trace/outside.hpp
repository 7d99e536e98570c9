// Finds the way by which a packet would come from an address that is no port's.
#pragma once

#include "trace/departure.hpp"

namespace weft::trace {

/// `port` is the one that the query names as its destination, if any. Its floating IPs are tried too.
Answer<Departure> from_outside(const Directory& directory, const Query& query, const Tuple& tuple,
                               const std::optional<Uuid>& port);

}  // namespace weft::trace
