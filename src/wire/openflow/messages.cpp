#include "wire/openflow/messages.hpp"

#include <boost/endian/arithmetic.hpp>

#include "wire/openflow/layout.hpp"
#include "wire/openflow/reader.hpp"

namespace weft::of {
namespace {

constexpr uint16_t version_bitmap = 1;
constexpr uint16_t atomic_and_ordered = 1 | 2;

struct Header {
  uint8_t protocol = version;
  Type type = Type::hello;
  boost::endian::big_uint16_t length = 0;
  boost::endian::big_uint32_t xid = 0;
};

/// An ofp_flow_mod between its header and its match (OpenFlow 1.5.1 section 7.3.4.2).
struct FlowMod {
  boost::endian::big_uint64_t cookie = 0;
  boost::endian::big_uint64_t cookie_mask = 0;
  uint8_t table = 0;
  uint8_t command = 0;
  boost::endian::big_uint32_t timeouts = 0;
  boost::endian::big_uint16_t priority = 0;
  boost::endian::big_uint32_t buffer = layout::any;
  boost::endian::big_uint32_t out_port = layout::any;
  boost::endian::big_uint32_t out_group = layout::any;
  boost::endian::big_uint32_t flags_and_importance = 0;
};

/// All that can precede an entry's body.
struct Preamble {
  Header outer;
  boost::endian::big_uint32_t bundle_id = 0;
  boost::endian::big_uint32_t bundle_flags = atomic_and_ordered;
  Header inner;
  FlowMod flow;
};
static_assert(sizeof(Preamble) == 64);
constexpr size_t bundle_add_size = offsetof(Preamble, inner);

void write_header(ByteWriter& out, Type type, uint32_t xid, size_t body_size) {
  out.u8(version).u8(static_cast<uint8_t>(type)).u16(static_cast<uint16_t>(Message::header_size + body_size));
  out.u32(xid);
}

void read_pipeline_field(PacketIn& packet, uint32_t header, ByteView payload) {
  const auto value =
      static_cast<uint64_t>(bits_of(payload.first(std::min(payload.size(), layout::value_size(header)))));

  // In OpenFlow 1.5, Open vSwitch reports its registers in pairs.
  if (const auto pair = layout::register_pair(header); pair && *pair < 8) {
    const size_t high = static_cast<size_t>(Field::reg0) + size_t{2} * *pair;
    packet.fields[high] = value >> 32;
    packet.fields[high + 1] = value & 0xffffffff;
    return;
  }
  for (size_t i = 0; i < packet.fields.size(); ++i) {
    if (info(static_cast<Field>(i)).header(layout::is_masked(header)) == header) packet.fields[i] = value;
  }
}

}  // namespace

Result<std::optional<Message>> next_message(ByteView input) {
  if (input.size() < Message::header_size) return std::nullopt;
  ByteReader in(input);
  Message message{.version = in.u8(), .type = static_cast<Type>(in.u8())};
  const size_t length = in.u16();
  message.xid = in.u32();
  if (length < Message::header_size) return fail("an OpenFlow message of {} bytes is too short", length);
  if (length > input.size()) return std::nullopt;
  message.body = in.take(length - Message::header_size);
  return message;
}

void encode(Bytes& out, Type type, uint32_t xid, ByteView body) {
  if (out.empty()) out.reserve(Message::header_size + body.size());
  ByteWriter writer(out);
  write_header(writer, type, xid, body.size());
  writer.bytes(body);
}

void encode_hello(Bytes& out) {
  ByteWriter writer(out);
  write_header(writer, Type::hello, 0, 8);
  writer.u16(version_bitmap).u16(8).u32(1U << version);
}

bool offers_our_version(const Message& hello) {
  for (ByteReader in(hello.body); !in.empty();) {
    const uint16_t type = in.u16();
    const size_t length = in.u16();
    ByteReader element(in.take(length - 4));
    if (type == version_bitmap) return (element.u32() & 1U << version) != 0;
    in.skip(layout::padded(length) - length);
  }
  return hello.version >= version;
}

Result<HostId> decode_features(ByteView body) {
  if (body.size() < 24) return fail("a features reply is cut short");
  return HostId{ByteReader(body).u64()};
}

std::string EntryKey::to_string() const {
  if (kind == Entry::Kind::flow) return fmt::format("the flow with cookie {:#x}", id);
  return fmt::format("{} {}", kind == Entry::Kind::group ? "group" : "meter", id);
}

/// A large site is sent tens of millions of flows, so all that precedes the match is made in one piece.
void ChangeWriter::write(Pieces& out, const Entry& entry, bool removal) {
  constexpr uint8_t delete_flows = 3;
  constexpr std::array types = {Type::meter_mod, Type::group_mod, Type::flow_mod};
  const bool is_flow = entry.kind == Entry::Kind::flow;
  const size_t size = Message::header_size + (is_flow ? sizeof(FlowMod) : 0) + entry.body.size();
  const Preamble preamble{.outer = {.type = Type::bundle_add,
                                    .length = static_cast<uint16_t>(bundle_add_size + size),
                                    .xid = xid_},
                          .bundle_id = xid_,
                          .inner = {.type = types[static_cast<size_t>(entry.kind)],
                                    .length = static_cast<uint16_t>(size),
                                    .xid = xid_},
                          .flow = {.cookie = entry.id,
                                   .cookie_mask = removal ? UINT64_MAX : 0,
                                   .table = entry.table,
                                   .command = removal ? delete_flows : uint8_t{0},
                                   .priority = entry.priority}};
  const bool in_bundle = atomic_ && entry.kind != Entry::Kind::meter;
  const ByteView whole(reinterpret_cast<const uint8_t*>(&preamble),
                       is_flow ? sizeof preamble : offsetof(Preamble, flow));
  constexpr size_t piece_size = 64 << 10;
  // Room for one port's change on a remote host, and the most that malloc serves from its quick lists.
  constexpr size_t first_size = 1024;
  if (out.empty()) {
    out.emplace_back().reserve(first_size);
  } else if (out.back().size() + bundle_add_size + size > piece_size) {
    out.emplace_back().reserve(piece_size);
  }
  ByteWriter(out.back()).bytes(whole.subspan(in_bundle ? 0 : bundle_add_size)).bytes(entry.body);
}

void ChangeWriter::write_removal(Pieces& out, EntryKey key) {
  constexpr uint8_t all_tables = 0xff;
  constexpr uint16_t delete_number = 2;
  Entry removal{.kind = key.kind, .table = all_tables, .id = key.id};
  ByteWriter body(removal.body);
  if (key.kind == Entry::Kind::flow) {
    // Open vSwitch indexes flows by cookie, so this costs no more than a strict delete, and needs no match.
    layout::write_empty_match(body);
  } else {
    body.u16(delete_number).zeros(2).u32(static_cast<uint32_t>(key.id));
    if (key.kind == Entry::Kind::group) body.zeros(4).u32(layout::any);
  }
  write(out, removal, true);
}

void ChangeWriter::add(const Entry& entry, Order order) { write(additions(entry.kind, order), entry, false); }

/// Groups and meters are modified, since deleting one deletes the flows that use it.
void ChangeWriter::replace(const Entry& entry, Order order) {
  constexpr uint16_t modify_meter = 1;
  Pieces& out = additions(entry.kind, order);
  if (entry.kind == Entry::Kind::flow) write_removal(out, EntryKey::of(entry));
  add(entry, order);
  if (entry.kind == Entry::Kind::meter)
    ByteWriter(out.back()).patch_u16(out.back().size() - entry.body.size(), modify_meter);
}

void ChangeWriter::remove(EntryKey key, Order order) {
  // Open vSwitch's own read-only flows have cookie 0, like hand-made ones, and it refuses a delete that finds
  // only those. So deleting cookie 0 goes before the new flows, which might replace all hand-made ones.
  const bool hand_made = key == EntryKey{Entry::Kind::flow, 0};
  write_removal(hand_made ? additions(Entry::Kind::group) : removals(key.kind, order), key);
}

Pieces ChangeWriter::finish() && {
  using enum Entry::Kind;
  constexpr uint16_t commit_request = 4;
  Pieces all = std::move(additions(meter));
  size_t in_bundle = 0;
  const auto commit = [&] {
    if (std::exchange(in_bundle, 0) == 0 || !atomic_) return;
    all.emplace_back().reserve(Message::header_size + 8);
    ByteWriter out(all.back());
    write_header(out, Type::bundle_control, xid_, 8);
    out.u32(xid_).u16(commit_request).u16(atomic_and_ordered);
  };
  // The first message after a commit opens the bundle again.
  const auto append = [&](Pieces& pieces) {
    for (Bytes& piece : pieces) {
      if (in_bundle >= step_size) commit();
      in_bundle += piece.size();
      all.push_back(std::move(piece));
    }
  };
  append(additions(group));
  for (auto& [order, pieces] : flows_) append(pieces);
  append(removals(group));
  commit();
  std::ranges::move(removals(meter), std::back_inserter(all));
  return all;
}

Result<PacketIn> decode_packet_in(ByteView body) {
  ByteReader in(body);
  in.skip(16);
  PacketIn result;
  const bool ok = layout::read_fields(
      in, [&](uint32_t header, ByteView payload) { read_pipeline_field(result, header, payload); });
  in.skip(2);
  if (!ok || !in.ok()) return fail("a packet-in is malformed");
  const ByteView packet = in.rest();
  result.packet.assign(packet.begin(), packet.end());
  return result;
}

Result<> encode_packet_out(Bytes& out, ByteView packet, const Actions& actions) {
  constexpr size_t fixed_size = 8 + 16;
  const size_t size = fixed_size + actions.bytes().size() + packet.size();
  if (Message::header_size + size > 0xffff) return fail("a packet-out of {} bytes is too long", size);
  ByteWriter writer(out);
  write_header(writer, Type::packet_out, 0, size);
  writer.u32(layout::any).u16(static_cast<uint16_t>(actions.bytes().size())).zeros(2);
  Match().is(Field::in_port, controller_port).encode(out);
  writer.bytes(actions.bytes()).bytes(packet);
  return {};
}

}  // namespace weft::of
