// The numbers of path attributes and extended communities, for the UPDATE decoder and encoder.
#pragma once

#include <cstdint>

namespace weft::bgp {

enum class AttributeType : uint8_t {
  origin = 1,
  as_path = 2,
  next_hop = 3,
  med = 4,
  local_pref = 5,
  atomic_aggregate = 6,
  aggregator = 7,
  communities = 8,
  originator_id = 9,
  cluster_list = 10,
  mp_reach = 14,
  mp_unreach = 15,
  extended_communities = 16,
  as4_path = 17,
  pmsi_tunnel = 22,
  tunnel_encapsulation = 23,
  large_communities = 32,
};

constexpr uint8_t optional_flag = 0x80;
constexpr uint8_t transitive_flag = 0x40;
constexpr uint8_t extended_length_flag = 0x10;

/// The Optional and Transitive flags that an attribute must have.
constexpr uint8_t category_of(AttributeType type) {
  switch (type) {
    case AttributeType::origin:
    case AttributeType::as_path:
    case AttributeType::next_hop:
    case AttributeType::local_pref:
    case AttributeType::atomic_aggregate: return transitive_flag;
    case AttributeType::med:
    case AttributeType::originator_id:
    case AttributeType::cluster_list:
    case AttributeType::mp_reach:
    case AttributeType::mp_unreach: return optional_flag;
    default: return optional_flag | transitive_flag;
  }
}

enum class Segment : uint8_t { set = 1, sequence, confederation_sequence, confederation_set };

/// An extended community's type and subtype.
enum class ExtendedCommunity : uint16_t {
  two_byte_as_target = 0x0002,
  ipv4_target = 0x0102,
  four_byte_as_target = 0x0202,
  encapsulation = 0x030c,
  default_gateway = 0x030d,
  mac_mobility = 0x0600,
  esi_label = 0x0601,
  router_mac = 0x0603,
  arp_nd = 0x0608,
};

enum class Tunnel : uint16_t { gre = 2, vxlan = 8, mpls_in_gre = 11, mpls_in_udp = 13 };

constexpr uint8_t sticky_flag = 1;
constexpr uint8_t single_active_flag = 1;
constexpr uint8_t router_flag = 1;
constexpr uint8_t ingress_replication = 6;

}  // namespace weft::bgp
