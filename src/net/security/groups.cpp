// Security groups. A port's flow tries each of its groups; a group's flow tries its plain rules, and then
// each of its remote groups; a member's flow tries the rules for that remote group. Ports, rules and members
// thus have flows of their own that name no other, and all flows of one table that overlap do the same thing.
#include <set>

#include "net/security/explain.hpp"
#include "net/security/filter.hpp"

namespace weft::net {
namespace {

using packet::Protocol;

bool is_about_icmp(const model::SecurityRule& rule) { return rule.protocol == packet::icmp_of(rule.family); }

/// Neutron takes 1 to 65535 to mean any port.
bool limits_ports(const model::SecurityRule& rule) {
  return rule.port_min && (*rule.port_min > 1 || rule.port_max != UINT16_MAX);
}

void add_port_range(std::vector<Match>& matches, const Match& base, Field field,
                    const model::SecurityRule& rule) {
  std::ranges::move(port_range(base, field, rule.port_min.value_or(0), rule.port_max.value_or(0)),
                    std::back_inserter(matches));
}

Match icmp_message(Match match, Field type, Field code, const model::SecurityRule& rule) {
  if (rule.port_min) match.is(type, *rule.port_min);
  if (rule.port_max) match.is(code, *rule.port_max);
  return match;
}

/// It is of no use without the first fragment, so it can pass on less evidence.
Match later_fragment(Match match) { return match.is(Field::ip_frag, fragment::later, fragment::later); }

/// What a rule allows, by the packet that opened the connection.
std::vector<Match> match_connections(const Match& base, const model::SecurityRule& rule) {
  if (!rule.protocol) return {base};
  const Match match = Match(base).is(Field::ct_nw_proto, *rule.protocol);
  if (!limits_ports(rule)) return {match};
  // The userspace datapath shows no ports on a later fragment, not even its connection's.
  std::vector matches{later_fragment(match)};
  if (is_about_icmp(rule)) {
    matches.push_back(icmp_message(match, Field::ct_tp_src, Field::ct_tp_dst, rule));
    return matches;
  }
  add_port_range(matches, match, Field::ct_tp_dst, rule);
  if (rule.protocol == Protocol::sctp) {
    // The userspace datapath of Open vSwitch 3.1 tracks SCTP without its ports.
    const Match packet = Match(match).is(Field::ip_proto, Protocol::sctp).is(Field::ct_tp_dst, 0U);
    add_port_range(matches, Match(packet).is(Field::ct_state, 0U, ct_state::reply), Field::sctp_dst, rule);
    add_port_range(matches, Match(packet).is(Field::ct_state, ct_state::reply, ct_state::reply),
                   Field::sctp_src, rule);
  }
  return matches;
}

/// What a rule allows, by the packet alone. Nothing if a switch cannot see the protocol's ports.
std::vector<Match> match_packets(const Match& base, const model::SecurityRule& rule) {
  if (!rule.protocol) return {base};
  const bool v4 = rule.family == IpFamily::v4;
  const Match match = Match(base).is(Field::ip_proto, *rule.protocol);
  // A later fragment shows no ports, and in IPv6 no protocol.
  std::vector matches{later_fragment(v4 ? match : base)};
  if (is_about_icmp(rule)) {
    matches.push_back(v4 ? icmp_message(match, Field::icmp_type, Field::icmp_code, rule)
                         : icmp_message(match, Field::icmpv6_type, Field::icmpv6_code, rule));
  } else if (!limits_ports(rule)) {
    matches.push_back(match);
  } else if (rule.protocol == Protocol::tcp) {
    add_port_range(matches, match, Field::tcp_dst, rule);
  } else if (rule.protocol == Protocol::udp) {
    add_port_range(matches, match, Field::udp_dst, rule);
  } else if (rule.protocol == Protocol::sctp) {
    add_port_range(matches, match, Field::sctp_dst, rule);
  } else {
    return {};
  }
  return matches;
}

Match match_remote(const Lookup& lookup, const Prefix& prefix) {
  Match match = lookup.ingress ? filter::with(filter::ingress) : filter::with(0, filter::ingress);
  match.is(reg::filter, lookup.stateful ? filter::stateful : 0, filter::stateful);
  if (!lookup.stateful) return lookup.ingress ? match.ip_src(prefix) : match.ip_dst(prefix);
  const bool v4 = lookup.family == IpFamily::v4;
  const Field source = v4 ? Field::ct_nw_src : Field::ct_ipv6_src;
  const Field destination = v4 ? Field::ct_nw_dst : Field::ct_ipv6_dst;
  return match.is(Field::ct_state, ct_state::tracked, ct_state::tracked | ct_state::invalid)
      .ip(lookup.family)
      .in(lookup.ingress ? source : destination, prefix);
}

std::optional<InternalId> id_for(Derivation& d, const Uuid& group, std::string_view use) {
  if (const auto number =
          d.state.internal_ids.number_for(fmt::format("{} of security group {}", use, group))) {
    const InternalId id{static_cast<uint32_t>(*number)};
    d.security.named.emit(id, group);
    return id;
  }
  d.report<cause::no_group_id>(subject("security-group", group));
  return std::nullopt;
}

void activate_group(Derivation& d, const Uuid& id, const model::SecurityGroup& group) {
  if (const auto number = id_for(d, id, "rules"))
    d.security.groups.emit(id, {*number, group.stateful, group.closed});
}

void add_rule(Derivation& d, const Uuid& id, const model::SecurityRule& rule) {
  const Subject self = subject("security-group-rule", id);
  const ActiveGroup* group = d.security.groups.find(rule.group);
  if (group == nullptr)
    return d.report<cause::missing>(self, subject("security-group", rule.group), "security group");
  if (group->closed) return;
  const Lookup lookup{rule.family, rule.ingress, group->stateful};

  InternalId members;
  if (rule.remote_group && !d.security.groups.contains(*rule.remote_group))
    return d.report<cause::missing>(self, subject("security-group", *rule.remote_group), "security group");
  if (rule.address_group && !d.state.address_groups.contains(*rule.address_group))
    return d.report<cause::missing>(self, subject("address-group", *rule.address_group), "address group");
  if (const auto remote = rule.remote_group ? rule.remote_group : rule.address_group) {
    const auto number = id_for(d, *remote, "members");
    if (!number) return;
    members = *number;
    d.security.remotes.emit(group->id, members);
    d.security.lookups.emit(*remote, {members, lookup});
  }
  const Match base = match_remote(lookup, rule.remote_prefix.value_or(Prefix::any(rule.family)))
                         .is(reg::group, group->id)
                         .is(reg::remote_group, members);
  const auto matches = group->stateful ? match_connections(base, rule) : match_packets(base, rule);
  if (matches.empty()) d.report<cause::ports_unseen>(self);
  for (const Match& match : matches)
    Program(d, Scope::of(group->id))
        .add(table::group_rules, priority::usual, match, filter::add(filter::allowed));
}

void add_group(Derivation& d, const Uuid& /*id*/, const ActiveGroup& group) {
  Actions actions = Actions{}.set(reg::remote_group, 0U).resubmit(table::group_rules);
  for (const InternalId members : d.security.remotes.all(group.id))
    actions.set(reg::remote_group, members).resubmit(table::group_members);
  Program(d, Scope::of(group.id))
      .add(table::group, priority::usual, Match{}.is(reg::group, group.id), actions);
}

void add_addresses(Derivation& d, const Uuid& group, std::span<const Prefix> prefixes) {
  for (const auto& [members, lookup] : d.security.lookups.all(group)) {
    for (const Prefix& prefix : prefixes) {
      if (prefix.family() != lookup.family) continue;
      Program(d, Scope::of(members))
          .add(table::group_members, priority::usual,
               match_remote(lookup, prefix).is(reg::remote_group, members), go(table::group_rules));
    }
  }
}

void add_address_group(Derivation& d, const Uuid& id, const model::AddressGroup& group) {
  add_addresses(d, id, group.addresses);
}

/// As in Neutron, a port is a member whether or not it is plugged in, and so are its allowed address pairs.
void add_member(Derivation& d, const Uuid& /*id*/, const model::Port& port) {
  if (!port.security_groups) return;
  std::vector<Prefix> prefixes;
  prefixes.reserve(port.fixed_ips.size() + port.address_pairs.size());
  for (const model::FixedIp& fixed : port.fixed_ips) prefixes.push_back(Prefix::host(fixed.address));
  for (const model::AddressPair& pair : port.address_pairs) prefixes.push_back(pair.prefix);
  for (const Uuid& group : *port.security_groups) add_addresses(d, group, prefixes);
}

}  // namespace

uint32_t attach_groups(Derivation& d, const Uuid& port, const Location& at, std::span<const Uuid> groups) {
  std::set<ActiveGroup> present;
  for (const Uuid& id : groups) {
    if (const ActiveGroup* group = d.security.groups.find(id)) {
      present.insert(*group);
    } else {
      d.report<cause::port_without_group>(subject("port", port), subject("security-group", id));
    }
  }
  const bool stateful = std::ranges::any_of(present, &ActiveGroup::stateful);
  Actions actions;
  for (const ActiveGroup& group : present) {
    if (group.stateful != stateful) {
      d.report<cause::mixed_groups>(subject("port", port));
      continue;
    }
    actions.set(reg::group, group.id).resubmit(table::group);
    d.security.needed.emit({at.host, group.id});
  }
  Program(d, Scope::of(at.host)).add(table::port_groups, priority::usual, filter::at(at.ofport), actions);
  return filter::grouped | (stateful ? filter::stateful : 0);
}

void place_group(Derivation& d, HostId host, InternalId group) {
  d.outputs.placements.emit(host, Scope::of(group));
  for (const InternalId members : d.security.remotes.all(group))
    d.outputs.placements.emit(host, Scope::of(members));
}

void add_security_group_rules(Derivation& d) {
  Rules(d, "security groups")
      .writes(d.security.groups, d.security.lookups, d.security.named, d.security.remotes)
      .for_each_in(d.state.security_groups, activate_group)
      .for_each_in(d.state.security_rules, add_rule)
      .for_each_in(d.security.groups, add_group)
      .for_each_in(d.state.address_groups, add_address_group)
      .for_each_in(d.state.ports, add_member);
}

}  // namespace weft::net
