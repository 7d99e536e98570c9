// What this process has done since it started, for /metrics and /v1/check. All else is read from its table.
#pragma once

#include <prometheus/histogram.h>

#include <deque>

#include "net/core/layout.hpp"
#include "south/drift.hpp"

namespace weft::views {

struct Activity {
  struct Repair {
    std::chrono::system_clock::time_point time;
    /// As in a problem: a host with its id, or a device with its name.
    std::string kind;
    std::string id;
    size_t count = 0;
    /// The first few, in words.
    std::vector<std::string> differences;
  };
  struct Punts {
    uint64_t answered = 0;
    uint64_t dropped = 0;
    /// By the meter that all senders but guests share.
    uint64_t over_rate = 0;
  };

  static constexpr size_t repairs_kept = 100;

  /// Counts, keeps and logs it. `label` names the host or device in the log.
  void note_repair(std::string kind, std::string id, std::string_view label, const south::Drift& drift);
  void note_punt(uint64_t reason, bool answered);
  void note_meter_drops(uint32_t meter, uint64_t packets);

  static inline const std::vector<double> seconds{0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1,
                                                  0.25,   0.5,   1,      2.5,   5,    10,    30,   60};
  prometheus::Histogram convergence{seconds};
  prometheus::Histogram commits{seconds};
  uint64_t failed_commits = 0;
  uint64_t leaderships = 0;

  /// By net::Punt, less one.
  std::array<Punts, std::to_underlying(net::last_punt)> punts;
  uint64_t guest_punts_over_rate = 0;

  /// The latest last.
  std::deque<Repair> repairs;
  uint64_t repairs_made = 0;
  /// Entries and rows, by south::Drift::Part.
  std::array<uint64_t, 4> repaired{};
};

}  // namespace weft::views
