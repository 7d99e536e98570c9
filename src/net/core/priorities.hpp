// The priorities of flows. Each comment names the tables, and what follows it is in rising order.
#pragma once

#include <cstdint>

namespace weft::net::priority {

// Every table.
constexpr uint16_t miss = 0, usual = 100;
// classify.
constexpr uint16_t zone_tunnel = 1000;
// dispatch.
constexpr uint16_t tagged_frame = 200;
// router_mac, mac.
constexpr uint16_t routed_unknown = 50, gateway_port = 110;
// flood.
constexpr uint16_t unknown_unicast = 10, pair_mac = 15, multicast_flood = 20;
// flood lists.
constexpr uint16_t whole_list = 10, list_slice = 20;
// ttl, next_router.
constexpr uint16_t next_hop = 10, last_hop = 20, link_local_source = 30, link_local_destination = 31,
                   tagged_packet = 40;
// fib. A route has default_route plus twice its length.
constexpr uint16_t upstream_router = 1, owned_destination = 2, untranslated_destination = 3,
                   default_route = 10, return_path = 290, expired = 300, router_address = 310;
// way_out, nat_out.
constexpr uint16_t foreign_source = 5, owned_source = 10, direct_egress = 11, routers_source = 20,
                   second_vrf = 200, link_local_exit = 300;
// nat_in, from_host.
constexpr uint16_t floating_ip = 110;
// after_nat.
constexpr uint16_t unmapped = 20, new_connection = 30, translated = 40;
// size, size_verdict.
constexpr uint16_t fragments = 5, check_size = 10, same_mtu = 20;
// deliver.
constexpr uint16_t to_wire = 50, no_local_port = 110;
// tunnel.
constexpr uint16_t by_server = 10, to_device = 20, note_connection = 30, split_horizon = 50, relayed = 60;
// learn.
constexpr uint16_t changed_mac = 80, known_mac = 81, upstream_arp = 90;
// arp, nd, nd_answer.
constexpr uint16_t remote_answer = 50, takeover = 51, duplicate_check = 110;
// reply.
constexpr uint16_t reply_by_tunnel = 80, reply_by_wire = 90;
// router_echo.
constexpr uint16_t closed_port = 10;
// punt.
constexpr uint16_t shared_punt = 10, unreachable_punt = 200;
// claims.
constexpr uint16_t plain_source = 10, malformed_nd = 50, nd_without_option = 110, no_address_yet = 120,
                   forbidden_message = 200;
// security_to_port, other_mac.
constexpr uint16_t filtered_multicast = 10, unfiltered_multicast = 20, any_mac = 50, address_resolution = 200;
// filter_from_port, filter_to_port.
constexpr uint16_t stateless = 10, stateless_flood = 15, stateful = 20, no_groups = 200, refused = 300;
// connection, filter_verdict, group.
constexpr uint16_t lost_its_rule = 5, false_reply = 10, verdict = 10, first_packet = 50, untracked = 200,
                   already_allowed = 200;

}  // namespace weft::net::priority
