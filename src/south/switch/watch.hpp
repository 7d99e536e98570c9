// Has a switch tell us when anyone else changes its tables, and decides when to look.
#pragma once

#include <functional>

#include "base/hash.hpp"
#include "base/time.hpp"
#include "wire/openflow/dump.hpp"

namespace weft::south {

class Watch {
 public:
  /// These do nothing if it is so already: Open vSwitch 3.1 sends garbage when it refuses a second monitor.
  void start(Bytes& out);
  /// A member that does not lead would hear of every flow that the leader sends.
  void stop(Bytes& out);
  /// Whether the error is about a request of ours. The switch is then taken to have no monitors.
  bool takes_error(uint32_t xid);
  bool is_on() const { return state_ == State::on; }

  void comparison_began(Time now) { began_ = now; }
  void comparison_ended(Time now);
  /// How long to let a change by others go on. A rival controller gets a fifth of the switch's time at most.
  Duration patience(Time now) const;

  /// Takes each meter's total of drops, and calls `count` with what is new since the last reading.
  void read_drops(const of::DumpPart& part, const std::function<void(uint32_t meter, uint64_t more)>& count);

 private:
  enum class State : uint8_t { off, on, unsupported };

  State state_ = State::off;
  Time began_;
  Time rested_;
  /// Nothing before the first reading, whose drops were not in our time.
  std::optional<HashMap<uint32_t, uint64_t>> drops_;
  HashMap<uint32_t, uint64_t> next_drops_;
};

}  // namespace weft::south
