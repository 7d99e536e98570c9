// Has a switch tell us when anyone else changes its tables, and decides when to look.
#pragma once

#include <functional>

#include "base/hash.hpp"
#include "base/time.hpp"
#include "wire/openflow/dump.hpp"

namespace weft::south {

class FlowMonitor {
 public:
  /// Does nothing if it is already on: Open vSwitch 3.1 sends garbage when it refuses a second monitor.
  void start(Bytes& out);
  /// For a member that does not lead, which would otherwise hear of every flow that the leader sends.
  void stop(Bytes& out);
  /// Whether the error is about a request of ours. The switch is then taken to have no monitors.
  bool takes_error(uint32_t xid);
  bool is_on() const { return state_ == State::on; }

  void comparison_began(Time now) { began_ = now; }
  void comparison_ended(Time now);
  /// The wait before a change by others is looked at. It keeps comparisons to a fifth of the switch's time.
  Duration comparison_delay(Time now) const;

  /// Takes each meter's total of drops, and calls `count` with what is new since the last reading.
  void read_drops(const of::DumpPart& part, const std::function<void(uint32_t meter, uint64_t more)>& count);

 private:
  enum class State : uint8_t { off, on, unsupported };

  State state_ = State::off;
  Time began_;
  Time next_comparison_;
  /// Each meter's last total. The first reading only fills it, since those drops came before we connected.
  std::optional<HashMap<uint32_t, uint64_t>> drops_;
  HashMap<uint32_t, uint64_t> next_drops_;
};

}  // namespace weft::south
