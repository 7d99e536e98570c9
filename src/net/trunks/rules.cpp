// Which trunk each port is in, and the flows that tag and untag a subport's frames.
#include "net/nat/mapping.hpp"
#include "net/trunks/flows.hpp"

namespace weft::net {
namespace {

constexpr Cause in_other_trunk = conflict("port {} is already in trunk {}");
constexpr Cause no_subport_number = waiting("no conntrack zone is left for a subport");

/// As in_port, which no interface has: the frame comes from a subport, and has not been routed.
constexpr OfPort from_subport{65003};
/// A switch reads one tag. To it, a second looks like one of these protocols.
constexpr std::array tag_types{0x8100U, 0x88a8U};

void claim_trunk_ports(Derivation& d, const Uuid& id, const model::Trunk& trunk) {
  const auto claim = [&](const Uuid& port, uint16_t vlan) {
    const Ref member{Kind::port, port};
    if (!d.state.ports.contains(port)) report_missing(d, subject("trunk", id), member);
    d.trunks.claims.emit(
        port, {seniority(d, fmt::format("trunk {}", id), member.to_string()), {id, trunk.parent, vlan}});
  };
  claim(trunk.parent, 0);
  for (const auto& [vlan, port] : trunk.subports) claim(port, vlan);
}

void award_trunk_port(Derivation& d, const Uuid& port, const Values<Claim<TrunkMember>>& claims) {
  const TrunkMember& first = claims.front().by;
  if (d.trunks.claims.find(first.parent)->by.trunk == first.trunk) d.trunks.members.emit(port, first);
  for (const auto& [since, other] : claims) {
    if (other != first)
      d.report<in_other_trunk>(subject("trunk", other.trunk), port, subject("trunk", first.trunk));
  }
}

}  // namespace

std::optional<OfPort> subport_number(Derivation& d, const Uuid& port) {
  if (const auto zone = zone_for(d, fmt::format("subport {}", port))) return OfPort{*zone};
  d.report<no_subport_number>(subject("port", port));
  return std::nullopt;
}

void add_parent_port(const Program& host, OfPort port) {
  host.add(table::classify, priority::stray_tag, tagged().is(Field::in_port, port), {});
  // A tagged frame from the parent's network would pass for one of a subport's.
  host.add(table::egress, priority::kept_from_port, tagged().is(reg::out_port, port), {});
  for (const unsigned type : tag_types) {
    host.add(table::egress, priority::kept_from_port,
             Match{}.is(reg::out_port, port).is(Field::eth_type, type), {});
    host.add(table::classify, priority::nested_tag,
             Match{}.is(Field::in_port, port).is(Field::eth_type, type), {});
  }
}

Actions add_subport(const Program& host, const Binding& port, const Actions& admit) {
  const OfPort number = port.at.ofport;
  host.add(table::classify, priority::subport,
           Match{}.is(Field::in_port, port.interface).is(Field::vlan_vid, of::vlan_present | port.vlan),
           Actions{}.pop_vlan().set(Field::in_port, from_subport).append(admit));
  host.add(table::egress, priority::kept_from_port,
           Match{}.is(Field::in_port, from_subport).is(reg::in_port, number).is(reg::out_port, number), {});
  host.add(table::reply, priority::reply_to_subport, flags(flag::from_guest).is(reg::in_port, number),
           Actions{}.set(Field::in_port, 0U).set(reg::out_port, number).resubmit(table::egress));
  return Actions{}.set(Field::in_port, 0U).push_vlan(port.vlan).output(port.interface);
}

void add_trunk_rules(Derivation& d) {
  Rules(d, "trunks")
      .writes(d.trunks.claims, d.trunks.members, d.problems.conflicts)
      .for_each_in(d.state.trunks, claim_trunk_ports)
      .for_each_in(d.trunks.claims, award_trunk_port);
}

}  // namespace weft::net
