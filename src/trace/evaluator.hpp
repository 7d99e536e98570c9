// Does to a packet what Open vSwitch would (ovs-actions(7)). It knows nothing of what the tables mean.
#pragma once

#include "trace/connections.hpp"
#include "trace/flow_tables.hpp"

namespace weft::trace {

struct Event {
  enum class Kind : uint8_t { lookup, group, output };

  Kind kind = Kind::lookup;
  /// As it was just then.
  Packet packet;
  /// For a lookup. The first flow was taken, and the others are as good. A miss has none.
  uint8_t table = 0;
  std::vector<const of::Entry*> flows;
  /// The meters that the flow applies. One that is missing is null.
  std::vector<const of::Entry*> meters;
  /// For a group: its id, and which of its buckets was taken.
  uint32_t group = 0;
  size_t bucket = 0;
  size_t buckets = 0;
  /// For an output.
  OfPort port;

  bool is_at(uint8_t wanted) const { return kind == Kind::lookup && table == wanted; }
  bool is_hit() const { return !flows.empty(); }
  /// Whether the flow does more than catch what no other does.
  bool is_specific() const { return is_hit() && flows.front()->priority > 0; }
};

/// One run through a host's tables: from the first, or from where conntrack hands the packet back.
struct Pass {
  HostId host;
  /// The first is a lookup.
  std::vector<Event> events;
};

class Evaluator {
 public:
  /// A switch picks a group's bucket by a hash that only its datapath knows. Here `bucket` does, modulo the
  /// number of buckets.
  Evaluator(const net::Outputs& outputs, size_t bucket) : tables_(outputs), bucket_(bucket) {}

  /// Fails at a match or action that it does not know. Connections last from one call to the next.
  Result<std::vector<Pass>> receive(HostId host, const Packet& packet);

 private:
  FlowTables tables_;
  size_t bucket_;
  std::map<HostId, Connections> connections_;
};

}  // namespace weft::trace
