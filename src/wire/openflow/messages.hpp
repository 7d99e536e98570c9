// The OpenFlow 1.5 messages that Weft sends and reads. Encoders append to `out`; decoders take a body.
#pragma once

#include <map>
#include "wire/openflow/flow.hpp"

namespace weft::of {

constexpr uint8_t version = 6;

enum class Type : uint8_t {
  hello = 0,
  error = 1,
  echo_request = 2,
  echo_reply = 3,
  experimenter = 4,
  features_request = 5,
  features_reply = 6,
  set_config = 9,
  packet_in = 10,
  packet_out = 13,
  flow_mod = 14,
  group_mod = 15,
  multipart_request = 18,
  multipart_reply = 19,
  barrier_request = 20,
  barrier_reply = 21,
  role_request = 24,
  role_reply = 25,
  set_async = 28,
  meter_mod = 29,
  role_status = 30,
  request_forward = 32,
  bundle_control = 33,
  bundle_add = 34,
};

struct Message {
  static constexpr size_t header_size = 8;

  uint8_t version = 0;
  Type type = Type::hello;
  uint32_t xid = 0;
  ByteView body;

  size_t size() const { return header_size + body.size(); }
};

/// The message at the start of `input`, or nothing until all of it is there.
Result<std::optional<Message>> next_message(ByteView input);

void encode(Bytes& out, Type type, uint32_t xid, ByteView body = {});
void encode_hello(Bytes& out);
/// Whether the peer's hello allows OpenFlow 1.5.
bool offers_our_version(const Message& hello);
Result<HostId> decode_features(ByteView body);
/// The body of a set_config by which flows see the ports of a first fragment ("nx-match" in ovs-ofctl(8)).
/// By default they see zeros, and a guest could pass port security by fragmenting.
constexpr std::array<uint8_t, 4> match_first_fragments{0, 3, 0xff, 0xff};

/// Names an entry without holding it.
struct EntryKey {
  Entry::Kind kind = Entry::Kind::flow;
  uint64_t id = 0;

  static EntryKey of(const Entry& entry) { return {entry.kind, entry.id}; }
  std::string to_string() const;
  auto operator<=>(const EntryKey&) const = default;
};

/// Whole messages, in pieces that are small enough for the allocator to reuse and the cache to hold.
using Pieces = std::vector<Bytes>;

/// Takes changes to a switch's tables in any order, and writes them so that nothing is used before it exists
/// or removed before its successor is there. If `atomic`, flows and groups go in one bundle, or in
/// several if that would be larger than `step_size`; meters never can.
class ChangeWriter {
 public:
  ChangeWriter(uint32_t xid, bool atomic) : xid_(xid), atomic_(atomic) {}

  /// A switch answers nothing while it commits a bundle. This is about 25,000 flows.
  static constexpr size_t step_size = size_t{4} << 20;
  /// Changes to flows are written in the order of these numbers.
  using Order = uint32_t;

  /// A flow takes the place of one with the same identity.
  void add(const Entry& entry, Order order = 0);
  /// For an entry whose key the switch already holds.
  void replace(const Entry& entry, Order order = 0);
  /// Flows go by their cookie.
  void remove(EntryKey key, Order order = UINT32_MAX);
  Pieces finish() &&;

 private:
  Pieces& additions(Entry::Kind kind, Order order = 0) {
    return kind == Entry::Kind::flow ? flows_[order] : additions_[static_cast<size_t>(kind)];
  }
  Pieces& removals(Entry::Kind kind, Order order = 0) {
    return kind == Entry::Kind::flow ? flows_[order] : removals_[static_cast<size_t>(kind)];
  }
  void write(Pieces& out, const Entry& entry, bool removal);
  void write_removal(Pieces& out, EntryKey key);

  uint32_t xid_;
  bool atomic_;
  /// Of meters and of groups.
  std::array<Pieces, 2> additions_;
  std::array<Pieces, 2> removals_;
  std::map<Order, Pieces> flows_;
};

struct SwitchError {
  /// Such as "OFPBAC_BAD_SET_ARGUMENT".
  std::string name;
  Type request = Type::hello;
  /// The entry that the failed request was about.
  std::optional<EntryKey> entry;
  /// Only says that a bundle failed; an earlier error has said why.
  bool is_echo_of_cause = false;
};

Result<SwitchError> decode_error(ByteView body);

struct PacketIn {
  Bytes packet;
  /// The pipeline fields: in_port, metadata, the registers and the tunnel's.
  std::array<uint64_t, static_cast<size_t>(Field::tun_dst) + 1> fields{};

  /// Zero for any other field.
  uint64_t field(Field field) const {
    const auto index = static_cast<size_t>(field);
    return index < fields.size() ? fields[index] : 0;
  }
};

Result<PacketIn> decode_packet_in(ByteView body);
/// The packet enters from the controller port. Fails if it does not fit a message.
Result<> encode_packet_out(Bytes& out, ByteView packet, const Actions& actions);

}  // namespace weft::of
