// What is wrong. All of this reads the derived tables, so call it when they have settled.
#pragma once

#include "views/backend.hpp"
#include "views/json.hpp"

namespace weft::views {

/// The key of the remark that holds RESTCONF's BFD settings.

/// The worst first.
enum class Severity : uint8_t { error, warning, waiting };

constexpr auto severity_names = std::to_array<std::string_view>({"error", "warning", "waiting"});

struct Problem {
  Severity severity = Severity::error;
  std::string kind;
  std::string id;
  std::string message;
  auto operator<=>(const Problem&) const = default;
};

/// The name of what a problem is about; empty if it has none.
std::string subject_name(const model::State& state, const Problem& problem);
json::object describe(const Problem& problem);
/// With the name of its subject.
json::array describe_all(const model::State& state, std::span<const Problem> problems);
/// Those of /v1/status.
std::vector<Problem> problems(const Backend& backend);
/// Each host, BGP neighbour or device that is down.
std::vector<Problem> outages(const Backend& backend);
/// The problems, the outages, and the warnings about settings.
std::vector<Problem> alerts(const Backend& backend);

}  // namespace weft::views
