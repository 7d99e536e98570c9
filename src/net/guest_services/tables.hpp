// What Weft does for guests as their router: ARP, neighbour discovery, pings and DHCP.
#pragma once

#include "net/core/tables.hpp"

namespace weft::net {

/// Router advertisements from `mac` on a network; as a Service, to one host's ports.
struct Advertiser {
  struct OnLink {
    Prefix cidr;
    model::Ipv6Mode mode = model::Ipv6Mode::unset;
    auto operator<=>(const OnLink&) const = default;
  };

  Uuid network;
  InternalId network_id;
  Mac mac;
  uint16_t mtu = 0;
  std::vector<OnLink> prefixes;
  std::vector<IpAddress> dns_servers;
  auto operator<=>(const Advertiser&) const = default;
};

struct GuestServiceTables {
  engine::Engine& engine;

  /// Each router that advertises itself on a network.
  Relation<Uuid, Advertiser> advertisers{engine};
};

AddRules add_answer_flows, add_router_advertisement_rules, add_punt_flows, add_dhcp_flows;
inline constexpr std::array guest_services_groups{add_answer_flows, add_router_advertisement_rules,
                                                  add_punt_flows, add_dhcp_flows};

}  // namespace weft::net
