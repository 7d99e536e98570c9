// From the names in a query to a packet that is on its way.
#pragma once

#include "trace/departure.hpp"

namespace weft::trace {

struct Start {
  Departure departure;
  /// If the query names a port as the destination.
  std::optional<Uuid> addressee;
};

Answer<Start> start_of(const Directory& directory, const Query& query);

}  // namespace weft::trace
