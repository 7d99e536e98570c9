// The numbers of the actions that Weft writes and reads (OpenFlow 1.5.1 section 7.2.6, ovs-actions(7)).
#pragma once

#include <cstdint>

namespace weft::of {

/// The type of every vendor's own action, property or error.
constexpr uint16_t experimenter_type = 0xffff;
constexpr uint32_t nicira_vendor = 0x2320;
// In the actions ct and nat.
constexpr uint8_t ct_no_table = 0xff, ct_commit = 1, ct_force = 2;
constexpr uint8_t nat_src = 1, nat_dst = 2, nat_ipv4_min = 1, nat_ipv6_min = 4, nat_port_min = 16;

enum class Standard : uint8_t {
  output = 0,
  push_vlan = 17,
  pop_vlan = 18,
  push_mpls = 19,
  pop_mpls = 20,
  group = 22,
  dec_nw_ttl = 24,
  set_field = 25,
  copy_field = 28,
  meter = 29,
};

enum class Nicira : uint8_t {
  resubmit_table = 14,
  output_reg = 15,
  stack_push = 27,
  stack_pop = 28,
  ct = 35,
  nat = 36,
  controller2 = 37,
  ct_clear = 43,
  check_pkt_larger = 49,
};

}  // namespace weft::of
