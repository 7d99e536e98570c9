// Packets for the controller. Each is metered.
#include "net/core/program.hpp"

namespace weft::net {
namespace {

void add_shared_punts(const Program& all) {
  for (uint32_t reason = 1; reason <= static_cast<uint32_t>(Punt::unreachable); ++reason) {
    const bool for_guests_too = static_cast<Punt>(reason) == Punt::unreachable;
    all.add_punt(for_guests_too ? priority::unreachable_punt : priority::shared_punt,
                 Match{}.is(reg::punt_reason, reason), shared_meter(static_cast<Punt>(reason)),
                 for_guests_too ? unreachables_per_second : shared_punts_per_second);
  }
}

void listen_on_subnet(Derivation& d, const Uuid& id) {
  const model::Subnet& subnet = *d.state.subnets.find(id);
  const InternalId network = d.switching.segments.find(subnet.network)->id;
  Match heard = on_network(network, flags(flag::from_guest));
  if (subnet.cidr.family() == IpFamily::v4) {
    heard.arp().in(Field::arp_spa, subnet.cidr);
  } else {
    heard.icmp(IpFamily::v6, icmpv6::neighbor_advertisement)
        .is(Field::icmpv6_code, 0U)
        .in(Field::nd_target, subnet.cidr);
  }
  Program(d, Scope::of(network)).add(table::learn, priority::usual, heard, punt(Punt::learn));
}

/// Requests on a wire are too many to hear, but one that gives a known address a new MAC is news.
void listen_for_new_mac(Derivation& d, const Uuid& network, const IpAddress& address,
                        const model::LearntAddress& known) {
  const Segment* segment = d.switching.segments.find(network);
  if (segment == nullptr || !segment->is_provider() || known.port || !address.is_v4()) return;
  const Match heard = on_network(segment->id, flags(flag::from_provider)).arp().is(Field::arp_spa, address);
  const Program program(d, Scope::of(segment->id));
  program.add(table::learn, priority::known_mac, Match(heard).is(Field::arp_sha, known.mac), {});
  program.add(table::learn, priority::changed_mac, heard, punt(Punt::learn));
}

}  // namespace

void add_punt_flows(Derivation& d) {
  Rules(d, "punt flows")
      .reads(d.switching.segments)
      .on_every_host(add_shared_punts)
      .for_each_in(d.routing.learning_subnets, listen_on_subnet)
      .for_each_in(d.state.learnt, listen_for_new_mac);
}

}  // namespace weft::net
