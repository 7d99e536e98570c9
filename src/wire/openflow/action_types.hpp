// The numbers of the actions that Weft writes and reads (OpenFlow 1.5.1 section 7.2.6, ovs-actions(7)).
#pragma once

#include <cstdint>

namespace weft::of {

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
