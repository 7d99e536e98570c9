// Which hosts have a tunnel address, which are alive, and which may be elected.
#include "net/rules.hpp"

namespace weft::net::routing {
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

/// The address stays with the host that has it. Only a rebuilt host, which has the same name under a new
/// datapath id, takes it over.
void award_tep(Derivation& d, Ipv4 tep, const Values<HostId>& hosts) {
  const auto is_replaced = [&](HostId host) {
    return !d.state.connected_hosts.contains(host) && std::ranges::any_of(hosts, [&](HostId other) {
      return d.state.connected_hosts.contains(other) &&
             d.state.hosts.find(other)->names.front() == d.state.hosts.find(host)->names.front();
    });
  };
  std::vector<Election::Candidate> candidates;
  for (const HostId host : hosts) {
    const bool contested = hosts.size() > 1;
    candidates.push_back({.tier = static_cast<uint8_t>(contested && is_replaced(host)),
                          .last_resort = contested && !d.state.connected_hosts.contains(host),
                          .id = host.value});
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

void count_vote(Derivation& d, HostId witness, Ipv4 tep, bool hears) {
  // The database of a host whose ovs-vswitchd has stopped still shows its last report.
  if (!d.state.connected_hosts.contains(witness) || !d.facts.chassis.contains(witness)) return;
  for (const HostId host : d.facts.tep_claims.all(tep)) {
    if (!d.facts.chassis.contains(host)) continue;
    // Hosts with no zone in common need not reach each other.
    const bool share_zone = std::ranges::any_of(d.facts.zones.all(host), [&](const std::string& zone) {
      return d.facts.zones.all(witness).contains(zone);
    });
    if (hears || share_zone) d.facts.bfd_votes.emit(host, {hears, witness});
    if (hears) d.facts.hearing_hosts.emit(witness);
  }
}

/// One witness that still hears the host outweighs the others. A witness that hears nobody may itself be at
/// fault, and counts only if the host does not answer Weft either.
bool is_dead(Derivation& d, HostId host) {
  bool accused = false;
  for (const auto& [hears, witness] : d.facts.bfd_votes.all(host)) {
    if (hears) return false;
    accused |= d.facts.hearing_hosts.contains(witness) || !d.state.connected_hosts.contains(host) ||
               d.state.silent_hosts.contains(host);
  }
  return accused;
}

void report_tunnels(Derivation& d, const Chassis& host) {
  for (const auto& [hears, witness] : d.facts.bfd_votes.all(host.id)) {
    if (hears || d.facts.dead_hosts.contains(witness)) continue;
    d.facts.warnings.emit(subject("host", witness),
                          fmt::format("its tunnel to host {}, at {}, is down", host.id, host.tep));
  }
}

/// How unfit a host is for a role. The holder loses it to a host of a lower tier.
enum Tier : uint8_t { fit, drained, without_uplink, dead };

void judge_host(Derivation& d, const Chassis& host) {
  Tier tier = d.state.drained_hosts.contains(host.id) ? drained : fit;
  if (is_dead(d, host.id)) {
    tier = dead;
    d.facts.dead_hosts.emit(host.id);
    d.facts.warnings.emit(subject("host", host.id), "no other host hears it by BFD");
  }
  Election::Candidate candidate{
      .tier = tier, .last_resort = !d.state.connected_hosts.contains(host.id), .id = host.id.value};
  d.facts.candidacy.emit(host.id, candidate);
  d.facts.gateway_candidates.emit("", candidate);
  const model::Host& about = *d.state.hosts.find(host.id);
  for (const auto& [physical_network, port] : about.provider_ports) {
    const bool down = std::ranges::count(about.uplinks_down, physical_network) != 0;
    if (down)
      d.facts.warnings.emit(subject("host", host.id),
                            fmt::format("its uplink to {} is down", quote(physical_network)));
    candidate.tier = down ? std::max(tier, without_uplink) : tier;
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
              [&d](const auto& session, bool up) { count_vote(d, session.first, session.second, up); });
  for_each_in(d.facts.chassis, [&d](HostId, const auto& host) { judge_host(d, host.front()); });
  for_each_in(d.facts.chassis, [&d](HostId id, const auto& host) {
    if (!d.facts.dead_hosts.contains(id)) report_tunnels(d, host.front());
  });
}

}  // namespace weft::net::routing
