// What the connections of all switches share, and how they report to their owner.
#pragma once

#include "io/throttle.hpp"
#include "south/switch/pacer.hpp"
#include "south/switch/switches.hpp"

namespace weft::south {

class Channel;
class Manager;

/// Numbers the calls to Switches::update(), from 1.
using Serial = uint64_t;

/// How soon the observer is asked again about a host that it has not derived yet.
constexpr std::chrono::milliseconds derivation_poll{20};
/// How long a host's ovs-vswitchd is waited for, before it counts as down and stops holding up confirmations.
constexpr std::chrono::seconds vswitchd_timeout{15};

/// Doubles from 50 ms.
constexpr Duration back_off(unsigned failures, Duration longest) {
  return std::min<Duration>(std::chrono::milliseconds(50) * (1U << std::min(failures, 16U)), longest);
}

class SwitchContext {
 public:
  SwitchContext(io::Loop& on, SwitchOptions with, SwitchObserver& owner)
      : loop(on), options(std::move(with)), observer(owner) {}
  virtual ~SwitchContext() = default;

  io::Loop& loop;
  const SwitchOptions options;
  SwitchObserver& observer;
  Pacer pacer{loop};
  /// For messages about connections that belong to no known host.
  io::ThrottledLog refusals;
  bool holds_learnt = false;

  /// Where a host that reached our OVSDB port at `local` should send OpenFlow.
  virtual std::vector<Endpoint> controllers_for(const IpAddress& local) const = 0;

  /// Fails if another host has the id.
  virtual Result<> claim(HostId id, const model::Host& claimant, Manager& manager) = 0;
  virtual Result<> claim(HostId id, Channel& channel) = 0;
  /// Whether the observer has admitted the host, so that it may get flows.
  virtual void set_announced(HostId id, bool announced) = 0;
  virtual void release(HostId id, Manager& manager) = 0;
  /// Destroys the channel.
  virtual void closed(Channel& channel) = 0;
  virtual void closed(Manager& manager) = 0;
  /// Something that a confirmation may wait for has happened, or the host has begun to hold one up.
  virtual void progressed(std::optional<HostId> id) = 0;
  /// Logs it, and keeps it for the status.
  virtual void report_error(HostId id, std::string message) = 0;
};

}  // namespace weft::south
