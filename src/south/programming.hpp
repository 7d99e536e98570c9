// What a switch or hardware gateway shows of how it was programmed, before Weft changes anything there.
#pragma once

#include <string>
#include <vector>

#include "base/ids.hpp"

namespace weft::south {

/// The key under which a database keeps Leadership::stamp.
constexpr std::string_view stamp_key = "weft-store";

struct Programming {
  /// Empty if no weftd has left one. Those of store format 1 did not.
  std::string stamp;
  /// Some weftd has made rows there.
  bool by_weft = false;
  /// A host's plugged ports, or the networks that a hardware gateway carries.
  std::vector<Uuid> objects;
};

}  // namespace weft::south
