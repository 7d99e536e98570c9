#include "wire/openflow/reader.hpp"

#include "base/hash.hpp"
#include "wire/openflow/layout.hpp"

namespace weft::of {
namespace {

Result<Field> field_named_by(uint32_t header) {
  static const auto fields = [] {
    // Zero is Nicira's in_port, which actions use.
    HashMap<uint32_t, Field> all{{0, Field::in_port}};
    for (size_t i = 0; i < field_count; ++i) {
      const auto field = static_cast<Field>(i);
      all.emplace(layout::field_code(info(field).header()), field);
    }
    return all;
  }();
  const auto found = fields.find(layout::field_code(header));
  if (found == fields.end()) return fail("field {:#010x} is unknown", header);
  return found->second;
}

/// Reads one action. Weft's operands all start at bit 0, so any other offset is refused.
class ActionReader {
 public:
  explicit ActionReader(ByteReader& list) : type_(list.u16()), in_(list.take(list.u16() - size_t{4})) {}

  Result<Action> read() {
    const Action action = type_ == experimenter_type ? nicira() : standard();
    if (!in_.ok()) return fail("an action of type {} is cut short", type_);
    if (error_) return std::unexpected(*error_);
    return action;
  }

 private:
  Action standard() {
    switch (static_cast<Standard>(type_ <= UINT8_MAX ? type_ : UINT8_MAX)) {
      case Standard::output: return output();
      case Standard::push_vlan: return action::PushVlan{};
      case Standard::pop_vlan: return action::PopVlan{};
      case Standard::push_mpls: return action::PushMpls{in_.u16()};
      case Standard::pop_mpls: return action::PopMpls{in_.u16()};
      case Standard::group: return action::Group{in_.u32()};
      case Standard::meter: return action::Meter{in_.u32()};
      case Standard::dec_nw_ttl: return action::DecTtl{};
      case Standard::set_field: return checked(read_masked(in_));
      case Standard::copy_field: return copy();
      default: return refuse(fmt::format("action {} is unknown", type_));
    }
  }

  Action nicira() {
    switch (const uint16_t number = subtype();
            static_cast<Nicira>(number <= UINT8_MAX ? number : UINT8_MAX)) {
      case Nicira::resubmit_table:
        require(in_.u16() == static_cast<uint16_t>(in_port.value));
        return action::Resubmit{in_.u8()};
      case Nicira::output_reg: in_.skip(2); return action::Output{field()};
      case Nicira::stack_push: require(in_.u16() == 0); return action::Push{field(), in_.u16()};
      case Nicira::stack_pop: require(in_.u16() == 0); return action::Pop{field(), in_.u16()};
      case Nicira::ct: return conntrack();
      case Nicira::controller2: return action::Output{controller_port};
      case Nicira::clone: in_.skip(6); return action::Clone{in_.rest()};
      case Nicira::ct_clear: return action::CtClear{};
      case Nicira::check_pkt_larger: return action::CheckLarger{in_.u16(), in_.u16(), field()};
      default: return refuse(fmt::format("Nicira action {} is unknown", number));
    }
  }

  Action output() {
    const OfPort port{in_.u32()};
    require(port.value <= UINT16_MAX || port == controller_port);
    return action::Output{port};
  }

  action::Move copy() {
    const uint16_t bits = in_.u16();
    require(in_.u32() == 0);
    in_.skip(2);
    return {field(), field(), bits};
  }

  Conntrack conntrack() {
    const uint16_t flags = in_.u16();
    Conntrack ct{.commit = (flags & ct_commit) != 0, .force = (flags & ct_force) != 0};
    const uint32_t zone_field = in_.u32();
    ct.zone = in_.u16();
    if (zone_field != 0) ct.zone = checked(field_named_by(zone_field));
    if (const uint8_t table = in_.u8(); table != ct_no_table) ct.table = table;
    in_.skip(5);
    while (!in_.empty()) {
      ActionReader nested(in_);
      nested.add_to(ct);
      require(nested.in_.ok() && !nested.error_);
    }
    return ct;
  }

