// Reads back the flows and groups that flow.hpp builds. What it does not know is an error.
#pragma once

#include "wire/openflow/flow.hpp"

namespace weft::of {

/// Holds any field's value.
using Bits = __uint128_t;

constexpr Bits low_bits(unsigned count) { return count >= 128 ? ~Bits{0} : (Bits{1} << count) - 1; }
Bits bits_of(ByteView bytes);

/// Points into its entry.
struct FlowView {
  /// For read_masked(), until none is left.
  ByteView match;
  /// For read_actions().
  ByteView actions;
};

FlowView view_flow(const Entry& flow);
/// The actions of each bucket.
std::vector<ByteView> view_buckets(const Entry& group);
bool is_failover(const Entry& group);
/// The unit and the rate.
std::pair<MeterUnit, uint32_t> view_meter(const Entry& meter);

/// Some bits of a field: a condition of a match, or what an action sets.
struct Masked {
  Field field{};
  Bits value = 0;
  Bits mask = 0;
};

Result<Masked> read_masked(ByteReader& in);

namespace action {
struct Move {
  Field from;
  Field to;
  unsigned bits;
};
struct Push {
  Field field;
  unsigned bits;
};
struct Pop {
  Field field;
  unsigned bits;
};
struct Resubmit {
  uint8_t table;
};
/// To a port, which may be controller_port, or to the one that a field names.
struct Output {
  std::variant<OfPort, Field> to;
};
struct Group {
  uint32_t id;
};
struct Meter {
  uint32_t id;
};
struct DecTtl {};
struct PushMpls {
  uint16_t eth_type;
};
struct PopMpls {
  uint16_t eth_type;
};
struct PushVlan {};
struct PopVlan {};
struct CtClear {};
struct Clone {
  /// For read_actions().
  ByteView actions;
};
struct CheckLarger {
  uint16_t length;
  unsigned bit;
  Field field;
};
}  // namespace action

using Action = std::variant<Masked, action::Move, action::Push, action::Pop, action::Resubmit, action::Output,
                            action::Group, action::Meter, action::DecTtl, action::PushMpls, action::PopMpls,
                            action::PushVlan, action::PopVlan, Conntrack, action::CtClear,
                            action::CheckLarger, action::Clone>;

Result<std::vector<Action>> read_actions(ByteView bytes);

}  // namespace weft::of
