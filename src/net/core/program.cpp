#include "net/core/program.hpp"

#include <bit>

#include "wire/packet/dhcp.hpp"
#include "wire/packet/frame.hpp"

namespace weft::net {

Rules& Rules::on_every_host(void (*add_flows)(const Program&)) {
  return for_each_in(d_->always_,
                     [add_flows](Derivation& d, Only) { add_flows(Program(d, Scope::everywhere())); });
}

void Program::add(uint8_t table, uint16_t priority, const Match& match, const Actions& actions) const {
  d_->outputs.entries.emit(scope_, of::flow(table, priority, match, actions, learnt_));
}

void Program::add_punt(uint16_t priority, const Match& match, uint32_t meter, uint32_t rate) const {
  d_->outputs.entries.emit(scope_, of::meter(meter, rate, 2 * rate));
  add(table::punt, priority, match, Actions{}.controller(meter));
}

void Program::add_fan_out(uint8_t table, const Match& match, const Actions& before,
                          std::span<const Actions> steps) const {
  // A flow must fit one OpenFlow message, so a long list becomes a flow that calls one flow for each slice.
  std::vector<Actions> slices(1);
  for (const Actions& step : steps) {
    if (slices.back().bytes().size() > of::max_body_size / 2) slices.emplace_back();
    slices.back().append(step);
  }
  Actions all = before;
  if (slices.size() == 1) {
    all.append(slices.front());
  } else {
    for (uint32_t number = 1; number <= slices.size(); ++number) {
      add(table, priority::list_slice, Match(match).is(reg::slice, number), slices[number - 1]);
      all.set(reg::slice, number).resubmit(table);
    }
    all.set(reg::slice, 0U);
  }
  add(table, priority::whole_list, match, all);
}

// A switch drops a packet whose datapath actions pass 64 KiB, which is about 780 tunnel outputs. It starts a
// new list when it recirculates a packet, and it does that to hash one for a group.
void Program::add_tunnel_fan_out(uint8_t table, const Match& match, const Actions& before,
                                 std::span<const Actions> steps) const {
  constexpr size_t tunnels_per_slice = 200;
  std::vector<Actions> slices(1);
  for (size_t i = 0; i < steps.size(); ++i) {
    if (i > 0 && i % tunnels_per_slice == 0) slices.emplace_back();
    slices.back().append(steps[i]);
  }
  if (slices.size() == 1)
    return add(table, priority::whole_list, match, Actions(before).append(slices.front()));

  // Recirculating would end the calling flow too, unless it happens within the bucket of another group.
  constexpr uint32_t unhashed = 1U << 16;
  const Actions fork = add_group(std::vector(1, go(table)), of::Selection::earlier_hash);
  const Actions recirculate = add_group(std::vector(2, go(table)), of::Selection::dp_hash);
  Actions calls = before;
  for (uint32_t number = 1; number <= slices.size(); ++number) {
    calls.set(reg::slice, number | unhashed).append(fork);
    add(table, priority::list_slice, Match(match).is(reg::slice, number | unhashed),
        Actions{}.set(reg::slice, number).append(recirculate));
    add(table, priority::list_slice, Match(match).is(reg::slice, number), slices[number - 1]);
  }
  add(table, priority::whole_list, match, calls.set(reg::slice, 0U));
}

namespace {

/// What stays the same about a hop when a guest migrates, or a gateway changes its label.
uint64_t identity_of(const Hop& hop) {
  if (const auto* neighbor = std::get_if<ToNeighbor>(&hop)) return hash_of(neighbor->destination);
  if (const auto* mpls = std::get_if<ToMpls>(&hop)) return hash_of(mpls->gateway);
  if (const auto* vxlan = std::get_if<ToVxlan>(&hop)) return hash_of(vxlan->gateway);
  return hash_of(forward(hop).bytes());
}

}  // namespace

Actions Program::choose_among(std::span<const Hop> hops, of::Selection selection) const {
  if (hops.size() == 1) return forward(hops.front());
  std::vector<std::pair<uint64_t, Actions>> choices;
  for (const Hop& hop : hops) choices.emplace_back(identity_of(hop), forward(hop));
  return choose_by_identity(choices, selection);
}

Actions Program::choose_by_identity(std::span<const std::pair<uint64_t, Actions>> choices,
                                    of::Selection selection) const {
  std::vector<Actions> buckets;
  std::vector<uint32_t> ids;
  for (const auto& [identity, bucket] : choices) {
    buckets.push_back(bucket);
    auto id = static_cast<uint32_t>(identity >> 33);
    while (std::ranges::count(ids, id) != 0) ++id;
    ids.push_back(id);
  }
  // A dp_hash group shares its hash values out anew when a bucket goes, so one is used only to make the hash.
  Actions actions = selection == of::Selection::earlier_hash
                        ? add_group(std::vector<Actions>(2), of::Selection::dp_hash)
                        : Actions{};
  return actions.append(add_group(buckets, selection, ids));
}

Actions Program::add_group(std::span<const Actions> buckets, of::Selection selection,
                           std::span<const uint32_t> ids) const {
  // A group is named by its content, so routes with the same paths share it and it is never modified.
  uint64_t content = hash_of(learnt_, hash_of(scope_, std::to_underlying(selection)));
  for (const Actions& bucket : buckets) content = hash_of(bucket.bytes(), content);
  const auto id = d_->state.group_ids.number_for(fmt::format("{:016x}", content));
  if (!id) return buckets.front();
  d_->outputs.entries.emit(scope_, of::select_group(static_cast<uint32_t>(*id), buckets, selection, ids));
  return Actions{}.group(static_cast<uint32_t>(*id));
}

Actions Program::fail_over(const Actions& connected, const Actions& alone) const {
  const uint64_t content = hash_of(connected.bytes(), hash_of(alone.bytes(), hash_of(scope_)));
  const auto id = d_->state.group_ids.number_for(fmt::format("failover {:016x}", content));
  if (!id) return connected;
  d_->outputs.entries.emit(
      scope_, of::failover_group(static_cast<uint32_t>(*id), connected, alone, model::vxlan_port));
  return Actions{}.group(static_cast<uint32_t>(*id));
}

Actions meter_connections(Derivation& d, HostId host, uint32_t zone) {
  const unsigned rate = d.options.connection_rate;
  if (rate == 0 || d.state.hosts.find(host)->limits_zones) return {};
  d.outputs.entries.emit(Scope::of(host), of::meter(connection_meter(zone), rate, 2 * rate));
  return Actions{}.meter(connection_meter(zone));
}

void check_flood_size(Derivation& d, const Uuid& network, size_t tunnel_ends) {
  constexpr size_t most_tested = 2048;
  if (tunnel_ends <= most_tested) return;
  d.report<cause::flood_too_large>(subject("network", network), most_tested);
}

Match multicast(Match match) {
  const Mac group_bit{{1, 0, 0, 0, 0, 0}};
  return match.is(Field::eth_dst, group_bit, group_bit);
}

std::array<Match, 3> address_resolution(const Match& match) {
  return {Match(match).arp(), Match(match).icmp(IpFamily::v6, icmpv6::neighbor_solicitation),
          Match(match).icmp(IpFamily::v6, icmpv6::neighbor_advertisement)};
}

Match tagged() { return Match{}.is(Field::vlan_vid, of::vlan_present, of::vlan_present); }

Match udp_to(IpFamily family, uint16_t port, Match match) {
  return match.ip(family).is(Field::ip_proto, packet::Protocol::udp).is(Field::udp_dst, port);
}

std::vector<Match> port_range(const Match& base, Field field, uint16_t first, uint16_t last) {
  std::vector<Match> matches;
  for (uint32_t start = first; start <= last;) {
    const uint32_t size =
        std::min(std::bit_floor(last + 1U - start), 1U << std::countr_zero(start | 0x10000U));
    matches.push_back(Match(base).is(field, start, ~(size - 1)));
    start += size;
  }
  return matches;
}

Match dhcp_request(IpFamily family, Match match) {
  return udp_to(family, packet::dhcp_server_port(family),
                match.is(Field::udp_src, packet::dhcp_client_port(family)));
}

namespace {

Actions address_to(const Location& at) {
  return Actions{}.set(reg::tep, at.tep).set(reg::vni, at.vni).set(reg::out_port, at.ofport);
}

struct Forward {
  Actions operator()(const ToRouter& /*unused*/) const { return go(table::router_echo); }
  Actions operator()(const ToNeighbor& hop) const {
    Actions actions = hop.at ? address_to(*hop.at) : Actions{}.set(reg::tep, 0U);
    return actions.set(Field::eth_src, hop.source)
        .set(Field::eth_dst, hop.destination)
        .set(reg::network, hop.network)
        .set(reg::out_mtu, hop.mtu)
        .resubmit(table::size);
  }
  Actions operator()(const ToSubnet& hop) const {
    return Actions{}
        .set(reg::network, hop.network)
        .append(hop.learns ? punt(Punt::resolve) : unreachable(Unreachable::address));
  }
  Actions operator()(const ToOtherRouter& hop) const {
    return enter_vrf(hop.vrf)
        .set(reg::router, hop.router)
        .append(mark(0, flag::inbound | flag::crossed | flag::prefer_local | flag::local_only))
        .resubmit(hop.to_gateway ? table::way_out : table::next_router);
  }
  Actions operator()(const ToNat& hop) const {
    return Actions{}.set(reg::vrf, hop.vrf).set(reg::tep, hop.tep).resubmit(table::nat_in);
  }
  Actions operator()(const ToMpls& hop) const {
    Actions actions =
        Actions{}.push_mpls().set(Field::mpls_label, hop.label).set(Field::tun_dst, hop.gateway);
    return hop.udp ? actions.resubmit(table::mpls_tunnel) : actions.output(model::gre_port);
  }
  Actions operator()(const ToVxlan& hop) const {
    return Actions{}
        .set(Field::eth_dst, hop.router_mac)
        .set(reg::tep, hop.gateway)
        .set(reg::vni, hop.vni)
        .resubmit(table::routed_tunnel);
  }
};

}  // namespace

Actions deliver_to(const Location& at) { return address_to(at).resubmit(table::deliver); }

Actions enter_vrf(InternalId vrf) {
  return Actions{}.set(reg::vrf, vrf).set(reg::home_vrf, vrf).set(Field::in_port, 0U);
}

Actions forward(const Hop& hop) { return std::visit(Forward{}, hop); }

}  // namespace weft::net
