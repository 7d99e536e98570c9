// What a change would do, worked out on a copy of the state so that nothing live is touched.
#pragma once

#include <memory>

#include "site/site.hpp"

namespace weft::net {
class Derivation;
}

namespace weft::site {

class Forecast {
 public:
  /// Copies what `live` starts from, which must have settled. It keeps no reference to it.
  Forecast(const net::Derivation& live, Edit edit);
  ~Forecast();
  Forecast(const Forecast&) = delete;
  Forecast& operator=(const Forecast&) = delete;

  /// Works for a few milliseconds. At the end it gives the answer of /v1/plan, or the new conflicts.
  std::optional<Result<json::object>> step();

 private:
  class Copy;
  std::unique_ptr<Copy> copy_;
};

}  // namespace weft::site
