// The difference between a host's database and what Weft wants in it, as a transaction.
#pragma once

#include <chrono>

#include "model/observations.hpp"
#include "south/drift.hpp"
#include "south/switch/database.hpp"

namespace weft::south::vswitch {

struct Desired {
  std::vector<Endpoint> controllers;
  /// Without it, tunnel ports stay as they are.
  std::optional<model::HostSetup> setup;
  std::chrono::milliseconds bfd_interval{};
  /// For a bridge that must be made again, so that the host stays the same host.
  std::optional<HostId> former_id;
  bool tls = false;
  /// Controllers that Weft made and does not want stay, since their members may be running.
  bool keep_controllers = false;
  /// For each conntrack zone; zero for no limit. Nothing if the switch has no such setting.
  std::optional<uint32_t> zone_limit;
  /// Plan::met of the plan before.
  HashSet<uint64_t> met_before;
};

struct Plan {
  /// Empty when there is nothing to do. A new bridge is made first, and gets the rest in the next plan.
  boost::json::array operations;
  /// What only the host's operator can put right.
  std::vector<std::string> problems;
  /// A hash of each setting that the database meets once no operations are left.
  HashSet<uint64_t> met;
  /// The settings that were met before and are the same, but are met no longer.
  Drift drift;
};

Plan plan_setup(const Database& database, const Desired& desired);

}  // namespace weft::south::vswitch
