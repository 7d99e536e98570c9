// Which hosts have a tunnel address, which are alive, and which may be elected.
#include "net/rules.hpp"

namespace weft::net {
namespace {

using engine::Election;

void declare_zone(Derivation& d, const std::string& name, const model::TransportZone& zone) {
  for (const auto& [host, tep] : zone.hosts) d.hosts.declared_zones.emit(host, {name, tep});
}

void claim_tep(Derivation& d, HostId id, const model::Host& host) {
  const auto& declared = d.hosts.declared_zones.all(id);
  for (const auto& [zone, tep] : declared) d.hosts.zones.emit(id, zone);
  if (host.tep) d.hosts.zones.emit(id, host.transport_zone);

  if (const std::optional<Ipv4> tep = declared.empty() ? host.tep : declared.front().tep) {
    d.hosts.tep_claims.emit(*tep, id);
  } else {
    d.report<cause::no_tep>(subject("host", id));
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
  d.hosts.chassis.emit(owner.id, owner);
  d.hosts.all_chassis.emit({}, owner);
  for (const HostId host : hosts) {
    if (host == owner.id) continue;
    d.report<cause::tep_taken>(subject("host", host), tep, subject("host", owner.id));
  }
}

void count_vote(Derivation& d, HostId witness, Ipv4 tep, bool hears) {
  // The database of a host whose ovs-vswitchd has stopped still shows its last report.
  if (!d.state.connected_hosts.contains(witness) || !d.hosts.chassis.contains(witness)) return;
  for (const HostId host : d.hosts.tep_claims.all(tep)) {
    if (!d.hosts.chassis.contains(host)) continue;
    // Hosts with no zone in common need not reach each other.
    const bool share_zone = std::ranges::any_of(d.hosts.zones.all(host), [&](const std::string& zone) {
      return d.hosts.zones.all(witness).contains(zone);
    });
    if (hears || share_zone) d.hosts.bfd_votes.emit(host, {hears, witness});
    if (hears) d.hosts.hearing_hosts.emit(witness);
  }
}

/// One witness that still hears the host outweighs the others. A witness that hears nobody may itself be at
/// fault, and counts only if the host does not answer Weft either.
bool is_dead(Derivation& d, HostId host) {
  bool accused = false;
  for (const auto& [hears, witness] : d.hosts.bfd_votes.all(host)) {
    if (hears) return false;
    accused |= d.hosts.hearing_hosts.contains(witness) || !d.state.connected_hosts.contains(host) ||
               d.state.silent_hosts.contains(host);
  }
  return accused;
}

void report_tunnels(Derivation& d, HostId id, const Chassis& host) {
  if (d.hosts.dead_hosts.contains(id)) return;
  for (const auto& [hears, witness] : d.hosts.bfd_votes.all(host.id)) {
    if (hears || d.hosts.dead_hosts.contains(witness)) continue;
    d.report<cause::tunnel_down>(subject("host", witness), subject("host", host.id), host.tep);
  }
}

/// How unfit a host is for a role. The holder loses it to a host of a lower tier.
enum Tier : uint8_t { fit, drained, without_uplink, dead };

void judge_host(Derivation& d, HostId /*id*/, const Chassis& host) {
  Tier tier = d.state.drained_hosts.contains(host.id) ? drained : fit;
  if (is_dead(d, host.id)) {
    tier = dead;
    d.hosts.dead_hosts.emit(host.id);
    d.report<cause::host_dead>(subject("host", host.id));
  }
  Election::Candidate candidate{
      .tier = tier, .last_resort = !d.state.connected_hosts.contains(host.id), .id = host.id.value};
  d.hosts.candidacy.emit(host.id, candidate);
  d.hosts.gateway_candidates.emit("", candidate);
  const model::Host& about = *d.state.hosts.find(host.id);
  for (const auto& [physical_network, port] : about.provider_ports) {
    const bool down = std::ranges::count(about.uplinks_down, physical_network) != 0;
    if (down) d.report<cause::uplink_down>(subject("host", host.id), quote(physical_network));
    candidate.tier = down ? std::max(tier, without_uplink) : tier;
    d.hosts.gateway_candidates.emit(physical_network, candidate);
  }
}

}  // namespace

void add_host_rules(Derivation& d) {
  Rules(d, "hosts")
      .writes(d.hosts.all_chassis, d.hosts.bfd_votes, d.hosts.candidacy, d.hosts.chassis, d.hosts.dead_hosts,
              d.hosts.declared_zones, d.hosts.gateway_candidates, d.hosts.hearing_hosts, d.hosts.tep_claims,
              d.hosts.zones)
      .for_each_in(d.state.transport_zones, declare_zone)
      .for_each_in(d.state.hosts, claim_tep)
      .for_each_in(d.hosts.tep_claims, award_tep)
      .for_each_in(d.state.bfd, count_vote)
      .for_each_in(d.hosts.chassis, judge_host)
      .for_each_in(d.hosts.chassis, report_tunnels);
}

}  // namespace weft::net
