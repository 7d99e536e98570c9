// weft apply, plan and export.
#pragma once

#include <vector>

#include "cli/client.hpp"

namespace weft::cli {

/// The body of /v1/apply and /v1/plan. It throws the syntax errors of all the files together.
json::object site_request(const std::vector<std::string>& paths, bool prune);

std::string applied_text(const json::value& answer);
std::string plan_text(const json::value& answer);
std::string exported_text(const json::value& answer);

}  // namespace weft::cli
