// What a switch says that it holds, and that others have changed.
#pragma once

#include "wire/openflow/messages.hpp"

namespace weft::of {

enum class Dump : uint16_t {
  flows = 1,
  flow_count = 2,
  groups = 7,
  meter_drops = 9,
  meters = 10,
  changes = 16
};

/// Not for Dump::changes.
void encode_dump_request(Bytes& out, uint32_t xid, Dump dump);
/// Starts or ends the reports of Dump::changes: a flow monitor (OpenFlow 1.5.1 section 7.3.5.19). Of its own
/// changes a connection is told only the xid, once for a bundle.
void encode_monitor_request(Bytes& out, uint32_t xid, bool start);
/// The body of a set_async by which the master gets a request_forward when another changes a group or meter.
constexpr std::array<uint8_t, 8> forward_requests{0, 11, 0, 8, 0, 0, 0, 3};

/// An entry that a switch holds.
struct Held {
  EntryKey key;
  /// Equal to the fingerprint() of the entry that made it, until someone changes it.
  uint64_t fingerprint = 0;
  // Of a flow.
  uint8_t table = 0;
  uint16_t priority = 0;
  /// As slot_of().
  uint64_t slot = 0;
  /// Starts with its ofp_match, and lives as long as the message.
  ByteView match;
};

/// Covers all of an entry, however a switch has re-encoded its match.
uint64_t fingerprint(const Entry& entry);
/// Equal for flows that replace each other: it covers the table, the priority and the match.
uint64_t slot_of(const Entry& flow);
/// For people, in the words of ovs-ofctl. `match` starts with an ofp_match, or is empty if that is not known.
std::string describe_flow(uint8_t table, uint16_t priority, uint64_t cookie, ByteView match);

struct DumpPart {
  Dump dump = Dump::flows;
  bool more = false;
  std::vector<Held> entries;
  uint32_t flow_count = 0;
  /// Each meter that has dropped packets, and how many.
  std::vector<std::pair<uint32_t, uint64_t>> meter_drops;
  /// Another connection has changed a flow, or the switch has had no room to say.
  bool changed_by_others = false;
};

Result<DumpPart> decode_dump(ByteView body);

}  // namespace weft::of
