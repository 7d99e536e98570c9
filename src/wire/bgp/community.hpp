// Communities (RFC 1997) and large communities (RFC 8092).
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "base/error.hpp"

namespace weft::bgp {

struct Community {
  uint32_t as = 0;
  uint32_t value = 0;
  /// With it, the community is a large one.
  std::optional<uint32_t> parameter;

  /// Takes 65000:1, 4200000000:1:2, and the names of the well-known ones.
  static Result<Community> parse(std::string_view text);
  std::string to_string() const;
  auto operator<=>(const Community&) const = default;
};

/// RFC 8326.
constexpr Community graceful_shutdown{0xffff, 0};

}  // namespace weft::bgp
