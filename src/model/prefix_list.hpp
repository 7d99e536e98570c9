// Prefix lists, as routers write them: "deny 10.1.0.0/16 le 32", "10.0.0.0/8 ge 16 le 24".
#pragma once

#include <vector>

#include "base/address.hpp"

namespace weft::model {

struct PrefixRule {
  bool permit = true;
  Prefix prefix;
  uint8_t shortest = 0;
  uint8_t longest = 0;

  static Result<PrefixRule> parse(std::string_view text);
  std::string to_string() const;
  auto operator<=>(const PrefixRule&) const = default;
};

using PrefixList = std::vector<PrefixRule>;

constexpr size_t most_prefix_rules = 1024;

/// The first rule that matches decides. An empty list permits all; any other denies what no rule matches.
bool permits(const PrefixList& list, const Prefix& prefix);

}  // namespace weft::model
