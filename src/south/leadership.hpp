// Whether this process may write to switches, and how it keeps a deposed leader from doing so.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "base/time.hpp"

namespace weft::south {

constexpr std::chrono::milliseconds renewal_poll{50};

struct Leadership {
  /// Other members connect to the same switches, so writing needs the OpenFlow master role or an OVSDB lock.
  bool shared = false;
  /// Empty while this process may not write. Each new leader has a higher term.
  std::function<std::optional<uint64_t>()> term = [] { return 0; };
  /// Whether etcd has renewed the term's lease since then. A clock alone cannot tell: it stands still in a
  /// suspended machine.
  std::function<bool(Time)> is_renewed_since = [](Time) { return true; };
  /// True while etcd is too full for an election. Other members may then be writing to the same switches.
  std::function<bool()> is_unelected = [] { return false; };
  /// What to leave in each database, to tell later which store it was programmed from. Empty for nothing.
  std::function<std::string()> stamp = [] { return std::string(); };
};

}  // namespace weft::south
