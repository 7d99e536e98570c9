// A conflict in intent, as the check of a change sees it.
#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "base/hash.hpp"

namespace weft::model {

struct Conflict {
  /// Who loses what. It does not name the winner, since a conflict is not new when only that changes.
  std::string identity;
  std::string message;
};

/// The messages of the conflicts in `after` that `before` lacks, in order.
inline std::vector<std::string> new_conflicts(std::span<const Conflict> before,
                                              std::span<const Conflict> after) {
  HashSet<std::string> known;
  for (const Conflict& conflict : before) known.insert(conflict.identity);
  std::vector<std::string> messages;
  for (const Conflict& conflict : after) {
    if (!known.contains(conflict.identity)) messages.push_back(conflict.message);
  }
  std::ranges::sort(messages);
  return messages;
}

}  // namespace weft::model
