// The priorities of flows, by the tables of layout.hpp. Within a table they are listed in rising order.
#pragma once

#include <cstdint>

namespace weft::net::priority {

// In every table.
constexpr uint16_t miss = 0, usual = 100;
// In classify.
constexpr uint16_t stray_tag = 110, subport = 120, nested_tag = 130, zone_tunnel = 1000;
// In dispatch.
constexpr uint16_t tagged_frame = 200;
// In dhcp.
constexpr uint16_t any_resolver = 50, own_resolver = 60;
// In router_mac and mac.
constexpr uint16_t routed_unknown = 50, gateway_port = 110;
// In flood.
constexpr uint16_t unknown_unicast = 10, pair_mac = 15, multicast_flood = 20;
// In the tables that list a flood's ports and tunnel ends.
constexpr uint16_t whole_list = 10, list_slice = 20;
// In ttl and next_router.
constexpr uint16_t next_hop = 10, last_hop = 20, link_local_source = 30, link_local_destination = 31,
                   tagged_packet = 40;
// In fib. A route has default_route plus twice its length.
constexpr uint16_t upstream_router = 1, owned_destination = 2, untranslated_destination = 3,
                   default_route = 10, return_path = 290, expired = 300, router_address = 310;
// In way_out and nat_out.
constexpr uint16_t foreign_source = 5, owned_source = 10, direct_egress = 11, routers_source = 20,
                   associated_vpn = 190, second_vrf = 200, link_local_exit = 300;
// In nat_in and from_host.
constexpr uint16_t floating_ip = 110;
// In after_nat.
constexpr uint16_t unmapped = 20, new_connection = 30, translated = 40;
// In size and size_verdict.
constexpr uint16_t fragments = 5, check_size = 10, same_mtu = 20;
// In deliver.
constexpr uint16_t to_wire = 50, no_local_port = 110;
// In tunnel.
constexpr uint16_t aliased = 5, by_server = 10, to_device = 20, note_connection = 30, split_horizon = 50,
                   relayed = 60;
// In learn.
constexpr uint16_t changed_mac = 80, known_mac = 81, upstream_arp = 90;
// In arp, nd and nd_answer.
constexpr uint16_t remote_answer = 50, takeover = 51, duplicate_check = 110;
// In reply.
constexpr uint16_t reply_by_tunnel = 80, reply_by_wire = 90, reply_to_subport = 110;
// In router_echo.
constexpr uint16_t closed_port = 10;
// In punt.
constexpr uint16_t shared_punt = 10, service_punt = 110, unreachable_punt = 200;
// In claims.
constexpr uint16_t plain_source = 10, malformed_nd = 50, nd_without_option = 110, no_address_yet = 120,
                   forbidden_message = 200;
// In security_to_port and other_mac.
constexpr uint16_t filtered_multicast = 10, unfiltered_multicast = 20, multicast_by_egress = 21, any_mac = 50,
                   address_resolution = 200, resolution_by_egress = 201;
// In egress.
constexpr uint16_t kept_from_port = 110;
// In filter_from_port and filter_to_port.
constexpr uint16_t stateless = 10, stateless_flood = 15, stateful = 20, no_groups = 200, refused = 300;
// In connection, filter_verdict and group.
constexpr uint16_t lost_its_rule = 5, false_reply = 10, verdict = 10, first_packet = 50, untracked = 200,
                   already_allowed = 200;

}  // namespace weft::net::priority
