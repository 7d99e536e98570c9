// Builds flows, groups and meters: OpenFlow 1.5 with the Nicira extensions of ovs-actions(7).
#pragma once

#include <optional>
#include <variant>

#include "wire/openflow/entry.hpp"
#include "wire/openflow/field.hpp"

namespace weft::of {

/// The order of calls does not matter. Where two calls name the same bit of a field, the later wins.
class Match {
 public:
  Match& is(Field field, const Value& value);
  Match& is(Field field, const Value& value, const Value& mask);
  Match& in(Field field, const Prefix& prefix);
  Match& ip(IpFamily family);
  /// These two imply ip().
  Match& ip_src(const Prefix& prefix);
  Match& ip_dst(const Prefix& prefix);
  Match& arp();
  Match& icmp(IpFamily family, uint8_t type);

  /// Writes an ofp_match with its padding.
  void encode(Bytes& out) const;

 private:
  std::array<uint8_t, all_fields_size> values_{};
  std::array<uint8_t, all_fields_size> masks_{};
  std::array<bool, field_count> present_{};
};

struct Conntrack {
  enum class Nat : uint8_t { none, existing, source, destination };

  /// A field gives its low 16 bits.
  std::variant<uint16_t, Field> zone{};
  bool commit = false;
  /// With commit: a packet that would be a reply ends its connection and starts one of its own.
  bool force = false;
  /// With commit: the field whose value becomes the connection's ct_mark.
  std::optional<Field> mark{};
  /// Where the tracked packet goes on.
  std::optional<uint8_t> table{};
  Nat nat = Nat::none;
  IpAddress nat_address{};
  /// The TCP or UDP port to translate to. Zero keeps the packet's own where it can.
  uint16_t nat_port = 0;
};

/// No actions mean drop. A switch refuses an action whose prerequisites the flow's match lacks: dec_ttl() and
/// ct() need ip(), and pop_vlan() needs vlan_present.
class Actions {
 public:
  Actions& set(Field field, const Value& value);
  Actions& set(Field field, const Value& value, const Value& mask);
  /// Copies the low bits, as many as the narrower field has. Actions see in_port as 16 bits wide.
  Actions& move(Field from, Field to);
  Actions& swap(Field one, Field other);
  Actions& resubmit(uint8_t table);
  Actions& output(OfPort port);
  Actions& output(Field field);
  Actions& group(uint32_t id);
  /// Sends the whole packet. The meter limits this copy only; 0 is no meter.
  Actions& controller(uint32_t meter_id);
  /// Drops the packet beyond the meter's rate.
  Actions& meter(uint32_t id);
  Actions& dec_ttl();
  Actions& push_mpls();
  Actions& pop_mpls(IpFamily payload);
  /// Where another label follows.
  Actions& pop_outer_label();
  Actions& push_vlan(uint16_t vid);
  Actions& pop_vlan();
  Actions& ct(const Conntrack& conntrack);
  Actions& ct_clear();
  /// Sets the bit if the packet, with its Ethernet header, is longer.
  Actions& check_pkt_larger(uint16_t length, Field field, unsigned bit);
  /// Does `inner` to a copy. A meter directly inside it drops only that copy.
  Actions& clone(const Actions& inner);
  Actions& append(const Actions& more);

  bool empty() const { return bytes_.empty(); }
  ByteView bytes() const { return bytes_; }
  bool operator==(const Actions&) const = default;

 private:
  Bytes bytes_;
};

/// The longest Entry::body that fits a message inside a bundle. A longer entry is never sent, and is reported
/// as refused; a long list of actions must be spread over several flows.
constexpr size_t max_body_size = 65535 - 64 - 7;

Entry flow(uint8_t table, uint16_t priority, const Match& match, const Actions& actions, bool learnt = false);
/// What a select group picks a bucket by. With the last two, each bucket draws a lot by its id, so a
/// connection stays with its bucket when another goes.
enum class Selection : uint8_t {
  /// The datapath's own hash of the connection, which needs few cached flows.
  dp_hash,
  /// The low bits of that hash, which an earlier dp_hash group must have made: at most 256 cached flows.
  earlier_hash,
  /// The low bits of the source address and port: at most 4,096 cached flows for each protocol.
  source,
};

/// A bucket must not name another group. Without `bucket_ids` they are counted from zero.
Entry select_group(uint32_t id, std::span<const Actions> buckets, Selection selection = Selection::dp_hash,
                   std::span<const uint32_t> bucket_ids = {});
/// Does `connected` while the switch has a controller, and otherwise `alone`, for as long as `spare` exists.
Entry failover_group(uint32_t id, const Actions& connected, const Actions& alone, OfPort spare);

enum class MeterUnit : uint8_t { kilobits = 1, packets = 2 };
/// `rate` is for a second.
Entry meter(uint32_t id, uint32_t rate, uint32_t burst, MeterUnit unit = MeterUnit::packets);

/// A hash of what makes two entries the same to a switch: table, priority and match, or kind and number.
uint64_t identity(const Entry& entry);

constexpr bool is_learnt_cookie(uint64_t cookie) { return (cookie & 1) != 0; }

}  // namespace weft::of
