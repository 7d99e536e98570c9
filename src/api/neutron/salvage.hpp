// Neutron tells its user nothing of a refusal, and repeats the bad field in each later update. So a refusal
// would freeze the object, even against its administrator. Instead Weft keeps what it can use.
#pragma once

#include "api/intent.hpp"

namespace weft::api {

enum class Sender : uint8_t {
  /// It may have made a mistake, so what is malformed is still refused.
  anyone,
  /// Weft's driver, which sends only what Neutron has accepted.
  driver,
};

/// The nearest to `wanted` that can be stored, with the reasons among its fields. A field that cannot be used
/// keeps its value in `old`, and closes a port or security group. Nothing if it must be refused.
std::optional<json::object> salvage(Kind kind, const std::string& key, const json::object& wanted,
                                    const std::optional<json::object>& old, Sender sender);

}  // namespace weft::api
