#include "wire/openflow/flow.hpp"

#include "base/hash.hpp"
#include "wire/openflow/layout.hpp"

namespace weft::of {
namespace {

constexpr uint16_t add_or_modify = 0x8000;
constexpr std::array<uint8_t, 16> exact_mask = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff,
                                                0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff};

/// Entries are many and long-lived, so each is built here and then copied to a buffer of just its size.
Bytes& scratch_body() {
  thread_local Bytes scratch;
  scratch.clear();
  return scratch;
}

uint64_t place_of(uint8_t table, uint16_t priority) { return uint64_t{priority} << 8 | table; }

/// Netronome's group property (ovs-ofctl(8), selection_method). Each field's value is its mask.
void write_selection(ByteWriter& out, Selection selection) {
  constexpr uint32_t netronome = 0x0000154d;
  constexpr std::array<uint8_t, 16> dp_hash = {'d', 'p', '_', 'h', 'a', 's', 'h'};
  constexpr std::array<uint8_t, 16> hash = {'h', 'a', 's', 'h'};
  const size_t start = out.size();
  out.u16(experimenter_type).u16(0).u32(netronome).u32(1).zeros(4);
  out.bytes(selection == Selection::dp_hash ? dp_hash : hash).u64(0);
  constexpr uint32_t nxm_dp_hash = 0x00014604;
  if (selection == Selection::earlier_hash) out.u32(nxm_dp_hash).u32(0xff);
  if (selection == Selection::source) {
    const auto add = [&](Field field, const Value& mask) {
      out.u32(info(field).header()).bytes(mask.low(info(field).bytes));
    };
    for (const Field address : {Field::ipv4_src, Field::ipv6_src}) add(address, 0xf);
    for (const Field port : {Field::tcp_src, Field::udp_src, Field::sctp_src}) add(port, 0xff);
  }
  out.patch_u16(start + 2, out.size() - start);
  layout::pad(out, start);
}

}  // namespace

Match& Match::is(Field field, const Value& value) {
  return is(field, value, IpAddress(IpFamily::v6, exact_mask));
}

Match& Match::is(Field field, const Value& value, const Value& mask) {
  const size_t width = info(field).bytes;
  const size_t offset = offset_of(field);
  const ByteView bits = value.low(width);
  const ByteView named = mask.low(width);
  for (size_t i = 0; i < width; ++i) {
    values_[offset + i] = (values_[offset + i] & ~named[i]) | (bits[i] & named[i]);
    masks_[offset + i] |= named[i];
    if (named[i] != 0) present_[static_cast<size_t>(field)] = true;
  }
  return *this;
}

Match& Match::in(Field field, const Prefix& prefix) { return is(field, prefix.address(), prefix.mask()); }

Match& Match::ip(IpFamily family) { return is(Field::eth_type, packet::ether_type_of(family)); }

Match& Match::ip_src(const Prefix& prefix) {
  return ip(prefix.family()).in(prefix.address().is_v4() ? Field::ipv4_src : Field::ipv6_src, prefix);
}

Match& Match::ip_dst(const Prefix& prefix) {
  return ip(prefix.family()).in(prefix.address().is_v4() ? Field::ipv4_dst : Field::ipv6_dst, prefix);
}

Match& Match::arp() { return is(Field::eth_type, packet::EtherType::arp); }

Match& Match::icmp(IpFamily family, uint8_t type) {
  const bool v4 = family == IpFamily::v4;
  return ip(family)
      .is(Field::ip_proto, packet::icmp_of(family))
      .is(v4 ? Field::icmp_type : Field::icmpv6_type, type);
}

