#include "respond/responder.hpp"

#include "respond/announcer.hpp"
#include "respond/answers.hpp"
#include "respond/fragmenter.hpp"
#include "respond/learner.hpp"

namespace weft::respond {

struct Responder::Parts {
  void change(HostId host, const net::Service& service, bool added, Time now) {
    std::visit(
        [&]<class T>(const T& value) {
          if constexpr (std::is_same_v<T, net::Resolution>) {
            prober.change(host, value, added, now);
          } else {
            announcer.change(host, value, added, now);
          }
        },
        service);
  }

  Context context;
  Announcer announcer{context};
  Fragmenter fragmenter{context};
  Prober prober{context};
  Learner learner{context, prober};
};

Responder::Responder(model::State& state, const net::Derivation& derivation, Effects& effects)
    : parts_(std::make_unique<Parts>(Context{state, derivation, derivation.options, effects})) {
  derivation.outputs.services.for_each(
      [&](HostId host, const net::Service& service) { parts_->change(host, service, true, Time()); });
}

Responder::~Responder() = default;

void Responder::packet_in(HostId host, const of::PacketIn& packet, Time now) {
  const auto ethernet = packet::parse_ethernet(packet.packet);
  if (!ethernet || ethernet->source.is_multicast()) return;
  const Punted punted{host, packet, *ethernet, packet::parse_ip(*ethernet)};
  switch (static_cast<net::Punt>(packet.field(net::reg::punt_reason))) {
    case net::Punt::neighbor_solicitation: answer_neighbor_solicitation(parts_->context, punted); break;
    case net::Punt::router_solicitation: parts_->announcer.answer_router_solicitation(punted); break;
    case net::Punt::learn: parts_->learner.hear(punted, now); break;
    case net::Punt::resolve: parts_->prober.search(punted, now); break;
    case net::Punt::ttl_expired: answer_expired(parts_->context, punted); break;
    case net::Punt::too_big: parts_->fragmenter.pass(punted, now); break;
    case net::Punt::unreachable:
      answer_unreachable(parts_->context, punted,
                         static_cast<packet::Unreachable>(packet.field(net::reg::unreachable)));
      break;
    case net::Punt::dhcp: answer_dhcp(parts_->context, punted); break;
  }
}

void Responder::services_changed(std::span<const ServiceChange> changes, Time now) {
  for (const ServiceChange& change : changes) parts_->change(*change.key, *change.value, change.added, now);
}

void Responder::tick(Time now) {
  // Half-derived facts would make a port look unplugged. A budget of zero only asks whether any work is left.
  if (!parts_->context.state.engine.run(0)) return;
  parts_->announcer.tick(now);
  parts_->learner.tick(now);
  parts_->prober.tick(now);
  parts_->fragmenter.tick(now);
}

Result<> Responder::solicit(const Uuid& port, const IpAddress& target, const IpAddress& source,
                            Mac source_mac, Time now) {
  return parts_->prober.solicit(port, target, source, source_mac, now);
}

}  // namespace weft::respond
