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

void add_answer_flows(Derivation& d);
void add_router_advertisement_rules(Derivation& d);
void add_punt_flows(Derivation& d);
void add_dhcp_flows(Derivation& d);

}  // namespace weft::net