  /// For an action inside ct().
  void add_to(Conntrack& ct) {
    if (type_ == static_cast<uint16_t>(Standard::copy_field)) {
      const action::Move move = copy();
      require(move.to == Field::ct_mark);
      ct.mark = move.from;
      return;
    }
    require(type_ == experimenter_type && subtype() == static_cast<uint16_t>(Nicira::nat));
    in_.skip(2);
    const uint16_t flags = in_.u16();
    const uint16_t ranges = in_.u16();
    ct.nat = Conntrack::Nat::existing;
    if (flags == 0) return;
    const bool v4 = (ranges & ~nat_port_min) == nat_ipv4_min;
    require(flags <= nat_dst && (v4 || (ranges & ~nat_port_min) == nat_ipv6_min));
    ct.nat = flags == nat_src ? Conntrack::Nat::source : Conntrack::Nat::destination;
    ct.nat_address = v4 ? IpAddress(IpFamily::v4, in_.array<4>()) : IpAddress(IpFamily::v6, in_.array<16>());
    if ((ranges & nat_port_min) != 0) ct.nat_port = in_.u16();
  }

  uint16_t subtype() {
    require(in_.u32() == nicira_vendor);
    return in_.u16();
  }
  Field field() { return checked(field_named_by(in_.u32())); }

  template <class T>
  T checked(const Result<T>& result) {
    if (!result) refuse(result.error().message);
    return result.value_or(T{});
  }
  void require(bool known) {
    if (!known) refuse(fmt::format("an action of type {} has an unknown argument", type_));
  }
  Action refuse(std::string why) {
    if (!error_) error_ = Error{std::move(why)};
    return {};
  }

  uint16_t type_;
  ByteReader in_;
  std::optional<Error> error_;
};

}  // namespace

Bits bits_of(ByteView bytes) {
  Bits bits = 0;
  for (const uint8_t byte : bytes) bits = bits << 8 | byte;
  return bits;
}

FlowView view_flow(const Entry& flow) {
  constexpr size_t match_header = 4;
  constexpr size_t instruction_header = 8;
  const ByteView body = flow.body;
  const size_t match_size = ByteReader(body.subspan(2)).u16();
  const ByteView instruction = body.subspan(layout::padded(match_size));
  return {.match = body.subspan(match_header, match_size - match_header),
          .actions = instruction.empty() ? instruction : instruction.subspan(instruction_header)};
}

std::vector<ByteView> view_buckets(const Entry& group) {
  ByteReader body(group.body);
  body.skip(8);
  const uint16_t size = body.u16();
  body.skip(6);
  std::vector<ByteView> buckets;
  for (ByteReader list(body.take(size)); !list.empty();) {
    ByteReader bucket(list.take(list.u16() - size_t{2}));
    const uint16_t actions_size = bucket.u16();
    bucket.skip(4);
    buckets.push_back(bucket.take(actions_size));
  }
  return buckets;
}

std::pair<MeterUnit, uint32_t> view_meter(const Entry& meter) {
  ByteReader body(meter.body);
  body.skip(2);
  const bool in_kilobits = (body.u16() & std::to_underlying(MeterUnit::kilobits)) != 0;
  body.skip(8);
  return {in_kilobits ? MeterUnit::kilobits : MeterUnit::packets, body.u32()};
}

bool is_failover(const Entry& group) { return group.body.at(2) == fast_failover_group; }

Result<Masked> read_masked(ByteReader& in) {
  const uint32_t header = in.u32();
  const auto field = field_named_by(header);
  if (!field) return std::unexpected(field.error());
  const size_t width = layout::value_size(header);
  const Bits value = bits_of(in.take(width));
  return Masked{*field, value, layout::is_masked(header) ? bits_of(in.take(width)) : low_bits(8 * width)};
}

Result<std::vector<Action>> read_actions(ByteView bytes) {
  std::vector<Action> actions;
  for (ByteReader list(bytes); !list.empty();) {
    const auto action = ActionReader(list).read();
    if (!action) return std::unexpected(action.error());
    if (!list.ok()) return fail("an action is cut short");
    actions.push_back(*action);
  }
  return actions;
}

}  // namespace weft::of
