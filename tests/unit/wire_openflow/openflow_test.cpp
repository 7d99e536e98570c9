#include <gmock/gmock.h>

#include <random>

#include "support/ovs_tools.hpp"
#include "wire/openflow/dump.hpp"

namespace weft::of {
namespace {

using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;
using testing_ovs::ofp_parse;
using enum Field;

IpAddress ip(std::string_view text) { return IpAddress::parse(text).value(); }
Prefix net(std::string_view text) { return Prefix::parse(text).value(); }

Bytes from_hex(std::string_view text) {
  Bytes bytes;
  for (const std::string_view word : split(text, ' ')) {
    for (size_t i = 0; i < word.size(); i += 2)
      bytes.push_back(parse_number<uint8_t>(word.substr(i, 2), 16).value());
  }
  return bytes;
}

Bytes joined(const Pieces& pieces) {
  Bytes all;
  for (const Bytes& piece : pieces) ByteWriter(all).bytes(piece);
  return all;
}

std::string printed(const Entry& entry) {
  ChangeWriter writer(1, false);
  writer.add(entry);
  return ofp_parse(joined(std::move(writer).finish()));
}

std::string printed(const Match& match) {
  const std::string text = printed(flow(0, 1, match, {}));
  const size_t start = text.find("priority=1,");
  return start == std::string::npos ? text : text.substr(start + 11, text.find(" cookie") - start - 11);
}

std::string printed(const Actions& actions, const Match& match = Match().ip(IpFamily::v4)) {
  const std::string text = printed(flow(0, 1, match, actions));
  const size_t start = text.find("actions=");
  return start == std::string::npos ? text : text.substr(start + 8);
}

/// The prerequisites of a field.
Match basis_for(Field field) {
  const auto between = [&](Field first, Field last) { return field >= first && field <= last; };
  if (between(mpls_label, mpls_bos)) return Match().is(eth_type, 0x8847);
  if (between(arp_op, arp_tha)) return Match().arp();
  if (between(icmpv6_type, nd_options_type)) return Match().icmp(IpFamily::v6, field == nd_tll ? 136 : 135);
  const bool v6 = between(ipv6_src, ipv6_dst) || between(ct_ipv6_src, ct_ipv6_dst);
  Match match = Match().ip(v6 ? IpFamily::v6 : IpFamily::v4);
  if (between(tcp_src, tcp_dst)) match.is(ip_proto, 6);
  if (between(udp_src, udp_dst)) match.is(ip_proto, 17);
  if (between(sctp_src, sctp_dst)) match.is(ip_proto, 132);
  if (between(icmp_type, icmp_code)) match.is(ip_proto, 1);
  if (between(ct_nw_proto, ct_tp_dst)) match.is(ct_state, 0x21, 0x21);
  return match;
}

TEST(Fields, EachHasTheHeaderAndWidthThatOpenVswitchGivesItsName) {
  for (size_t i = 0; i < field_count; ++i) {
    const auto field = static_cast<Field>(i);
    const FieldInfo& about = info(field);
    const std::string text = printed(Actions().move(field, metadata), basis_for(field));
    const std::string wanted = testing_ovs::shell(
        fmt::format("ovs-ofctl -O OpenFlow15 parse-flow '{},actions=move:{}[0..{}]->metadata[0..{}]'",
                    printed(basis_for(field)), about.name,
                    field == Field::in_port ? 15 : std::min<int>(about.bits, 64) - 1,
                    field == Field::in_port ? 15 : std::min<int>(about.bits, 64) - 1));
    EXPECT_THAT(wanted, EndsWith("actions=" + text)) << about.name;
    EXPECT_THAT(printed(basis_for(field).is(field, field == vlan_vid ? 0x1001 : 1)), Not(HasSubstr("error")));
  }
}

TEST(Match, PutsPrerequisitesFirstWhateverTheOrderOfCalls) {
  const Match one = Match().is(tcp_dst, 80).is(ip_proto, 6).ip_dst(net("10.1.0.0/16")).is(metadata, Vni{7});
  const Match other = Match().is(metadata, 7).ip_dst(net("10.1.0.0/16")).is(ip_proto, 6).is(tcp_dst, 80);
  EXPECT_EQ(printed(one), "tcp,metadata=0x7,nw_dst=10.1.0.0/16,tp_dst=80");
  EXPECT_EQ(flow(1, 2, one, {}), flow(1, 2, other, {}));
}

TEST(Match, NormalisesMasks) {
  EXPECT_EQ(printed(Match().is(reg3, 0xff, 0x1).is(reg3, 0, 0x4)), "reg3=0x1/0x5");
  EXPECT_EQ(printed(Match().ip_src(net("::/0"))), "ipv6");
  EXPECT_EQ(printed(Match().ip_src(net("2001:db8::/33"))), "ipv6,ipv6_src=2001:db8::/33");
  EXPECT_EQ(flow(0, 0, Match().in(tun_src, net("192.0.2.1/32")), {}),
            flow(0, 0, Match().is(tun_src, ip("192.0.2.1")), {}));
  EXPECT_EQ(printed(Match().is(vlan_vid, vlan_present | 200)), "dl_vlan=200");
  EXPECT_EQ(printed(Match().is(Field::in_port, OfPort{65001}).is(eth_dst, Mac::broadcast())),
            "in_port=65001,dl_dst=ff:ff:ff:ff:ff:ff");
}

TEST(Actions, AreReadByOpenVswitch) {
  using Nat = Conntrack::Nat;
  const std::vector<std::pair<Actions, std::string>> cases = {
      {{}, "drop"},
      {Actions().set(Field::in_port, 0).set(reg1, 0xff, 0xf0),
       "set_field:0->in_port,set_field:0xf0/0xf0->reg1"},
      {Actions().move(metadata, reg2), "move:OXM_OF_METADATA[0..31]->NXM_NX_REG2[]"},
      {Actions().swap(ipv4_src, ipv4_dst),
       "push:NXM_OF_IP_SRC[],push:NXM_OF_IP_DST[],pop:NXM_OF_IP_SRC[],pop:NXM_OF_IP_DST[]"},
      {Actions().resubmit(21).output(of::in_port).output(OfPort{65002}).output(reg6).group(9),
       "resubmit(,21),IN_PORT,output:65002,output:NXM_NX_REG6[],group:9"},
      {Actions().controller(3), "controller(meter_id=3)"},
      {Actions().controller(0), "CONTROLLER:65535"},
      {Actions().dec_ttl().push_mpls().set(mpls_label, highest_label).pop_mpls(IpFamily::v6),
       "dec_ttl,push_mpls:0x8847,set_field:1048575->mpls_label,pop_mpls:0x86dd"},
      {Actions().push_vlan(200).pop_vlan(), "push_vlan:0x8100,set_field:4296->vlan_vid,pop_vlan"},
      {Actions().ct({.zone = reg5, .table = 4, .nat = Nat::existing}).ct_clear(),
       "ct(table=4,zone=NXM_NX_REG5[0..15],nat),ct_clear"},
      {Actions().ct(
           {.zone = uint16_t{8}, .commit = true, .nat = Nat::source, .nat_address = ip("192.0.2.9")}),
       "ct(commit,zone=8,nat(src=192.0.2.9))"},
      {Actions().ct(
           {.commit = true, .nat = Nat::destination, .nat_address = ip("192.0.2.9"), .nat_port = 80}),
       "ct(commit,nat(dst=192.0.2.9:80))"},
      {Actions().ct({.commit = true, .force = true, .mark = reg3}),
       "ct(commit,force,exec(move:NXM_NX_REG3[]->NXM_NX_CT_MARK[]))"},
      {Actions().check_pkt_larger(1514, reg0, 3), "check_pkt_larger(1514)->NXM_NX_REG0[3]"},
  };
  for (const auto& [actions, text] : cases) EXPECT_EQ(printed(actions), text);
  EXPECT_EQ(printed(Actions().ct({.commit = true, .nat = Nat::destination, .nat_address = ip("2001:db8::1")}),
                    Match().ip(IpFamily::v6)),
            "ct(commit,nat(dst=2001:db8::1))");
}

TEST(Entries, GroupsAndMetersAreReadByOpenVswitch) {
  const std::array buckets = {Actions().output(OfPort{1}), Actions().output(OfPort{2})};
  EXPECT_THAT(printed(select_group(7, buckets)),
              testing::ContainsRegex("ADD_OR_MOD group_id=7,type=select,selection_method=dp_hash,"
                                     "bucket=bucket_id:[0-9]+,actions=output:1,"
                                     "bucket=bucket_id:[0-9]+,actions=output:2"));
  EXPECT_THAT(printed(select_group(7, buckets, Selection::source)),
              HasSubstr("selection_method=hash,fields(ip_src=0.0.0.15,ipv6_src=::f,"
                        "tcp_src=255,udp_src=255,sctp_src=255),bucket="));
  EXPECT_THAT(printed(select_group(7, buckets, Selection::earlier_hash, std::array{40U, 30U})),
              HasSubstr("fields=dp_hash=0xff,bucket=bucket_id:40,actions=output:1,bucket=bucket_id:30,"));
  EXPECT_THAT(printed(meter(4, 100, 20)),
              HasSubstr("ADD meter=4 pktps burst bands=\ntype=drop rate=100 burst_size=20"));
  EXPECT_NE(fingerprint(select_group(7, buckets)),
            fingerprint(select_group(7, std::array{buckets[0], buckets[0]})));
  EXPECT_NE(fingerprint(meter(4, 100, 20)), fingerprint(meter(4, 100, 21)));
}

TEST(Entries, TheCookieCoversAllOfAFlowAndTheIdentityOnlyItsPlace) {
  const Entry base = flow(1, 2, Match().arp(), {});
  const Entry acting = flow(1, 2, Match().arp(), Actions().resubmit(3));
  const Entry learnt = flow(1, 2, Match().arp(), {}, true);
  EXPECT_THAT(printed(base), HasSubstr(fmt::format("table:1 priority=2,arp cookie:{:#x}", base.id)));
  EXPECT_NE(base.id, acting.id);
  EXPECT_EQ(identity(base), identity(acting));
  EXPECT_EQ(identity(base), identity(learnt));
  EXPECT_TRUE(is_learnt_cookie(learnt.id));
  EXPECT_FALSE(is_learnt_cookie(base.id));
  for (const Entry& other :
       {flow(0, 2, Match().arp(), {}), flow(1, 3, Match().arp(), {}), flow(1, 2, {}, {})}) {
    EXPECT_NE(identity(base), identity(other));
  }
  EXPECT_NE(identity(meter(1, 1, 1)), identity(select_group(1, {})));
}

TEST(ChangeWriter, MakesBeforeItBreaksAndKeepsMetersOutOfTheBundle) {
  ChangeWriter writer(9, true);
  writer.remove({Entry::Kind::meter, 1});
  writer.remove({Entry::Kind::group, 2});
  writer.remove({Entry::Kind::flow, 0x30});
  writer.add(flow(0, 4, {}, {}));
  writer.add(select_group(5, {}));
  writer.replace(meter(6, 1, 1));
  EXPECT_THAT(
      ofp_parse(joined(std::move(writer).finish())),
      testing::MatchesRegex("OFPT_METER_MOD[^\n]*MOD meter=6.*BUNDLE_ADD.*group_id=5.*BUNDLE_ADD.*priority=4"
                            ".*BUNDLE_ADD.*DEL table:255 priority=0 cookie:0x30/0xffffffffffffffff"
                            ".*BUNDLE_ADD.*DEL group_id=2.*COMMIT_REQUEST flags=atomic ordered\n"
                            "OFPT_METER_MOD[^\n]*DEL meter=1.*"));
}

TEST(Messages, RequestsAreReadByOpenVswitch) {
  Bytes out;
  encode_hello(out);
  for (const Dump dump : {Dump::flows, Dump::flow_count, Dump::groups, Dump::meters, Dump::meter_drops})
    encode_dump_request(out, 1, dump);
  encode_monitor_request(out, 1, true);
  ASSERT_TRUE(encode_packet_out(out, Bytes(14), Actions().output(OfPort{3})));
  const std::string text = ofp_parse(out);
  for (const char* part :
       {"version bitmap: 0x06", "OFPST_FLOW request", "OFPST_AGGREGATE request", "group_id=ALL", "meter=all",
        "flags=add,delete,modify", "in_port=CONTROLLER actions=output:3 data_len=14"}) {
    EXPECT_THAT(text, HasSubstr(part));
  }
  EXPECT_THAT(text, Not(HasSubstr("error")));
  EXPECT_FALSE(encode_packet_out(out, Bytes(65535), {}));
}

TEST(Messages, AreFramedByTheirLength) {
  const Bytes two = from_hex("0602000a00000007 aabb 0615000800000008");
  for (size_t size = 0; size < 10; ++size) EXPECT_FALSE(next_message(ByteView(two).first(size)).value());
  const Message first = next_message(two).value().value();
  EXPECT_EQ(first.type, Type::echo_request);
  EXPECT_EQ(first.xid, 7U);
  EXPECT_EQ(first.size(), 10U);
  EXPECT_FALSE(next_message(from_hex("0602000700000007")));
}

TEST(Messages, AHelloMustAllowOurVersion) {
  const auto allows = [](std::string_view hex) { return offers_our_version(**next_message(from_hex(hex))); };
  EXPECT_TRUE(allows("0600000800000000"));
  EXPECT_FALSE(allows("0400000800000000"));
  EXPECT_TRUE(allows("0700001800000000 00090005 ff000000 00010008 000000c0"));
  EXPECT_FALSE(allows("0700001000000000 00010008 00000090"));
  EXPECT_FALSE(allows("0400001000000000 00090000 00000000"));
}

TEST(Messages, ErrorsHaveOpenVswitchsNames) {
  const std::map<int, int> counts = {{0, 2}, {1, 14}, {2, 18},  {3, 10}, {4, 12},
                                     {5, 8}, {6, 17}, {12, 12}, {14, 9}, {17, 16}};
  for (const auto& [type, count] : counts) {
    for (int code = 0; code < count; ++code) {
      const Bytes body = from_hex(fmt::format("{:04x}{:04x} 0614000800000000", type, code));
      Bytes message;
      encode(message, Type::error, 1, body);
      EXPECT_THAT(ofp_parse(message), HasSubstr(": " + decode_error(body).value().name + "\n"));
    }
  }
  EXPECT_EQ(decode_error(from_hex("00630001")).value().name, "error type 99 code 1");
}

TEST(Messages, AnErrorNamesItsEntry) {
  for (const Entry& entry : {flow(1, 1, {}, {}), select_group(8, {}), meter(9, 1, 1)}) {
    for (const bool atomic : {false, true}) {
      ChangeWriter writer(1, atomic);
      writer.add(entry);
      Bytes body = from_hex("0002000f");
      ByteWriter(body).bytes(joined(std::move(writer).finish()));
      EXPECT_EQ(decode_error(body).value().entry, EntryKey::of(entry));
    }
  }
}

const char* const packet_in_body =
    "ffffffff 0002 01 15 0000000000000abc 0001 0034 80000004 00000007 80010208 0000000200000003 "
    "80010510 0000000400000000 ffffffff00000000 00013e04 c0000201 00000000 0000 beef";

TEST(Messages, APacketInHasItsPipelineFields) {
  const Bytes body = from_hex(packet_in_body);
  const PacketIn packet = decode_packet_in(body).value();
  EXPECT_EQ(packet.packet, from_hex("beef"));
  const std::map<Field, uint64_t> fields = {
      {Field::in_port, 7}, {reg2, 2}, {reg3, 3}, {reg4, 4}, {reg5, 0}, {tun_src, 0xc0000201}, {ct_tp_dst, 0}};
  for (const auto& [field, value] : fields) EXPECT_EQ(packet.field(field), value) << info(field).name;
  for (size_t size = 0; size < body.size() - 2; ++size)
    EXPECT_FALSE(decode_packet_in(ByteView(body).first(size)));
}

TEST(Messages, ADumpWithBadLengthsIsRefused) {
  for (const char* hex :
       {"0001", "0001000000000000 0000", "0001000000000000 0001", "0001000000000000 00",
        "0001000000000000 ffff0000", "0007000000000000 0018 0100 00000001 0010 000000000000 0000000000000000",
        "000a000000000000 0004 0000", "0002000000000000 0000 0000", "0063000000000000",
        "0009000000000000 00000001 0000", "0010000000000000 0002"}) {
    EXPECT_FALSE(decode_dump(from_hex(hex))) << hex;
  }
}

TEST(Messages, DamagedInputNeverYieldsMoreThanItHolds) {
  std::mt19937 random(1);
  const std::array samples = {
      from_hex(packet_in_body),
      from_hex("0007000000000000 0018 0100 00000001 0008 000000000000 0008000000000001"),
      from_hex("0001000000000000 0018 0000 000000000000000000000000 0000000000000002")};
  for (int round = 0; round < 20000; ++round) {
    Bytes body = samples[round % samples.size()];
    for (int hits = 0; hits < 3; ++hits) body[random() % body.size()] = static_cast<uint8_t>(random());
    EXPECT_LT(decode_packet_in(body).value_or(PacketIn{}).packet.size(), body.size());
    EXPECT_LE(decode_dump(body).value_or(DumpPart{}).entries.size(), body.size() / 8);
    EXPECT_FALSE(decode_error(body).value().name.empty());
  }
}

}  // namespace
}  // namespace weft::of
