#include "wire/openflow/flow.hpp"
#include "wire/openflow/layout.hpp"

namespace weft::of {
namespace {

/// Writes one action, and pads it and fills in its length when it goes out of scope.
class ActionWriter : public ByteWriter {
 public:
  ActionWriter(Bytes& out, Standard type) : ActionWriter(out) { u16(static_cast<uint16_t>(type)).u16(0); }
  ActionWriter(Bytes& out, Nicira subtype) : ActionWriter(out) {
    u16(experimenter_type).u16(0).u32(nicira_vendor).u16(static_cast<uint16_t>(subtype));
  }
  ActionWriter(const ActionWriter&) = delete;
  ActionWriter& operator=(const ActionWriter&) = delete;
  ~ActionWriter() {
    layout::pad(*this, start_);
    patch_u16(start_ + 2, size() - start_);
  }

 private:
  explicit ActionWriter(Bytes& out) : ByteWriter(out), start_(out.size()) {
    // Most lists then need one allocation.
    if (out.capacity() == 0) out.reserve(128);
  }

  size_t start_;
};

/// OpenFlow forbids writing its own in_port field, so actions use Nicira's.
const FieldInfo& operand(Field field) {
  static constexpr FieldInfo nicira_in_port{"in_port", 0, 0, 16};
  return field == Field::in_port ? nicira_in_port : info(field);
}

constexpr uint16_t whole_packet = 0xffff;

}  // namespace

Actions& Actions::set(Field field, const Value& value) {
  const FieldInfo& about = operand(field);
  ActionWriter(bytes_, Standard::set_field).u32(about.header()).bytes(value.low(about.bytes));
  return *this;
}

Actions& Actions::set(Field field, const Value& value, const Value& mask) {
  const FieldInfo& about = operand(field);
  const ByteView bits = value.low(about.bytes);
  const ByteView named = mask.low(about.bytes);
  ActionWriter out(bytes_, Standard::set_field);
  out.u32(about.header(true));
  for (size_t i = 0; i < about.bytes; ++i) out.u8(bits[i] & named[i]);
  out.bytes(named);
  return *this;
}

Actions& Actions::move(Field from, Field to) {
  const FieldInfo& source = operand(from);
  const FieldInfo& target = operand(to);
  ActionWriter out(bytes_, Standard::copy_field);
  out.u16(std::min(source.bits, target.bits)).zeros(6).u32(source.header()).u32(target.header());
  return *this;
}

Actions& Actions::swap(Field one, Field other) {
  const uint8_t bits = std::min(operand(one).bits, operand(other).bits);
  const auto stack = [&](Nicira operation, Field field) {
    ActionWriter(bytes_, operation).u16(0).u32(operand(field).header()).u16(bits);
  };
  stack(Nicira::stack_push, one);
  stack(Nicira::stack_push, other);
  stack(Nicira::stack_pop, one);
  stack(Nicira::stack_pop, other);
  return *this;
}

Actions& Actions::resubmit(uint8_t table) {
  ActionWriter(bytes_, Nicira::resubmit_table).u16(static_cast<uint16_t>(in_port.value)).u8(table);
  return *this;
}

Actions& Actions::output(OfPort port) {
  ActionWriter(bytes_, Standard::output).u32(port.value).u16(whole_packet);
  return *this;
}

Actions& Actions::output(Field field) {
  const FieldInfo& about = operand(field);
  ActionWriter(bytes_, Nicira::output_reg).u16(about.bits - 1).u32(about.header()).u16(whole_packet);
  return *this;
}

Actions& Actions::group(uint32_t id) {
  ActionWriter(bytes_, Standard::group).u32(id);
  return *this;
}

Actions& Actions::controller(uint32_t meter_id) {
  constexpr uint16_t meter_property = 5;
  ActionWriter out(bytes_, Nicira::controller2);
  out.zeros(6);
  if (meter_id != 0) out.u16(meter_property).u16(8).u32(meter_id);
  return *this;
}

Actions& Actions::meter(uint32_t id) {
  ActionWriter(bytes_, Standard::meter).u32(id);
  return *this;
}

Actions& Actions::dec_ttl() {
  ActionWriter(bytes_, Standard::dec_nw_ttl).zeros(4);
  return *this;
}

Actions& Actions::push_mpls() {
  ActionWriter(bytes_, Standard::push_mpls).u16(std::to_underlying(packet::EtherType::mpls));
  return *this;
}

Actions& Actions::pop_outer_label() {
  ActionWriter(bytes_, Standard::pop_mpls).u16(std::to_underlying(packet::EtherType::mpls));
  return *this;
}

Actions& Actions::pop_mpls(IpFamily payload) {
  ActionWriter(bytes_, Standard::pop_mpls).u16(std::to_underlying(packet::ether_type_of(payload)));
  return *this;
}

Actions& Actions::push_vlan(uint16_t vid) {
  ActionWriter(bytes_, Standard::push_vlan).u16(0x8100);
  return set(Field::vlan_vid, vid | vlan_present);
}

Actions& Actions::pop_vlan() {
  ActionWriter(bytes_, Standard::pop_vlan).zeros(4);
  return *this;
}

Actions& Actions::ct(const Conntrack& conntrack) {
  constexpr uint16_t low_16_bits = 15;
  ActionWriter out(bytes_, Nicira::ct);
  out.u16((conntrack.commit ? ct_commit : 0) | (conntrack.force ? ct_force : 0));
  if (const auto* field = std::get_if<Field>(&conntrack.zone)) {
    out.u32(operand(*field).header()).u16(low_16_bits);
  } else {
    out.u32(0).u16(std::get<uint16_t>(conntrack.zone));
  }
  out.u8(conntrack.table.value_or(ct_no_table)).zeros(5);
  if (conntrack.mark) move(*conntrack.mark, Field::ct_mark);
  if (conntrack.nat == Conntrack::Nat::none) return *this;

  ActionWriter nat(bytes_, Nicira::nat);
  nat.zeros(2);
  if (conntrack.nat == Conntrack::Nat::existing) return *this;
  nat.u16(conntrack.nat == Conntrack::Nat::source ? nat_src : nat_dst);
  nat.u16((conntrack.nat_address.is_v4() ? nat_ipv4_min : nat_ipv6_min) |
          (conntrack.nat_port != 0 ? nat_port_min : 0));
  nat.bytes(conntrack.nat_address.bytes());
  if (conntrack.nat_port != 0) nat.u16(conntrack.nat_port);
  return *this;
}

Actions& Actions::ct_clear() {
  ActionWriter(bytes_, Nicira::ct_clear).zeros(6);
  return *this;
}

Actions& Actions::check_pkt_larger(uint16_t length, Field field, unsigned bit) {
  ActionWriter out(bytes_, Nicira::check_pkt_larger);
  out.u16(length).u16(static_cast<uint16_t>(bit)).u32(operand(field).header());
  return *this;
}

Actions& Actions::clone(const Actions& inner) {
  ActionWriter(bytes_, Nicira::clone).zeros(6).bytes(inner.bytes());
  return *this;
}

Actions& Actions::append(const Actions& more) {
  ByteWriter(bytes_).bytes(more.bytes());
  return *this;
}

}  // namespace weft::of
