// Packets for the controller. Each is metered, and each guest has a meter of its own.
#include "net/pipeline/program.hpp"

namespace weft::net::pipeline {
namespace {

void meter_punts(Derivation& d, Scope scope, uint16_t priority, const Match& match, uint32_t meter,
                 uint32_t rate) {
  d.outputs.entries.emit(scope, of::meter(meter, rate, 2 * rate));
  Program(d, scope).add(table::punt, priority, match, Actions{}.controller(meter));
}

void add_shared_punts(Derivation& d) {
  for (uint32_t reason = 1; reason <= static_cast<uint32_t>(last_punt); ++reason) {
    const bool for_guests_too = static_cast<Punt>(reason) == Punt::unreachable;
    meter_punts(d, Scope::everywhere(), for_guests_too ? 200 : 10, Match{}.is(reg::punt_reason, reason),
                shared_meter(static_cast<Punt>(reason)),
                for_guests_too ? unreachables_per_second : shared_punts_per_second);
  }
}

void listen_on_subnet(Derivation& d, const Uuid& id) {
  const model::Subnet& subnet = *d.state.subnets.find(id);
  const InternalId network = d.facts.segments.find(subnet.network)->id;
  Match heard = on_network(network, flags(flag::from_guest));
  if (subnet.cidr.family() == IpFamily::v4) {
    heard.arp().in(Field::arp_spa, subnet.cidr);
  } else {
    heard.icmp(IpFamily::v6, icmpv6::neighbor_advertisement)
        .is(Field::icmpv6_code, 0U)
        .in(Field::nd_target, subnet.cidr);
  }
  Program(d, Scope::of(network)).add(table::learn, 100, heard, punt(Punt::learn));
}

/// Requests on a wire are too many to hear, but one that gives a known address a new MAC is news.
void listen_for_new_mac(Derivation& d, const Uuid& network, const IpAddress& address,
                        const model::LearntAddress& known) {
  const Segment* segment = d.facts.segments.find(network);
  if (segment == nullptr || !segment->is_provider() || known.port || !address.is_v4()) return;
  const Match heard = on_network(segment->id, flags(flag::from_provider)).arp().is(Field::arp_spa, address);
  const Program program(d, Scope::of(segment->id));
  program.add(table::learn, 81, Match(heard).is(Field::arp_sha, known.mac), {});
  program.add(table::learn, 80, heard, punt(Punt::learn));
}

}  // namespace

void punts(Derivation& d) {
  for_each_in(d.always, [&d](Only, Only) { add_shared_punts(d); });
  also_for_each_in(d.facts.bindings, [&d](const Uuid&, const Values<Binding>& port) {
    const Location& at = port.front().at;
    meter_punts(d, Scope::of(at.host), 100, Match{}.is(reg::in_port, at.ofport), at.ofport.value,
                guest_punts_per_second);
  });
  for_each_in(d.facts.learning_subnets, [&d](const Uuid& id, const auto&) { listen_on_subnet(d, id); });
  for_each_in(d.state.learnt, [&d](const auto& key, const auto& known) {
    listen_for_new_mac(d, key.first, key.second, known);
  });
}

}  // namespace weft::net::pipeline
