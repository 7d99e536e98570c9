// What the BGP speaker says about itself. No password is ever part of it.
#pragma once

#include <chrono>

#include <memory>
#include "south/bgp/policy.hpp"
#include "wire/bgp/route.hpp"

namespace weft::south {

/// RFC 4271 section 8.2.2. Idle refuses connections; Active waits for one, or for the time to dial.
enum class BgpState : uint8_t { idle, active, connect, open_sent, open_confirm, established };

constexpr std::string_view name_of(BgpState state) {
  constexpr std::array<std::string_view, 6> names{"Idle",     "Active",      "Connect",
                                                  "OpenSent", "OpenConfirm", "Established"};
  return names[static_cast<size_t>(state)];
}

struct NeighborStatus {
  IpAddress address;
  uint32_t as = 0;
  BgpState state = BgpState::idle;

  // Of the established session; empty or zero without one.
  std::optional<Ipv4> router_id;
  std::vector<bgp::Family> families;
  std::chrono::seconds uptime{};
  std::chrono::seconds hold_time{};
  bool graceful_restart = false;
  /// Advertisements in the session's families, and the changes to them that wait to be sent.
  size_t advertised = 0;
  size_t pending = 0;

  /// Routes in the RIB, and how many of those are kept from an earlier session.
  size_t received = 0;
  size_t stale = 0;
  /// It has yet to send all its routes since weftd started, so switches keep the flows that came from BGP.
  bool awaited = false;
  uint64_t times_established = 0;
  uint64_t malformed_updates = 0;
  /// Routes that were dropped on arrival, and are remembered.
  size_t dropped = 0;
  /// Empty without BFD.
  std::string_view bfd;
  /// Empty if nothing has gone wrong. It stays after the session recovers.
  std::string last_error;
};

struct DroppedRoute {
  /// What the routes of one UPDATE share.
  struct Shared {
    model::PathAttributes attributes;
    /// For a malformed UPDATE.
    std::string fault;
  };

  Drop why{};
  bgp::Labels labels;
  std::shared_ptr<const Shared> shared;
};

struct SpeakerStatus {
  std::optional<Endpoint> listening;
  /// For the operator: a port that cannot be bound, or an MD5 key that the kernel refused.
  std::vector<std::string> problems;
  /// In the order of their addresses.
  std::vector<NeighborStatus> neighbors;
};

}  // namespace weft::south
