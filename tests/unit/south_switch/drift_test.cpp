#include <gmock/gmock.h>

#include "south/switch/difference.hpp"
#include "south_switch/rig.hpp"

namespace weft::south {
namespace {

class Drifting : public RealSwitch {
 protected:
  using Field = of::Field;

  static of::Entry flow_in(uint8_t table, uint16_t priority, const of::Actions& actions = {}) {
    return of::flow(table, priority, of::Match().is(Field::reg0, priority), actions);
  }
  void compare() {
    switches->refresh(id);
    sync_host();
  }
  std::string received() const {
    return run("ovs-appctl vlog/reopen; grep received: $OVS_LOGDIR/ovs-vswitchd.log");
  }
  void log_messages() const {
    run("ovs-appctl vlog/set vconn:file:dbg; ovs-appctl vlog/disable-rate-limit vconn");
  }
};

TEST_F(Drifting, EachKindOfDamageIsRepairedAndNamedWithoutAnAudit) {
  using enum Drift::Fault;
  options.audit_interval = std::chrono::hours(1);
  const of::Entry victim = flow_in(3, 1, of::Actions().resubmit(4));
  wanted = {victim, of::select_group(5, std::array{of::Actions().output(OfPort{1})}), of::meter(6, 10, 10)};
  join();
  const auto tables = [&] { return flows() + ofctl("dump-groups br-int") + ofctl("dump-meters br-int"); };
  const std::string right = tables();
  const std::string name = fmt::format("cookie={:#x},table=3,priority=1,reg0=0x1", victim.id);
  const std::string as_victim = fmt::format("cookie={},table=3,priority=1", victim.id);
  const std::vector<std::tuple<std::string, Drift::Fault, std::string>> cases = {
      {"ovs-ofctl del-flows br-int", missing, name},
      {"ovs-ofctl -O OpenFlow15 mod-flows br-int table=3,actions=drop", changed, name},
      {"ovs-ofctl add-flow br-int " + as_victim + ",reg0=1,hard_timeout=999,actions=resubmit:4", changed,
       name},
      {"echo '" + as_victim +
           ",reg0=2,actions=resubmit(,4)' | ovs-ofctl -O OpenFlow15 --bundle replace-flows br-int -",
       changed, name},
      {"ovs-ofctl add-flow br-int cookie=1,ip,nw_dst=10.0.0.0/8,actions=drop", added,
       "cookie=0x1,table=0,priority=32768,eth_type=0x800,ip_dst=10.0.0.0/255.0.0.0"},
      {"ovs-ofctl -O OpenFlow15 dump-groups br-int | sed -n 's/output:1/output:2/p' | "
       "ovs-ofctl -O OpenFlow15 mod-group br-int -",
       changed, "group 5"},
      {"ovs-ofctl -O OpenFlow15 del-meters br-int", missing, "meter 6"}};
  for (const auto& [damage, fault, what] : cases) {
    SCOPED_TRACE(damage);
    repairs.clear();
    run(damage);
    until([&] { return !repairs.empty(); });
    EXPECT_EQ(tables(), right);
    ASSERT_EQ(repairs.front().total(), 1U);
    EXPECT_EQ(repairs.front().examples.front().fault, fault);
    EXPECT_EQ(repairs.front().examples.front().what, what);
  }
}

TEST_F(Drifting, MoreChangesThanTheSwitchCanReportAreStillUndone) {
  options.audit_interval = std::chrono::hours(1);
  wanted = {flow_in(0, 1)};
  join();
  run("seq 10000 | sed 's/.*/reg1=&,actions=drop/' | ovs-ofctl -O OpenFlow15 --bundle add-flows br-int -");
  until([&] { return !repairs.empty(); });
  EXPECT_EQ(flows(), "priority=1,reg0=0x1 actions=drop");
  EXPECT_EQ(repairs.front().total(), 10000U);
  EXPECT_EQ(repairs.front().examples.size(), Drift::most_examples);
}

TEST_F(Drifting, WeftsOwnChangesAreNoDrift) {
  wanted = {flow_in(0, 1)};
  join();
  change({flow_in(0, 1)}, {flow_in(0, 2)});
  sync();
  // This one is not sent, since the tables are being read.
  switches->refresh(id);
  change({flow_in(0, 2)}, {flow_in(0, 3)});
  sync();
  EXPECT_EQ(flows(), "priority=3,reg0=0x3 actions=drop");
  EXPECT_EQ(times_asked, 2U);

  wanted = {flow_in(0, 4)};
  restart_weft();
  until([&] { return connected; });
  sync();
  EXPECT_THAT(repairs, testing::IsEmpty());
}

TEST_F(Drifting, EveryFieldAndActionComesBackAsItWasSent) {
  using enum IpFamily;
  using of::Actions;
  using of::Match;
  const auto context_of = [](Field field) {
    const std::string_view name = of::info(field).name;
    Match match;
    if (name.starts_with("ct_") && field > Field::ct_mark) match.is(Field::ct_state, 0x21, 0x21);
    if (name.starts_with("ct_tp")) match.is(Field::ct_nw_proto, 6);
    if (name.starts_with("mpls")) return match.is(Field::eth_type, 0x8847);
    if (name.starts_with("arp")) return match.arp();
    if (name.starts_with("nd_"))
      return match.icmp(v6, field == Field::nd_tll ? 136 : 135).is(Field::icmpv6_code, 0);
    if (name.contains("v6")) return match.ip(v6).is(Field::ip_proto, 58);
    const int protocol = name.starts_with("tcp")    ? 6
                         : name.starts_with("udp")  ? 17
                         : name.starts_with("sctp") ? 132
                                                    : 1;
    return field <= Field::vlan_vid ? match : match.ip(v4).is(Field::ip_proto, protocol);
  };
  const auto add = [&](const Match& match, const Actions& actions = {}) {
    wanted.push_back(of::flow(1, static_cast<uint16_t>(wanted.size()), match, actions));
  };
  for (size_t i = 0; i < of::field_count; ++i) {
    const auto field = static_cast<Field>(i);
    add(context_of(field).is(field, field == Field::vlan_vid   ? 0x1001
                                    : field == Field::eth_type ? 0x800
                                                               : 1));
  }
  for (const Field field : {Field::reg3, Field::metadata, Field::xxreg3, Field::eth_dst, Field::ip_frag,
                            Field::ipv6_dst, Field::tcp_dst, Field::ct_state, Field::ct_mark})
    add(context_of(field).is(field, 1, 1));
  add(Match().is(Field::vlan_vid, 0));
  add(context_of(Field::ct_nw_src).is(Field::ct_tp_src, 0));
  add(Match().ip(v4).is(Field::ip_frag, 1, 3));
  add(Match().is(Field::vlan_vid, of::vlan_present, of::vlan_present), Actions().pop_vlan());
  add(Match().is(Field::eth_type, 0x8847), Actions().pop_mpls(v6));
  const IpAddress address = IpAddress::parse("192.0.2.1").value();
  using Nat = of::Conntrack::Nat;
  for (const Actions& actions :
       {Actions().set(Field::reg0, 1).set(Field::reg1, 1, 3).set(Field::in_port, 0).set(Field::xxreg3, 1),
        Actions()
            .set(Field::tun_id, 1)
            .set(Field::tun_dst, address)
            .set(Field::ip_ttl, 9)
            .set(Field::metadata, 1),
        Actions()
            .move(Field::reg0, Field::tun_id)
            .move(Field::in_port, Field::reg1)
            .swap(Field::eth_src, Field::eth_dst),
        Actions().resubmit(2).output(OfPort{1}).output(of::in_port).output(Field::reg6).group(5),
        Actions().controller(6).controller(0).dec_ttl().push_vlan(5).ct_clear(),
        Actions().push_mpls().set(Field::mpls_label, 100), Actions().check_pkt_larger(1400, Field::reg0, 9),
        Actions().ct({.zone = Field::reg1, .commit = true, .force = true, .mark = Field::reg2}),
        Actions().ct({.zone = uint16_t{3}, .table = 4, .nat = Nat::existing}),
        Actions().ct({.commit = true, .nat = Nat::source, .nat_address = address})})
    add(Match().ip(v4), actions);
  wanted.push_back(of::meter(6, 10, 10));
  wanted.push_back(of::select_group(
      5, std::array{Actions().set(Field::reg1, 1).resubmit(2), Actions().output(OfPort{2})}));
  start_weft();
  point_at_weft();
  until([&] { return connected; });
  sync_host();
  ASSERT_THAT(status().problems, testing::IsEmpty());
  compare();
  for (const Drift& drift : repairs) {
    for (const Drift::Example& example : drift.examples) ADD_FAILURE() << example.what;
  }
}

TEST_F(Drifting, WithoutABundleAPortsFiltersComeFirstAndGoLast) {
  join();
  log_messages();
  const std::vector port = {flow_in(0, 1),   flow_in(210, 2), flow_in(51, 3),
                            flow_in(239, 4), flow_in(239, 5), flow_in(212, 6)};
  const of::Entry refused = flow_in(9, 9, of::Actions().group(99));
  change({}, {port[0], port[1], port[2], refused, port[3], port[4], port[5]});
  sync_host();
  switches->refresh(id);
  change(port, {});
  sync_host();
  ASSERT_EQ(flows(), "");

  const std::string log = received();
  const auto place_of = [&](const of::Entry& entry, std::string_view command) {
    const std::string cookie = fmt::format("cookie:{:#x}", entry.id);
    const auto lines = split(log, '\n');
    const auto line = std::ranges::find_if(lines, [&](std::string_view each) {
      return each.contains("received: OFPT_FLOW_MOD") && each.contains(command) && each.contains(cookie);
    });
    EXPECT_NE(line, lines.end());
    return line - lines.begin();
  };
  const std::array filters_first = {port[4], port[3], port[5], port[1], port[2], port[0]};
  for (size_t i = 1; i < filters_first.size(); ++i) {
    EXPECT_LT(place_of(filters_first[i - 1], "ADD"), place_of(filters_first[i], "ADD"));
    EXPECT_GT(place_of(filters_first[i - 1], "DEL"), place_of(filters_first[i], "DEL"));
  }
  EXPECT_THAT(repairs, testing::IsEmpty());
}

TEST(Steps, ALargeChangeBringsFiltersThenPortsThenOwnRoutesThenThoseOfPeers) {
  constexpr uint8_t route_table = 21;
  std::vector<of::Entry> entries;
  constexpr uint32_t learnt_routes = 60'000;
  entries.reserve(learnt_routes + 3);
  for (uint32_t i = 0; i < learnt_routes; ++i)
    entries.push_back(of::flow(route_table, 1, of::Match().is(of::Field::reg0, i), {}, true));
  for (const uint8_t table : {route_table, uint8_t{0}, uint8_t{210}})
    entries.push_back(of::flow(table, 7, {}, {}));
  std::vector<const of::Entry*> added;
  added.reserve(entries.size());
  for (const of::Entry& entry : entries) added.push_back(&entry);

  Bytes sent;
  for (const Bytes& piece : delta({}, added, 1, std::bitset<256>().set(route_table)).messages)
    sent.insert(sent.end(), piece.begin(), piece.end());
  std::vector<int> tables;
  size_t commits = 0;
  constexpr uint8_t bundle_control = 33;
  constexpr uint8_t bundle_add = 34;
  constexpr size_t table_offset = 40;
  for (size_t at = 0; at < sent.size(); at += ByteReader(ByteView(sent).subspan(at + 2)).u16()) {
    if (sent[at + 1] == bundle_add) tables.push_back(sent[at + table_offset]);
    commits += sent[at + 1] == bundle_control ? 1 : 0;
  }
  ASSERT_EQ(tables.size(), entries.size());
  EXPECT_THAT(std::span(tables).first(3), testing::ElementsAre(210, 0, route_table));
  EXPECT_GT(commits, 1);
}

}  // namespace
}  // namespace weft::south
