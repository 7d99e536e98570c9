// The settings that shape what is derived.
#pragma once

#include <chrono>
#include <vector>
#include "base/address.hpp"

namespace weft::net {

struct Options {
  /// Answer neighbour solicitations by packet-in even where the datapath could.
  bool nd_by_controller = false;
  /// Off when Neutron's DHCP agent serves.
  bool serve_dhcp = true;
  /// Let fc00::/7 out through an Internet VPN or to an upstream router by BGP.
  bool export_unique_local = false;
  /// Tell the upstream router of a provider network the tenants' IPv6 prefixes by BGP.
  bool advertise_tenant_prefixes = false;
  /// Let each host that maps a provider network send IPv6 to it directly.
  bool distributed_ipv6_egress = false;
  /// Translate a floating IP on its guest's host, if that maps the provider network.
  bool distributed_floating_ips = false;
  /// Use MPLS over UDP (RFC 7510) where a host and a route allow it.
  bool mpls_over_udp = false;
  /// Report the VPNs that are beyond the limits of the dual-stack specification.
  bool strict_dual_stack = false;
  /// No shorter IPv6 prefix is a tenant's beyond its router's gateway.
  unsigned shortest_tenant_prefix = 32;
  /// New connections a second for each conntrack zone, on hosts that cannot limit a zone's size. Zero for
  /// any.
  unsigned connection_rate = 1000;
  /// The resolvers of subnets that name none.
  std::vector<IpAddress> dns_servers;
  /// Nova answers for the ports that have no metadata of their own.
  bool proxy_metadata = false;
  /// Where guests find their metadata, and a resolver of their network's names.
  IpAddress metadata_ipv4{Ipv4{{169, 254, 169, 254}}};
  IpAddress metadata_ipv6 = IpAddress::parse("fe80::a9fe:a9fe").value();
  std::chrono::seconds ra_interval{60};
  std::chrono::seconds probe_interval{120};
};

}  // namespace weft::net
