// Puts a guest's host on the provider network when that host, and not the gateway host, translates the
// guest's floating IP.
#include "net/nat/mapping.hpp"

namespace weft::net {
namespace {

void attach_guest_hosts(Derivation& d, const Uuid& router, const Values<Translation>& translations) {
  const Gateway& gateway = *d.gateway.gateways.find(router);
  if (gateway.outside.via_vpn) return;
  for (const Translation& translation : translations) {
    const Chassis& host = translation.host;
    if (host == gateway.host) continue;
    d.switching.presence.emit({host.id, gateway.outside.network});
    d.routing.advertised_hosts.emit({host.id, gateway.outside.vrf});
    leave_from(d, gateway, host);
    // All of a host's floating IPs share its MAC, so the address says which router a frame is for.
    Program(d, Scope::of(host.id))
        .add(table::router_mac, priority::gateway_port,
             on_network(gateway.segment.id)
                 .is(Field::eth_dst, gateway.mac_at(host))
                 .ip_dst(Prefix::host(translation.floating)),
             enter_from_wire(gateway));
  }
}

}  // namespace

void add_distributed_floating_ips(Derivation& d) {
  Rules(d, "distributed floating IPs")
      .reads(d.gateway.gateways)
      .writes(d.switching.presence, d.routing.advertised_hosts)
      .for_each_in(d.nat.translations, attach_guest_hosts);
}

}  // namespace weft::net
