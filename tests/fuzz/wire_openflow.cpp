// A stream of OpenFlow messages from a switch.
#include "fuzz.hpp"
#include "wire/openflow/dump.hpp"

namespace weft::fuzz {
namespace {

using namespace of;

void read_message(Message message) {
  const Bytes body = isolated(message.body);
  message.body = body;
  offers_our_version(message);
  std::ignore = decode_features(body);
  for (const Held& held : decode_dump(body).value_or(DumpPart{}).entries)
    describe_flow(held.table, held.priority, held.key.id, held.match);
  if (const auto error = decode_error(body); error && error->entry) error->entry->to_string();
  if (const auto in = decode_packet_in(body))
    require(in->packet.size() < body.size(), "a packet is in its message");
}

/// A reply's record is its length, and then much as in the message that added the entry.
Bytes dump_of(Dump dump, ByteView record) {
  Bytes body;
  ByteWriter(body)
      .u16(std::to_underlying(dump))
      .zeros(6)
      .u16(static_cast<uint16_t>(record.size() + 2))
      .bytes(record);
  return body;
}

}  // namespace

void run(ByteView input) {
  // Without this, most changes to a message would end at its length field.
  if (input.size() >= Message::header_size) read_message({.body = input.subspan(Message::header_size)});
  for (auto message = next_message(input); message && *message; message = next_message(input)) {
    read_message(**message);
    input = input.subspan((*message)->size());
  }
}

std::vector<Bytes> seeds() {
  std::vector<Bytes> all;
  encode_hello(all.emplace_back());
  encode(all.back(), Type::features_reply, 1, Bytes(24, 1));

  const Match match = Match().is(Field::in_port, OfPort{7}).is(Field::tun_dst, Ipv4{{192, 0, 2, 1}});
  Bytes packet_in(16);
  match.encode(packet_in);
  ByteWriter(packet_in).zeros(2 + 60);
  encode(all.emplace_back(), Type::packet_in, 0, packet_in);

  Bytes described_flow(22);
  match.encode(described_flow);
  encode(all.emplace_back(), Type::multipart_reply, 2, dump_of(Dump::flows, described_flow));
  const std::array buckets{Actions().output(OfPort{1}), Actions().resubmit(2)};
  for (const Entry& entry : {flow(1, 2, match, buckets[0]), select_group(1, buckets), meter(1, 50, 100)}) {
    const Dump dump = entry.kind == Entry::Kind::group ? Dump::groups : Dump::meters;
    encode(all.emplace_back(), Type::multipart_reply, 2, dump_of(dump, ByteView(entry.body).subspan(2)));
    for (const bool atomic : {true, false}) {
      ChangeWriter writer(3, atomic);
      writer.add(entry);
      Bytes error;
      ByteWriter(error).u16(5).u16(1).bytes(std::move(writer).finish().front());
      encode(all.emplace_back(), Type::error, 3, error);
    }
  }
  return all;
}

}  // namespace weft::fuzz
