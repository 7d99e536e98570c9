// What each router tells the guests of an IPv6 network.
#include <map>

#include "net/core/program.hpp"

namespace weft::net {
namespace {

/// Neutron leaves a subnet with an address mode but no RA mode to a router outside it.
bool advertised_elsewhere(const model::Subnet& subnet) {
  return subnet.ra_mode == model::Ipv6Mode::unset && subnet.address_mode != model::Ipv6Mode::unset;
}

void find_advertisers(Derivation& d, const Uuid& network, const Values<Membership>& members) {
  const Segment& segment = *d.switching.segments.find(network);
  std::map<Mac, Advertiser> by_mac;
  for (const Membership& member : members) {
    const bool routes_guests =
        member.role == Membership::Role::home || member.role == Membership::Role::second;
    if (!routes_guests || !member.address || member.address->is_v4()) continue;
    const model::Subnet& subnet = *d.state.subnets.find(member.subnet);
    if (advertised_elsewhere(subnet)) continue;
    Advertiser& advertiser =
        by_mac.try_emplace(member.mac, Advertiser{network, segment.id, member.mac, segment.mtu})
            .first->second;
    const Advertiser::OnLink prefix{member.cidr, subnet.ra_mode};
    if (std::ranges::find(advertiser.prefixes, prefix) != advertiser.prefixes.end()) continue;
    advertiser.prefixes.push_back(prefix);
    std::ranges::copy_if(resolvers_of(d.options, subnet), std::back_inserter(advertiser.dns_servers),
                         [&](const IpAddress& server) {
                           return !server.is_v4() && std::ranges::find(advertiser.dns_servers, server) ==
                                                         advertiser.dns_servers.end();
                         });
  }
  if (by_mac.empty()) return;
  for (auto& [mac, advertiser] : by_mac) d.guest_services.advertisers.emit(network, std::move(advertiser));
  Program(d, Scope::of(segment.id))
      .add(table::nd, priority::usual,
           on_network(segment.id, flags(flag::from_guest)).icmp(IpFamily::v6, icmpv6::router_solicitation),
           punt(Punt::router_solicitation).resubmit(table::mac));
}

void advertise_on_host(Derivation& d, HostId host, const Uuid& network) {
  for (const Advertiser& advertiser : d.guest_services.advertisers.all(network))
    d.outputs.services.emit(host, advertiser);
}

void greet_guest(Derivation& d, const Uuid& /*id*/, const Binding& port) {
  if (!d.guest_services.advertisers.contains(port.network)) return;
  d.outputs.services.emit(port.at.host, Arrival{port.network, port.at.ofport, port.plug_serial});
}

}  // namespace

void add_router_advertisement_rules(Derivation& d) {
  Rules(d, "router advertisements")
      .reads(d.switching.segments)
      .writes(d.guest_services.advertisers)
      .for_each_in(d.routing.network_memberships, find_advertisers)
      .for_each_in(d.switching.presence, advertise_on_host)
      .for_each_in(d.switching.bindings, greet_guest);
}

}  // namespace weft::net
