#include "respond/responder.hpp"

#include "respond/answers.hpp"
#include "respond/dns.hpp"

namespace weft::respond {

Responder::Responder(model::State& state, const net::Derivation& derivation, Effects& effects)
    : context_{state, derivation, effects} {
  derivation.outputs.services.for_each(
      [&](HostId host, const net::Service& service) { change(host, service, true, Time()); });
}

void Responder::change(HostId host, const net::Service& service, bool added, Time now) {
  std::visit(
      [&]<class T>(const T& value) {
        if constexpr (std::is_same_v<T, net::Resolution>) {
          prober_.change(host, value, added, now);
        } else {
          announcer_.change(host, value, added, now);
        }
      },
      service);
}

void Responder::packet_in(HostId host, const of::PacketIn& packet, Time now) {
  const auto ethernet = packet::parse_ethernet(packet.packet);
  if (!ethernet || ethernet->source.is_multicast()) return;
  const Punted punted{host, packet, *ethernet, packet::parse_ip(*ethernet)};
  switch (static_cast<net::Punt>(packet.field(net::reg::punt_reason))) {
    case net::Punt::neighbor_solicitation: answer_neighbor_solicitation(context_, punted); break;
    case net::Punt::router_solicitation: announcer_.answer_router_solicitation(punted); break;
    case net::Punt::learn: learner_.hear(punted, now); break;
    case net::Punt::resolve: prober_.search(punted, now); break;
    case net::Punt::ttl_expired: answer_expired(context_, punted); break;
    case net::Punt::too_big: fragmenter_.pass(punted, now); break;
    case net::Punt::unreachable:
      answer_unreachable(context_, punted,
                         static_cast<packet::Unreachable>(packet.field(net::reg::unreachable)));
      break;
    case net::Punt::dhcp: answer_dhcp(context_, punted); break;
    case net::Punt::dns: answer_dns(context_, punted); break;
    // It needs sockets, so it is served in src/metadata.
    case net::Punt::metadata: break;
  }
}

void Responder::services_changed(std::span<const ServiceChange> changes, Time now) {
  for (const auto& [host, service, added] : changes) change(*host, *service, added, now);
}

void Responder::tick(Time now) {
  // Half-derived tables would make a port look unplugged. A budget of zero only asks whether any work is
  // left.
  if (!context_.state.engine.run(0)) return;
  announcer_.tick(now);
  learner_.tick(now);
  prober_.tick(now);
  fragmenter_.tick(now);
}

Result<> Responder::solicit(const Uuid& port, const IpAddress& target, const IpAddress& source,
                            Mac source_mac, Time now) {
  return prober_.solicit(port, target, source, source_mac, now);
}

}  // namespace weft::respond
