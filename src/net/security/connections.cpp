// What needs no rule, and connection tracking. Every packet, a reply too, is judged anew by the rules for the
// packet that opened its connection. So a change of rules or members acts at once, with nothing to flush.
#include "net/security/filter.hpp"
#include "wire/packet/dhcp.hpp"

namespace weft::net {
namespace {

// A connection's ct_mark is a hash of its port's id, and a bit for each way in which it was opened: a guest
// that routes sees one connection both come and go.
constexpr uint32_t opened_inward = 1;
constexpr uint32_t opened_outward = 2;
constexpr uint32_t owner_bits = ~(opened_inward | opened_outward);

Actions pass_filter(bool to_port) {
  return to_port ? go(table::egress) : Actions{}.ct_clear().resubmit(table::dispatch);
}

Actions judge_as(bool ingress) {
  return (ingress ? filter::add(filter::ingress) : Actions{})
      .resubmit(table::port_groups)
      .resubmit(table::filter_verdict);
}

Match heading(bool to_port, uint32_t set = 0, uint32_t clear = 0) {
  return to_port ? filter::with(set | filter::to_port, clear) : filter::with(set, clear | filter::to_port);
}

/// What Neutron lets through whatever the rules say: all that a guest needs to get and keep its addresses.
std::vector<Match> always_allowed(bool to_port) {
  using namespace icmpv6;
  std::vector<uint8_t> types{neighbor_solicitation, neighbor_advertisement, listener_query};
  if (to_port) {
    types.push_back(router_advertisement);
  } else {
    types.insert(types.end(), {router_solicitation, listener_report, listener_done, listener_report_v2});
  }
  std::vector matches{Match{}.arp()};
  if (!to_port) matches.push_back(Match{}.is(Field::eth_type, packet::EtherType::rarp));
  for (const uint8_t type : types) matches.push_back(Match{}.icmp(IpFamily::v6, type));
  for (const IpFamily family : ip_families) {
    const uint16_t client = packet::dhcp_client_port(family);
    const uint16_t server = packet::dhcp_server_port(family);
    matches.push_back(
        udp_to(family, to_port ? client : server).is(Field::udp_src, to_port ? server : client));
  }
  return matches;
}

void add_filter_entrance(const Program& all, bool to_port) {
  const uint8_t here = to_port ? table::filter_to_port : table::filter_from_port;
  for (const Match& match : always_allowed(to_port))
    all.add(here, priority::usual, match, pass_filter(to_port));
  // NAT may have tracked the packet in another zone, or a router's echo reply in this one.
  const Actions track = Actions{}.ct_clear().ct({.zone = reg::filter, .table = table::connection_owner});
  for (const IpFamily family : ip_families) {
    all.add(here, priority::stateful, filter::with(filter::stateful).ip(family), track);
    all.add(here, priority::stateless, Match{}.ip(family), judge_as(to_port));
    // Conntrack forks the pipeline, which gives each stateless port of a flood 4,096 resubmits of its own.
    if (to_port) all.add(here, priority::stateless_flood, multicast().ip(family), track);
  }
}

void add_connection_states(const Program& all, bool to_port) {
  using namespace ct_state;
  const auto in_state = [](Match match, uint32_t set, uint32_t clear) {
    return match.is(Field::ct_state, set | tracked, set | clear | tracked | invalid);
  };
  const auto opened = [](bool ingress) { return ingress ? opened_inward : opened_outward; };

  for (const bool is_reply : {false, true}) {
    const bool ingress = to_port != is_reply;
    all.add(table::connection, priority::usual,
            in_state(heading(to_port, filter::known), is_reply ? reply : 0, reply)
                .is(Field::ct_mark, opened(ingress), opened(ingress)),
            judge_as(ingress));
  }
  all.add(table::connection, priority::first_packet, in_state(heading(to_port), 0, reply | related),
          filter::add(filter::commit)
              .set(reg::connection_mark, opened(to_port), opened(to_port))
              .append(judge_as(to_port)));

  all.add(table::filter_verdict, priority::verdict, heading(to_port, filter::allowed, filter::commit),
          pass_filter(to_port));
  for (const IpFamily family : ip_families) {
    all.add(table::filter_verdict, priority::verdict,
            heading(to_port, filter::allowed | filter::commit).ip(family),
            go(table::connection_rate)
                .ct({.zone = reg::filter, .commit = true, .mark = reg::connection_mark})
                .append(pass_filter(to_port)));
  }
}

/// A packet that only looks like a reply starts its connection afresh, and is judged as new.
void add_restarts(const Program& all, IpFamily family) {
  using namespace ct_state;
  const auto replies = [&](Match match) {
    return match.ip(family).is(Field::ct_state, tracked | reply, tracked | reply | related | invalid);
  };
  const Actions restart =
      Actions{}
          .set(reg::filter, 0U, filter::known | filter::ingress)
          .set(reg::connection_mark, 0U, ~owner_bits)
          .ct({.zone = reg::filter, .commit = true, .force = true, .table = table::connection_owner});
  // The connection is an earlier port's, or was opened from the packet's own side with a forged source.
  all.add(table::connection, priority::false_reply, replies({}), restart);
  // A protocol without ports has one connection for two addresses. If that stayed after losing its rule, it
  // would block what other rules allow for as long as either side kept sending.
  all.add(table::filter_verdict, priority::lost_its_rule,
          replies(filter::with(filter::stateful))
              .is(Field::ct_tp_src, 0U)
              .is(Field::ct_tp_dst, 0U)
              .is(Field::ip_frag, 0U, fragment::later),
          restart);
}

}  // namespace

void add_filter_base(const Program& all) {
  all.add(table::filter_from_port, priority::refused, flags(flag::forbidden), {});
  all.add(table::filter_from_port, priority::no_groups, filter::with(0, filter::grouped),
          go(table::dispatch));
  for (const bool to_port : {false, true}) {
    add_filter_entrance(all, to_port);
    add_connection_states(all, to_port);
  }
  all.add(table::connection_owner, priority::miss, {}, go(table::connection));
  all.add(table::connection, priority::untracked, filter::with(0, filter::stateful), judge_as(true));
  for (const IpFamily family : ip_families) add_restarts(all, family);
  // Once a rule has allowed the packet, no more are looked at, which keeps the datapath's flows wide.
  for (const uint8_t later : {table::group, table::group_members})
    all.add(later, priority::already_allowed, filter::with(filter::allowed), {});
}

Actions own_connections(const Program& host, const Uuid& port, OfPort ofport) {
  const uint32_t owner = static_cast<uint32_t>(hash_of(port)) & owner_bits;
  host.add(table::connection_owner, priority::usual, filter::at(ofport).is(Field::ct_mark, owner, owner_bits),
           filter::add(filter::known).move(Field::ct_mark, reg::connection_mark).resubmit(table::connection));
  return Actions{}.set(reg::connection_mark, owner);
}

}  // namespace weft::net
