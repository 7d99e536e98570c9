// What Weft does for guests as their router: ARP, neighbour discovery, pings and DHCP.
#pragma once

#include "net/core/tables.hpp"
#include "net/options.hpp"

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

/// The MAC of DHCP, DNS and metadata.
constexpr Mac service_mac{{0x0e, 0x77, 0, 0, 0, 0x43}};
constexpr uint16_t metadata_port = 80;

/// Tenants who share a network do not see each other's names, so none can pose as another.
struct HostName {
  Uuid network;
  uint64_t project = 0;
  /// In full.
  std::string name;
  auto operator<=>(const HostName&) const = default;
};

struct GuestServiceTables {
  engine::Engine& engine;

  /// Each router that advertises itself on a network.
  Relation<Uuid, Advertiser> advertisers{engine};
  /// Each port with a name.
  Relation<HostName, Uuid> names{engine};
  /// The networks on which Weft answers DNS queries, and those on which it serves metadata.
  Relation<Uuid> dns_networks{engine};
  Relation<Uuid> metadata_networks{engine};
};

AddRules add_answer_flows, add_router_advertisement_rules, add_punt_flows, add_dhcp_flows,
    add_dns_and_metadata_rules;
inline constexpr std::array guest_services_groups{add_answer_flows, add_router_advertisement_rules,
                                                  add_punt_flows, add_dhcp_flows, add_dns_and_metadata_rules};

/// Reports those that cannot be sent.
void check_dhcp_options(Derivation& d, const Uuid& id, const model::Port& port);
/// The domains of a network's names, the main one first.
std::vector<std::string> domains_of(const model::Network& network);
/// A port's name with its main domain. Empty if it has none.
std::string full_name_of(const model::Port& port, const model::Network& network);
/// The subnet's own, or else the site's.
const std::vector<IpAddress>& resolvers_of(const Options& options, const model::Subnet& subnet);

}  // namespace weft::net
