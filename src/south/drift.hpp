// How a switch or a hardware gateway differed from what Weft had given it.
#pragma once

#include <array>
#include <cstdint>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace weft::south {

struct Drift {
  /// The first three are in the order of of::Entry::Kind.
  enum class Part : uint8_t { meter, group, flow, row };
  enum class Fault : uint8_t { missing, added, changed };

  struct Example {
    Part part = Part::row;
    Fault fault = Fault::changed;
    /// A flow's match, or else a phrase such as "group 5".
    std::string what;
    /// Of a flow.
    std::optional<uint8_t> table;
  };

  static constexpr size_t most_examples = 10;

  /// By part.
  std::array<size_t, 4> counts{};
  std::vector<Example> examples;

  size_t total() const { return std::reduce(counts.begin(), counts.end()); }
  /// Calls `describe` for its text only while there is room for an example.
  void note(Part part, Fault fault, const auto& describe, std::optional<uint8_t> table = {}) {
    ++counts[std::to_underlying(part)];
    if (examples.size() < most_examples) examples.push_back({part, fault, describe(), table});
  }
};

}  // namespace weft::south
