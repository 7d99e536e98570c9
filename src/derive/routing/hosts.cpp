// Which hosts have a tunnel address, which are alive, and which may be elected.
#include "derive/rules.hpp"

namespace weft::derive::routing {
namespace {

using engine::Election;

void claim_tep(Derivation& d, HostId id, const model::Host& host) {
  const auto& declared = d.facts.declared_zones.all(id);
  for (const auto& [zone, tep] : declared) d.facts.zones.emit(id, zone);
  if (host.tep) d.facts.zones.emit(id, host.transport_zone);

  if (const std::optional<Ipv4> tep = declared.empty() ? host.tep : declared.front().second) {
    d.facts.tep_claims.emit(*tep, id);
  } else {
    d.facts.waiting.emit(subject("host", id), "it has no tunnel address: set other_config:local_ip");
  }
}

/// A rebuilt host takes over the address of the one it replaces, but a clone cannot take a live host's.
void award_tep(Derivation& d, Ipv4 tep, const Values<HostId>& hosts) {
  std::vector<Election::Candidate> candidates;
  for (const HostId host : hosts) {
    const bool away = hosts.size() > 1 && !d.state.connected_hosts.contains(host);
    candidates.push_back({.tier = static_cast<uint8_t>(away), .id = host.value});
  }
  const Chassis owner{{d.state.tep_owners.elect(tep.to_string(), candidates).value_or(0)}, tep};
  d.facts.chassis.emit(owner.id, owner);
  d.facts.all_chassis.emit({}, owner);
  for (const HostId host : hosts) {
    if (host == owner.id) continue;
    d.facts.waiting.emit(subject("host", host),
                         fmt::format("host {} has its tunnel address, {}", owner.id, tep));
  }
}

void judge_host(Derivation& d, const Chassis& host) {
  // One witness that still hears the host outweighs the others, whose own links may be at fault.
  const Values<bool>& votes = d.facts.bfd_votes.all(host.tep);
  const bool dead = !votes.empty() && !votes.contains(true);
  if (dead) {
    d.facts.dead_hosts.emit(host.id);
    d.facts.warnings.emit(subject("host", host.id), "no other host hears it by BFD");
  }
  const Election::Candidate candidate{
      .tier = static_cast<uint8_t>(dead ? 2 : static_cast<int>(d.state.drained_hosts.contains(host.id))),
      .last_resort = !d.state.connected_hosts.contains(host.id),
      .id = host.id.value};
  d.facts.candidacy.emit(host.id, candidate);
  d.facts.gateway_candidates.emit("", candidate);
  for (const auto& [physical_network, port] : d.state.hosts.find(host.id)->provider_ports) {
    d.facts.gateway_candidates.emit(physical_network, candidate);
  }
}

}  // namespace

void hosts(Derivation& d) {
  for_each_in(d.state.transport_zones, [&d](const std::string& name, const model::TransportZone& zone) {
    for (const auto& [host, tep] : zone.hosts) d.facts.declared_zones.emit(host, {name, tep});
  });
  for_each_in(d.state.hosts, [&d](HostId id, const model::Host& host) { claim_tep(d, id, host); });
  for_each_in(d.facts.tep_claims, [&d](Ipv4 tep, const auto& claims) { award_tep(d, tep, claims); });
  for_each_in(d.state.bfd,
              [&d](const auto& session, bool up) { d.facts.bfd_votes.emit(session.second, up); });
  for_each_in(d.facts.chassis, [&d](HostId, const auto& host) { judge_host(d, host.front()); });
}

}  // namespace weft::derive::routing
