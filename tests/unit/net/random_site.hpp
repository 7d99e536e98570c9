// Random changes to a small site. The site is small so that objects often meet, and often conflict.
// A new feature joins the property test by adding its inputs to random_site.cpp.
#pragma once

#include <functional>
#include <random>

#include "model/state.hpp"

namespace weft::net {

/// Sets or erases one input.
struct Edit {
  /// Edits with the same target replace each other.
  uint64_t target = 0;
  std::function<void(model::State&)> apply;
  std::function<void(model::State&)> erase;
};

Edit random_edit(std::mt19937& random);

}  // namespace weft::net
