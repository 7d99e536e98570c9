#include <gmock/gmock.h>

#include "io/stream.hpp"
#include "south_switch/rig.hpp"

namespace weft::south {
namespace {

using of::Actions;
using of::Field;
using of::Match;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

of::Entry plain(uint16_t priority, const Actions& actions = {}, bool learnt = false) {
  return of::flow(0, priority, Match().is(Field::reg0, priority), actions, learnt);
}

of::Entry group_to(uint32_t group, uint32_t port) {
  return of::select_group(group, std::array{Actions().set(Field::reg1, port).output(OfPort{port})});
}

TEST_F(RealSwitch, ANewHostGetsItsBridgeTunnelsAndFlows) {
  vsctl("add-br br-phy -- set Bridge br-phy datapath_type=dummy");
  wanted = {plain(1, Actions().group(5).controller(6)), group_to(5, 1), of::meter(6, 10, 10)};
  bfd_peers = {Ipv4::parse("192.0.2.2").value()};
  join();

  EXPECT_THAT(host.names, ElementsAre("node.example.org", "node", "one"));
  EXPECT_EQ(host.tep, Ipv4::parse("192.0.2.1").value());
  EXPECT_TRUE(host.answers_nd);
  EXPECT_EQ(vsctl("get Bridge br-int datapath_type fail_mode datapath_id"),
            fmt::format("dummy\nsecure\n\"{:016x}\"", id.value));
  EXPECT_EQ(vsctl("get Interface weft-vxlan ofport options"),
            "65001\n{key=flow, local_ip=\"192.0.2.1\", remote_ip=flow}");
  EXPECT_EQ(vsctl("get Interface weft-gre ofport options"),
            "65002\n{in_key=flow, local_ip=\"192.0.2.1\", packet_type=legacy_l3, remote_ip=flow}");
  EXPECT_EQ(vsctl("get Interface weft-bc0000202 ofport bfd:min_tx bfd_status:state"), "32768\n\"100\"\ndown");
  EXPECT_EQ(bfd_reports, 0U);
  EXPECT_EQ(flows(), "priority=1,reg0=0x1 actions=group:5,controller(meter_id=6)");
  EXPECT_TRUE(status().in_sync);
  EXPECT_EQ(status().flows, 1U);
  EXPECT_THAT(status().problems, IsEmpty());
  EXPECT_EQ(status().last_error, "");

  bfd_peers.clear();
  vsctl("set Open_vSwitch . other_config:local_ip=192.0.2.9");
  until([&] { return host.tep == Ipv4::parse("192.0.2.9").value(); });
  sync();
  EXPECT_EQ(vsctl("list-ports br-int"), "weft-gre\nweft-vxlan");
  EXPECT_EQ(vsctl("get Interface weft-gre options:local_ip"), "\"192.0.2.9\"");
}

TEST_F(RealSwitch, AnExistingBridgeKeepsItsIdAndItsOperatorsPorts) {
  vsctl(
      "add-br mine -- add-port mine theirs -- set Open_vSwitch . external_ids:br-name=mine "
      "external_ids:transport-zone=west");
  const std::string before = vsctl("get Bridge mine datapath_id");
  join();
  EXPECT_EQ(fmt::format("\"{:016x}\"", id.value), before);
  EXPECT_EQ(vsctl("get Bridge mine other_config:datapath-id"), before);
  EXPECT_EQ(host.transport_zone, "west");
  EXPECT_EQ(vsctl("list-br"), "mine");
  EXPECT_EQ(vsctl("list-ports mine"), "theirs\nweft-gre\nweft-vxlan");

  const HostId first = id;
  wanted = {plain(1)};
  vsctl("del-br mine");
  until([&] { return !connected; });
  until([&] { return connected; });
  sync();
  EXPECT_EQ(id, first);
  EXPECT_THAT(ofctl("dump-flows mine"), HasSubstr("priority=1"));
}

TEST_F(RealSwitch, ProviderMappingsComeAndGo) {
  vsctl(
      "add-br br-ex -- add-br br-int -- add-port br-int there -- set Interface there ofport_request=77 -- "
      "set Open_vSwitch . other_config:provider_mappings=a:br-ex,b:eth9,c:there,d:br-later,junk");
  join();
  EXPECT_EQ(vsctl("list-ports br-int"), "eth9\nthere\nweft-gre\nweft-to-br-ex\nweft-vxlan");
  EXPECT_EQ(vsctl("get Interface weft-from-br-ex options:peer"), "weft-to-br-ex");
  EXPECT_EQ(host.provider_ports.size(), 3U);
  EXPECT_EQ(host.provider_ports["a"].to_string(), vsctl("get Interface weft-to-br-ex ofport"));
  EXPECT_EQ(host.provider_ports["c"], OfPort{77});
  EXPECT_THAT(status().problems, ElementsAre(HasSubstr("no such bridge"), HasSubstr("junk")));

  vsctl("add-br br-later");
  until([&] { return host.provider_ports.contains("d"); });

  vsctl("remove Open_vSwitch . other_config provider_mappings");
  until([&] { return host.provider_ports.empty(); });
  sync();
  EXPECT_EQ(vsctl("list-ports br-int"), "there\nweft-gre\nweft-vxlan");
  EXPECT_EQ(vsctl("list-ports br-ex"), "");
  EXPECT_THAT(status().problems, IsEmpty());
}

TEST_F(RealSwitch, PlugsSurviveRestartsOfBothDaemons) {
  wanted = {plain(1)};
  join();
  const Uuid port = Uuid::random();
  vsctl(fmt::format("add-br other -- add-port other stray -- set Interface stray external_ids:iface-id={}",
                    Uuid::random()));
  vsctl(fmt::format("add-port br-int tap -- set Interface tap ofport_request=5 external_ids:iface-id={}",
                    port));
  until([&] { return !plugs.empty(); });
  EXPECT_EQ(plugs, (Plugs{{port, OfPort{5}}}));

  vswitchd.reset();
  until([&] { return !connected; });
  start_vswitchd();
  sync();
  EXPECT_EQ(flows(), "priority=1,reg0=0x1 actions=drop");

  database.reset();
  until([&] { return !status().ovsdb_connected; });
  // Without its database, ovs-vswitchd does not read OpenFlow either.
  change({}, {plain(2)});
  start_database();
  until([&] { return status().ovsdb_connected; });
  sync();
  EXPECT_THAT(flows(), HasSubstr("priority=2"));
  EXPECT_EQ(unplugs, 0U);

  vsctl("del-port tap");
  until([&] { return plugs.empty(); });
}

TEST_F(RealSwitch, UpdatesReplaceAndRemove) {
  const of::Entry user = plain(1, Actions().group(5));
  wanted = {user, plain(2), group_to(5, 1), of::meter(6, 10, 10)};
  join();
  change({plain(2), group_to(5, 1), of::meter(6, 10, 10)},
         {plain(2, Actions().resubmit(9)), group_to(5, 2), of::meter(6, 20, 10)});
  sync();
  EXPECT_EQ(flows(), "priority=2,reg0=0x2 actions=resubmit(,9)\npriority=1,reg0=0x1 actions=group:5");
  EXPECT_THAT(ofctl("dump-groups br-int"), HasSubstr("output:2"));
  EXPECT_THAT(ofctl("dump-meters br-int"), HasSubstr("rate=20"));

  change(std::vector(wanted), {plain(1)});
  sync_host();
  EXPECT_EQ(flows(), "priority=1,reg0=0x1 actions=drop");
  EXPECT_THAT(ofctl("dump-groups br-int"), Not(HasSubstr("group_id")));
  EXPECT_THAT(ofctl("dump-meters br-int"), Not(HasSubstr("meter=")));
  EXPECT_EQ(status().last_error, "");
  EXPECT_EQ(times_asked, 1U);
}

TEST_F(RealSwitch, ARestartOfWeftChangesNothing) {
  wanted = {group_to(5, 1), of::meter(6, 10, 10)};
  for (uint16_t i = 1; i <= 3000; ++i) wanted.push_back(plain(i, Actions().group(5)));
  join();
  run("ovs-appctl vlog/set vconn:file:dbg; ovs-appctl vlog/disable-rate-limit vconn");
  const std::string configuration = vsctl("get Open_vSwitch . next_cfg");
  derived = false;
  restart_weft();
  until([&] { return times_asked > 3; });
  EXPECT_FALSE(status().in_sync);
  derived = true;
  sync();
  EXPECT_EQ(status().flows, 3000U);
  EXPECT_EQ(vsctl("get Open_vSwitch . next_cfg"), configuration);
  const std::string received = run("ovs-appctl vlog/reopen; grep received: $OVS_LOGDIR/ovs-vswitchd.log");
  EXPECT_THAT(received, HasSubstr("OFPT_BARRIER_REQUEST"));
  EXPECT_THAT(received, Not(testing::ContainsRegex("_MOD|BUNDLE")));
}

TEST_F(RealSwitch, LearntFlowsAreHeldUntilReleased) {
  wanted = {plain(1), plain(2, Actions().group(5), true), group_to(5, 1)};
  join();
  wanted.clear();
  restart_weft();
  switches->hold_learnt(true);
  until([&] { return connected; });
  sync();
  EXPECT_EQ(flows(), "priority=2,reg0=0x2 actions=group:5");
  switches->hold_learnt(false);
  sync();
  EXPECT_EQ(flows(), "");
  EXPECT_THAT(ofctl("dump-groups br-int"), Not(HasSubstr("group_id")));
}

TEST_F(RealSwitch, DriftIsRepaired) {
  options.audit_interval = std::chrono::milliseconds(20);
  wanted = {plain(1), plain(2, Actions().group(5)), group_to(5, 1)};
  join();
  const std::string right = flows();
  for (const std::string& damage :
       {std::string("add-flow br-int table=7,actions=drop"), std::string("del-groups br-int"),
        std::string("add-flow br-int priority=1,reg0=1,actions=normal"),
        fmt::format("add-flow br-int cookie={},priority=9,actions=normal", plain(1).id)}) {
    ofctl(damage);
    until([&] { return flows() == right; });
  }
  ofctl("mod-group br-int group_id=5,type=select,bucket=output:9");
  until([&] { return ofctl("dump-groups br-int").contains("output:1"); });
  EXPECT_EQ(status().last_error, "");
}

TEST_F(RealSwitch, ARefusedEntryIsReportedAndBlocksNothingElse) {
  join();
  Actions endless;
  for (int i = 0; i < 5000; ++i) endless.resubmit(1);
  // The first is refused when the bundle is committed, the second when it is added, and the third by us.
  const std::vector bad = {plain(7, Actions().group(99)), plain(8, Actions().dec_ttl()), plain(9, endless)};
  for (const of::Entry& entry : bad) {
    change({}, {entry, plain(1)});
    sync_host();
    EXPECT_EQ(flows(), "priority=1,reg0=0x1 actions=drop");
    EXPECT_THAT(status().problems, ElementsAre(HasSubstr(fmt::format("{:#x}", entry.id))));
    EXPECT_FALSE(status().in_sync);

    bool confirmed = false;
    const auto wait = switches->when_confirmed([&] { confirmed = true; });
    change({plain(1)}, {});
    sync_host();
    EXPECT_EQ(flows(), "");
    EXPECT_FALSE(confirmed);

    change({entry}, {});
    until([&] { return confirmed; });
    EXPECT_THAT(status().problems, IsEmpty());
    EXPECT_THAT(status().last_error, HasSubstr(fmt::format("{:#x}", entry.id)));
  }
}

TEST_F(RealSwitch, ASwitchThatFallsBehindIsReconciled) {
  options.queue_limit = 1000;
  join();
  for (uint16_t i = 1; i <= 200; ++i) change({}, {plain(i)});
  bool cancelled_ran = false;
  switches->when_confirmed([&] { cancelled_ran = true; }).reset();
  sync();
  EXPECT_THAT(status().last_error, HasSubstr("behind"));
  EXPECT_THAT(ofctl("dump-aggregate br-int"), HasSubstr("flow_count=200"));
  EXPECT_FALSE(cancelled_ran);
}

TEST_F(RealSwitch, APacketGoesOutAndComesBackWithItsPipelineFields) {
  const Ipv4 source = Ipv4::parse("192.0.2.7").value();
  wanted = {of::meter(6, 100, 100), of::flow(3, 1, {}, Actions().controller(6))};
  join();
  Bytes frame(1400, 0x42);
  switches->packet_out(id, frame,
                       Actions()
                           .set(Field::metadata, 0x1122334455667788)
                           .set(Field::reg0, 1)
                           .set(Field::reg1, 2)
                           .set(Field::reg15, 3)
                           .set(Field::tun_id, 4)
                           .set(Field::tun_src, source)
                           .set(Field::tun_dst, source)
                           .set(Field::in_port, model::vxlan_port)
                           .resubmit(3));
  until([&] { return !packets.empty(); });
  const of::PacketIn& packet = packets.front();
  EXPECT_EQ(packet.packet, frame);
  const std::map<Field, uint64_t> fields = {{Field::metadata, 0x1122334455667788},
                                            {Field::reg0, 1},
                                            {Field::reg1, 2},
                                            {Field::reg14, 0},
                                            {Field::reg15, 3},
                                            {Field::tun_id, 4},
                                            {Field::tun_src, source.number()},
                                            {Field::in_port, 65001}};
  for (const auto& [field, value] : fields) EXPECT_EQ(packet.field(field), value) << of::info(field).name;
}

TEST_F(RealSwitch, ABridgeThatNoDatabaseAnnouncedGetsNoFlows) {
  wanted = {plain(1)};
  start_weft();
  vsctl(fmt::format("add-br br-int -- set-fail-mode br-int secure -- set-controller br-int tcp:{}",
                    options.openflow));
  until([&] { return !switches->status().empty(); });
  sync();
  EXPECT_FALSE(connected);
  EXPECT_EQ(flows(), "");
  EXPECT_THAT(status().problems, ElementsAre(HasSubstr("no flows")));

  const std::string controller = vsctl("get Bridge br-int controller");
  point_at_weft();
  until([&] { return connected; });
  sync();
  EXPECT_EQ(flows(), "priority=1,reg0=0x1 actions=drop");
  EXPECT_EQ(vsctl("get Bridge br-int controller"), controller);
}

TEST_F(RealSwitch, AFrozenHostIsDropped) {
  options.probe_interval = std::chrono::milliseconds(200);
  join();
  vswitchd->signal(SIGSTOP);
  database->signal(SIGSTOP);
  until([&] { return switches->status().empty(); });
  EXPECT_FALSE(connected);
  vswitchd->signal(SIGCONT);
  database->signal(SIGCONT);
  until([&] { return connected; });
}

TEST_F(RealSwitch, GarbageOnEitherPortEndsOnlyThatConnection) {
  join();
  for (const Endpoint& port : {options.ovsdb, options.openflow}) {
    std::unique_ptr<io::Stream> stream;
    bool ended = false;
    const auto dial = io::Dial::start(loop, port, {}, [&](auto result) {
      stream = std::move(result.value());
      stream->start({.on_input = [](ByteView input) { return input.size(); },
                     .on_close = [&](const Error&) { ended = true; }});
      stream->send(Bytes(64));
    });
    until([&] { return ended; });
  }
  EXPECT_TRUE(status().in_sync);
}

}  // namespace
}  // namespace weft::south
