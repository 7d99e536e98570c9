#include "wire/openflow/dump.hpp"

#include "base/hash.hpp"
#include "wire/openflow/layout.hpp"
#include "wire/openflow/reader.hpp"

namespace weft::of {
namespace {

constexpr uint8_t every_table = 0xff;

/// Takes a record that starts with its own length, and returns what follows the length.
ByteReader take_record(ByteReader& in) {
  const size_t length = in.u16();
  // A length below 2 wraps round, and so fails the reader.
  return ByteReader(in.take(length - 2));
}

uint32_t field_code(Field field) { return layout::field_code(info(field).header()); }

/// Calls visit(code, value, mask) for each field of an ofp_match, in one spelling: Open vSwitch reports
/// registers in pairs, and masks as it holds them. An exact field has no mask.
bool read_match(ByteReader& in, const auto& visit) {
  return layout::read_fields(in, [&](uint32_t header, ByteView payload) {
    const uint32_t code = layout::field_code(header);
    const ByteView value = payload.first(std::min(payload.size(), layout::value_size(header)));
    const ByteView mask =
        payload.subspan(value.size(), std::min(value.size(), payload.size() - value.size()));
    const auto visit_part = [&](uint32_t part, size_t offset, size_t size) {
      const ByteView named = mask.empty() ? mask : mask.subspan(offset, size);
      const auto all_are = [&](uint8_t byte) { return std::ranges::count(named, byte) == std::ssize(named); };
      const bool exact = all_are(0xff) || (code == field_code(Field::ip_frag) && named.back() == 3) ||
                         (code == field_code(Field::ct_state) && named.back() == 0xff);
      if (exact || !all_are(0)) visit(part, value.subspan(offset, size), exact ? ByteView() : named);
    };
    const auto pair = layout::register_pair(header);
    if (!pair && code != field_code(Field::xxreg3)) return visit_part(code, 0, value.size());
    const uint32_t first = pair ? field_code(Field::reg0) + 2 * *pair : field_code(Field::reg12);
    for (uint32_t i = 0; i < value.size() / 4; ++i) visit_part(first + i, 4 * i, 4);
  });
}

/// A sum, so that the order of the fields does not matter.
std::optional<uint64_t> fingerprint_match(ByteReader& in) {
  uint64_t sum = 0;
  // Open vSwitch reports a connection's protocol and ports only if that protocol is not zero.
  uint64_t of_connection = 0;
  bool has_protocol = false;
  const bool ok = read_match(in, [&](uint32_t code, ByteView value, ByteView mask) {
    const bool is_protocol = code == field_code(Field::ct_nw_proto);
    const bool is_port = code == field_code(Field::ct_tp_src) || code == field_code(Field::ct_tp_dst);
    has_protocol |= is_protocol && ByteReader(value).u8() != 0;
    (is_protocol || is_port ? of_connection : sum) += hash_of(mask, hash_of(value, code));
  });
  return ok ? std::optional(sum + (has_protocol ? of_connection : 0)) : std::nullopt;
}

/// Open vSwitch gives actions back as they came, but for the field of a stack's push or pop, which gets its
/// older number. So only that field's width counts. Actions start at multiples of 8, also inside others.
uint64_t fingerprint_actions(ByteView actions, uint64_t seed) {
  // From the end of an action's length to its subtype.
  constexpr std::array<uint8_t, 5> nicira{0, 0, 0x23, 0x20, 0};
  size_t hashed = 0;
  for (size_t at = 0; at + 16 <= actions.size(); at += 8) {
    const Nicira subtype{actions[at + 9]};
    if (subtype != Nicira::stack_push && subtype != Nicira::stack_pop) continue;
    if (!std::ranges::equal(actions.subspan(at + 4, nicira.size()), nicira)) continue;
    seed = hash_of(actions.subspan(hashed, at + 12 - hashed), seed);
    hashed = at + 15;
  }
  return hash_of(actions.subspan(hashed), seed);
}

uint64_t fingerprint_flow(uint8_t table, uint16_t priority, uint64_t match, ByteView instructions) {
  return fingerprint_actions(instructions, match + (uint64_t{priority} << 8 | table));
}

std::optional<Held> read_flow(ByteReader in) {
  in.skip(2);
  Held held{.table = in.u8()};
  in.skip(1);
  held.priority = in.u16();
  const uint32_t timeouts = in.u32();
  in.skip(4);
  held.key = {Entry::Kind::flow, in.u64()};
  held.match = ByteReader(in).rest();
  const auto match = fingerprint_match(in);
  if (!match || !layout::read_fields(in, [](uint32_t /*statistic*/, ByteView) {})) return std::nullopt;
  held.slot = fingerprint_flow(held.table, held.priority, *match, {});
  held.fingerprint = fingerprint_flow(held.table, held.priority, *match, in.rest()) + timeouts;
  return held;
}

/// A group_mod and a group description are laid out alike after their first two bytes, and so are a meter_mod
/// and a meter configuration.
std::optional<Held> read_group(ByteReader in) {
  const uint8_t type = in.u8();
  in.skip(1);
  const uint32_t id = in.u32();
  const size_t buckets_size = in.u16();
  in.skip(6);
  const ByteView buckets = in.take(buckets_size);
  if (!in.ok()) return std::nullopt;
  return Held{{Entry::Kind::group, id}, fingerprint_actions(buckets, type)};
}

std::optional<Held> read_meter(ByteReader in) {
  const uint16_t flags = in.u16();
  const uint32_t id = in.u32();
  if (!in.ok()) return std::nullopt;
  return Held{{Entry::Kind::meter, id}, hash_of(in.rest(), flags)};
}

bool read_entries(ByteReader in, std::optional<Held> (*read)(ByteReader), DumpPart& part) {
  while (!in.empty()) {
    const auto held = read(take_record(in));
    if (!held) return false;
    part.entries.push_back(*held);
  }
  return true;
}

bool read_flow_count(ByteReader in, DumpPart& part) {
  return layout::read_fields(in, [&](uint32_t header, ByteView payload) {
    constexpr uint32_t flow_count_header = 0x80020604;
    if (header == flow_count_header) part.flow_count = ByteReader(payload).u32();
  });
}

bool read_meter_drops(ByteReader in, DumpPart& part) {
  constexpr size_t before_bands = 34;
  while (!in.empty()) {
    const uint32_t id = in.u32();
    // The length counts the id too.
    ByteReader record(in.take(in.u16() - size_t{6}));
    record.skip(before_bands);
    if (!record.ok()) return false;
    if (const uint64_t dropped = record.u64(); dropped != 0) part.meter_drops.emplace_back(id, dropped);
  }
  return true;
}

bool read_changes(ByteReader in, DumpPart& part) {
  constexpr uint16_t own_change = 4;
  while (!in.empty()) {
    ByteReader update = take_record(in);
    part.changed_by_others |= update.u16() != own_change;
    if (!update.ok()) return false;
  }
  return true;
}

std::string value_text(std::string_view field, ByteView value) {
  if (value.size() == 6) return Mac{ByteReader(value).array<6>()}.to_string();
  if (value.size() == 16) return IpAddress(IpFamily::v6, value).to_string();
  const auto ends = std::to_array<std::string_view>({"_src", "_dst", "_spa", "_tpa"});
  if (value.size() == 4 && std::ranges::any_of(ends, [&](auto end) { return field.ends_with(end); }))
    return IpAddress(IpFamily::v4, value).to_string();
  const auto number = static_cast<uint64_t>(bits_of(value));
  const bool is_code = field.starts_with("reg") || field == "metadata" || field == "eth_type";
  return is_code ? fmt::format("{:#x}", number) : std::to_string(number);
}

std::string field_name(uint32_t code) {
  for (size_t i = 0; i < field_count; ++i) {
    if (field_code(static_cast<Field>(i)) == code) return std::string(info(static_cast<Field>(i)).name);
  }
  return fmt::format("field_{:x}_{}", code >> 7, code & 0x7f);
}

}  // namespace

void encode_dump_request(Bytes& out, uint32_t xid, Dump dump) {
  Bytes body;
  ByteWriter writer(body);
  writer.u16(std::to_underlying(dump)).zeros(6);
  if (dump == Dump::groups) {
    constexpr uint32_t all_groups = 0xfffffffc;
    writer.u32(all_groups).zeros(4);
  } else if (dump == Dump::meters || dump == Dump::meter_drops) {
    writer.u32(layout::any).zeros(4);
  } else {
    writer.u8(every_table).zeros(3).u32(layout::any).u32(layout::any).zeros(20);
    layout::write_empty_match(writer);
  }
  encode(out, Type::multipart_request, xid, body);
}

void encode_monitor_request(Bytes& out, uint32_t xid, bool start) {
  constexpr uint32_t monitor_id = 1;
  constexpr uint16_t added_removed_or_modified = 2 | 4 | 8;
  constexpr uint8_t add = 0;
  constexpr uint8_t remove = 2;
  Bytes body;
  ByteWriter writer(body);
  writer.u16(std::to_underlying(Dump::changes)).zeros(6).u32(monitor_id).u32(layout::any).u32(layout::any);
  writer.u16(added_removed_or_modified).u8(every_table).u8(start ? add : remove);
  layout::write_empty_match(writer);
  encode(out, Type::multipart_request, xid, body);
}

uint64_t fingerprint(const Entry& entry) {
  ByteReader in(entry.body);
  if (entry.kind == Entry::Kind::flow) {
    const uint64_t match = fingerprint_match(in).value_or(0);
    return fingerprint_flow(entry.table, entry.priority, match, in.rest());
  }
  in.skip(2);
  return (entry.kind == Entry::Kind::group ? read_group(in) : read_meter(in)).value_or(Held{}).fingerprint;
}

uint64_t slot_of(const Entry& flow) {
  ByteReader in(flow.body);
  return fingerprint_flow(flow.table, flow.priority, fingerprint_match(in).value_or(0), {});
}

std::string describe_flow(uint8_t table, uint16_t priority, uint64_t cookie, ByteView match) {
  constexpr size_t long_enough = 400;
  std::string text = fmt::format("cookie={:#x},table={},priority={}", cookie, table, priority);
  ByteReader in(match);
  read_match(in, [&](uint32_t code, ByteView value, ByteView mask) {
    if (text.size() > long_enough) return;
    const std::string name = field_name(code);
    text += fmt::format(",{}={}", name, value_text(name, value));
    if (!mask.empty()) text += "/" + value_text(name, mask);
  });
  return text;
}

Result<DumpPart> decode_dump(ByteView body) {
  ByteReader in(body);
  DumpPart part{.dump = static_cast<Dump>(in.u16()), .more = (in.u16() & 1) != 0};
  in.skip(4);
  if (!in.ok()) return fail("a multipart reply is cut short");
  bool ok = false;
  switch (part.dump) {
    case Dump::flows: ok = read_entries(in, read_flow, part); break;
    case Dump::groups: ok = read_entries(in, read_group, part); break;
    case Dump::meters: ok = read_entries(in, read_meter, part); break;
    case Dump::flow_count: ok = read_flow_count(in, part); break;
    case Dump::meter_drops: ok = read_meter_drops(in, part); break;
    case Dump::changes: ok = read_changes(in, part); break;
    default: return fail("a multipart reply of type {} was not asked for", std::to_underlying(part.dump));
  }
  if (!ok) return fail("a multipart reply of type {} is malformed", std::to_underlying(part.dump));
  return part;
}

}  // namespace weft::of
