#include "wire/openflow/field.hpp"

namespace weft::of {
namespace {

constexpr uint16_t nicira = 0x0001;
constexpr uint16_t ericsson = 0x1000;
constexpr uint16_t basic = 0x8000;

// In the order of Field. The numbers are those of ovs-fields(7).
constexpr auto field_table = std::to_array<FieldInfo>({
    {"in_port", basic, 0, 32},         {"metadata", basic, 2, 64},       {"reg0", nicira, 0, 32},
    {"reg1", nicira, 1, 32},           {"reg2", nicira, 2, 32},          {"reg3", nicira, 3, 32},
    {"reg4", nicira, 4, 32},           {"reg5", nicira, 5, 32},          {"reg6", nicira, 6, 32},
    {"reg7", nicira, 7, 32},           {"reg8", nicira, 8, 32},          {"reg9", nicira, 9, 32},
    {"reg10", nicira, 10, 32},         {"reg11", nicira, 11, 32},        {"reg12", nicira, 12, 32},
    {"reg13", nicira, 13, 32},         {"reg14", nicira, 14, 32},        {"reg15", nicira, 15, 32},
    {"tun_id", basic, 38, 64},         {"tun_src", nicira, 31, 32},      {"tun_dst", nicira, 32, 32},
    {"xxreg3", nicira, 114, 128},      {"eth_src", basic, 4, 48},        {"eth_dst", basic, 3, 48},
    {"eth_type", basic, 5, 16},        {"vlan_vid", basic, 6, 12},       {"mpls_label", basic, 34, 20, 4},
    {"mpls_bos", basic, 36, 1},        {"ip_proto", basic, 10, 8},       {"nw_ttl", nicira, 29, 8},
    {"ip_frag", nicira, 26, 2},        {"ip_dscp", basic, 8, 6},         {"ip_src", basic, 11, 32},
    {"ip_dst", basic, 12, 32},         {"ipv6_src", basic, 26, 128},     {"ipv6_dst", basic, 27, 128},
    {"tcp_src", basic, 13, 16},        {"tcp_dst", basic, 14, 16},       {"udp_src", basic, 15, 16},
    {"udp_dst", basic, 16, 16},        {"sctp_src", basic, 17, 16},      {"sctp_dst", basic, 18, 16},
    {"icmp_type", basic, 19, 8},       {"icmp_code", basic, 20, 8},      {"icmpv6_type", basic, 29, 8},
    {"icmpv6_code", basic, 30, 8},     {"nd_target", basic, 31, 128},    {"nd_sll", basic, 32, 48},
    {"nd_tll", basic, 33, 48},         {"nd_reserved", ericsson, 1, 32}, {"nd_options_type", ericsson, 2, 8},
    {"arp_op", basic, 21, 16},         {"arp_spa", basic, 22, 32},       {"arp_tpa", basic, 23, 32},
    {"arp_sha", basic, 24, 48},        {"arp_tha", basic, 25, 48},       {"ct_state", nicira, 105, 32},
    {"ct_zone", nicira, 106, 16},      {"ct_mark", nicira, 107, 32},     {"ct_nw_proto", nicira, 119, 8},
    {"ct_nw_src", nicira, 120, 32},    {"ct_nw_dst", nicira, 121, 32},   {"ct_ipv6_src", nicira, 122, 128},
    {"ct_ipv6_dst", nicira, 123, 128}, {"ct_tp_src", nicira, 124, 16},   {"ct_tp_dst", nicira, 125, 16},
});
static_assert(field_table.size() == field_count);

constexpr auto field_offsets = [] {
  std::array<uint16_t, field_count + 1> offsets{};
  for (size_t i = 0; i < field_count; ++i) offsets[i + 1] = offsets[i] + field_table[i].bytes;
  return offsets;
}();
static_assert(field_offsets.back() <= all_fields_size);

}  // namespace

const FieldInfo& info(Field field) { return field_table[static_cast<size_t>(field)]; }

size_t offset_of(Field field) { return field_offsets[static_cast<size_t>(field)]; }

}  // namespace weft::of