void Match::encode(Bytes& out) const {
  ByteWriter writer(out);
  const size_t start = writer.size();
  writer.u16(layout::oxm_match).u16(0);
  for (size_t i = 0; i < field_count; ++i) {
    if (!present_[i]) continue;
    const auto field = static_cast<Field>(i);
    const FieldInfo& about = info(field);
    const ByteView mask = ByteView(masks_).subspan(offset_of(field), about.bytes);
    const bool masked = !std::ranges::equal(mask, ByteView(exact_mask).first(about.bytes));
    writer.u32(about.header(masked)).bytes(ByteView(values_).subspan(offset_of(field), about.bytes));
    if (masked) writer.bytes(mask);
  }
  writer.patch_u16(start + 2, writer.size() - start);
  layout::pad(writer, start);
}

Entry flow(uint8_t table, uint16_t priority, const Match& match, const Actions& actions, bool learnt) {
  constexpr uint16_t apply_actions = 4;
  Bytes& body = scratch_body();
  ByteWriter out(body);
  match.encode(body);
  if (!actions.empty()) {
    out.u16(apply_actions)
        .u16(static_cast<uint16_t>(8 + actions.bytes().size()))
        .zeros(4)
        .bytes(actions.bytes());
  }
  // The top bit stays clear, since a cookie of all ones is reserved.
  const uint64_t cookie = (hash_of(body, place_of(table, priority)) >> 2 << 1) | (learnt ? 1 : 0);
  return {.learnt = learnt, .table = table, .priority = priority, .id = cookie, .body = body};
}

Entry select_group(uint32_t id, std::span<const Actions> buckets, Selection selection,
                   std::span<const uint32_t> bucket_ids) {
  constexpr uint8_t select = 1;

  uint32_t place = 0;
  Bytes& body = scratch_body();
  ByteWriter out(body);
  out.u16(add_or_modify).u8(select).zeros(1).u32(id).zeros(4).u32(layout::any);
  const size_t first_bucket = out.size();
  for (const Actions& bucket : buckets) {
    const auto size = static_cast<uint16_t>(bucket.bytes().size());
    out.u16(size + 16).u16(size).u32(bucket_ids.empty() ? place : bucket_ids[place]).bytes(bucket.bytes());
    ++place;
    out.u16(0).u16(8).u16(1).zeros(2);  // The weight property.
  }
  out.patch_u16(8, out.size() - first_bucket);
  write_selection(out, selection);
  return {.kind = Entry::Kind::group, .id = id, .body = body};
}

Entry failover_group(uint32_t id, const Actions& connected, const Actions& alone, OfPort spare) {
  constexpr uint16_t watch_port = 1;
  Bytes& body = scratch_body();
  ByteWriter out(body);
  out.u16(add_or_modify).u8(fast_failover_group).zeros(1).u32(id).zeros(4).u32(layout::any);
  const size_t first_bucket = out.size();
  uint32_t place = 0;
  for (const auto& [bucket, watched] : {std::pair(&connected, controller_port), {&alone, spare}}) {
    const auto size = static_cast<uint16_t>(bucket->bytes().size());
    out.u16(size + 16).u16(size).u32(place++).bytes(bucket->bytes());
    out.u16(watch_port).u16(8).u32(watched.value);
  }
  out.patch_u16(8, out.size() - first_bucket);
  return {.kind = Entry::Kind::group, .id = id, .body = body};
}

Entry meter(uint32_t id, uint32_t rate, uint32_t burst, MeterUnit unit) {
  constexpr uint16_t add = 0;
  constexpr uint16_t with_burst = 4;
  constexpr uint16_t drop = 1;
  Bytes& body = scratch_body();
  ByteWriter out(body);
  out.u16(add).u16(std::to_underlying(unit) | with_burst).u32(id);
  out.u16(drop).u16(16).u32(rate).u32(burst).zeros(4);
  return {.kind = Entry::Kind::meter, .id = id, .body = body};
}

uint64_t identity(const Entry& entry) {
  if (entry.kind != Entry::Kind::flow) return hash_of(entry.id, static_cast<uint64_t>(entry.kind));
  const ByteView body = entry.body;
  const size_t match_size = ByteReader(body.subspan(2)).u16();
  return hash_of(body.first(match_size), place_of(entry.table, entry.priority));
}

}  // namespace weft::of
