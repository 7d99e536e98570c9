#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <cstdio>
#include <filesystem>
#include <fstream>

#include "wire/packet/dhcp_text.hpp"
#include "wire/packet/icmp.hpp"
#include "wire/packet/nd.hpp"

namespace weft::packet {
namespace {

using testing::HasSubstr;

constexpr Mac mac_a{{2, 0, 0, 0, 0, 0xa}};
constexpr Mac mac_b{{2, 0, 0, 0, 0, 0xb}};

IpAddress address(std::string_view text) { return IpAddress::parse(text).value(); }
Envelope between(std::string_view from, std::string_view to) {
  return {mac_a, mac_b, address(from), address(to)};
}
Ethernet ethernet_of(const Bytes& frame) { return parse_ethernet(frame).value(); }
Ip ip_of(const Bytes& frame) { return parse_ip(ethernet_of(frame)).value(); }
Bytes datagram(std::string_view from, std::string_view to, size_t size = 4) {
  return build_udp(between(from, to), {40000, 9, Bytes(size, 7)});
}
DhcpOption option(IpFamily family, std::string_view name, std::string_view value) {
  return parse_option_text(family, name, value).value().option;
}

/// tshark's full decoding, which must find nothing wrong.
std::string dissect(const std::vector<Bytes>& frames) {
  Bytes capture;
  ByteWriter out(capture);
  out.u32(0xa1b2c3d4).u16(2).u16(4).zeros(8).u32(65535).u32(1);
  for (const Bytes& frame : frames) out.zeros(8).number(frame.size(), 4).number(frame.size(), 4).bytes(frame);
  const auto path = std::filesystem::temp_directory_path() / fmt::format("weft-packets-{}.pcap", getpid());
  std::ofstream(path, std::ios::binary) << std::string(capture.begin(), capture.end());

  const std::string command =
      fmt::format("tshark -nV -o ip.check_checksum:true -o udp.check_checksum:true -r '{}'", path.string());
  FILE* output = popen(command.c_str(), "r");
  std::string text;
  for (int next = fgetc(output); next != EOF; next = fgetc(output)) text += static_cast<char>(next);
  EXPECT_EQ(pclose(output), 0) << command;
  std::filesystem::remove(path);
  for (const char* fault : {"Malformed", "Expert Info (Error", "Expert Info (Warning", "Status: Bad"}) {
    EXPECT_THAT(text, testing::Not(HasSubstr(fault)));
  }
  return text;
}

void expect_in_order(const std::string& text, std::initializer_list<std::string_view> pieces) {
  size_t at = 0;
  for (const std::string_view piece : pieces) {
    at = text.find(piece, at);
    ASSERT_NE(at, std::string::npos) << piece << " is missing from\n" << text;
  }
}

/// Has a copied option (router alert) and one that is not (record route).
Bytes fragmentable(size_t size) {
  Bytes frame = datagram("10.0.0.1", "10.0.0.2", size);
  const Bytes options{0x94, 4, 0, 0, 7, 7, 4, 0, 0, 0, 0, 0};
  frame.insert(frame.begin() + 34, options.begin(), options.end());
  frame[14] = 0x48;
  ByteWriter out(frame);
  out.patch_u16(16, frame.size() - 14);
  out.patch_u16(20, 0);
  out.patch_u16(24, 0);
  out.patch_u16(24, transport_checksum({}, {}, Protocol::icmp, ByteView(frame).subspan(14, 32)));
  return frame;
}

TEST(Tshark, DecodesNeighbourDiscovery) {
  const IpAddress target = address("2001:db8::12:3456");
  const IpAddress group = solicited_node(target);
  const Envelope to_all{mac_a, multicast_mac(all_nodes()), address("fe80::1"), all_nodes()};
  const RouterAdvertisement advertisement{.other_configuration = true,
                                          .lifetime_s = 4500,
                                          .reachable_ms = 120000,
                                          .mtu = 1450,
                                          .prefixes = {{Prefix(target, 64), true, 200, 100}},
                                          .dns_servers = {address("2001:db8::53")}};
  const std::string text = dissect({
      build_arp(Mac::broadcast(), {false, mac_a, address("10.0.0.1"), {}, address("10.0.0.2")}),
      build_nd({mac_a, multicast_mac(group), address("fe80::1"), group},
               {NdType::neighbor_solicitation, target, mac_a}),
      build_nd(to_all, {NdType::neighbor_advertisement, target, mac_b, true, false, true}),
      build_router_advertisement(to_all, advertisement).at(0),
  });
  expect_in_order(text, {"request (1)", "Sender IP address: 10.0.0.1", "Target IP address: 10.0.0.2"});
  expect_in_order(text, {"33:33:ff:12:34:56", "Hop Limit: 255", "ff02::1:ff12:3456", "Neighbor Solicitation",
                         "Source link-layer address : 02:00:00:00:00:0a"});
  expect_in_order(text, {"Neighbor Advertisement", "Router: Set", "Solicited: Not set", "Override: Set",
                         "2001:db8::12:3456", "Target link-layer address : 02:00:00:00:00:0b"});
  expect_in_order(text, {"Cur hop limit: 64", "configuration: Not set", "Other configuration: Set",
                         "Router lifetime (s): 4500", "Reachable time (ms): 120000", "MTU: 1450",
                         "DNS Servers: 2001:db8::53", "2001:db8::/64", "(L): Set", "(A): Set",
                         "Valid Lifetime: 200", "Preferred Lifetime: 100"});
}

TEST(Tshark, DecodesErrorsAndReassemblesFragments) {
  const Bytes v4 = datagram("10.0.0.2", "10.9.0.2", 1401);
  const Bytes v6 = datagram("fd00::2", "fd09::2", 1401);
  const Bytes whole = fragmentable(3001);
  std::vector<Bytes> frames = fragment(ethernet_of(whole), ip_of(whole), 1400);
  frames.push_back(build_time_exceeded(between("10.0.0.1", "10.0.0.2"), ip_of(v4)));
  frames.push_back(build_too_big(between("10.0.0.1", "10.0.0.2"), ip_of(v4), 1300));
  frames.push_back(build_time_exceeded(between("fd00::1", "fd00::2"), ip_of(v6)));
  frames.push_back(build_too_big(between("fd00::1", "fd00::2"), ip_of(v6), 1300));
  expect_in_order(
      dissect(frames),
      {"Total Length: 1400", "Record Route", "Header Length: 24 bytes", "Router Alert",
       "3 IPv4 Fragments (3009 bytes)", "Checksum Status: Good", "Total Length: 576",
       "Time to live exceeded in transit", "Dst: 10.9.0.2", "Fragmentation needed", "MTU of next hop: 1300",
       "Payload Length: 1240", "limit exceeded in transit", "Dst: fd09::2", "Packet Too Big", "MTU: 1300"});
}

TEST(Tshark, DecodesDhcp) {
  const auto v4 = [](auto name, auto value) { return option(IpFamily::v4, name, value); };
  const auto v6 = [](auto name, auto value) { return option(IpFamily::v6, name, value); };
  const Dhcp4 offer{.type = Dhcp4::Type::offer,
                    .transaction = 0x1234,
                    .your_address = {{10, 0, 0, 5}},
                    .client_mac = mac_b,
                    .options = {v4("dns_server", "10.0.0.53, 10.0.0.54"), v4("mtu", "1400"),
                                v4("67", "boot.efi"), v4("domain-search", "a.example,b.example"),
                                v4("option:classless-static-route", "10.8.0.0/17,10.0.0.9")}};
  const Dhcp6 reply{
      Dhcp6::Type::reply,
      0xabcdef,
      {v6("dns-server", "[fd00::53]"), v6("domain-search", "c.example"), v6("ntp-server", "fd00::7b")}};
  expect_in_order(
      dissect({build_udp(between("10.0.0.1", "10.0.0.5"), {67, 68, build_dhcp4(offer, 548)}),
               build_udp(between("fe80::1", "fe80::5"), {547, 546, build_dhcp6(reply, 1232)})}),
      {"Boot Reply", "0x00001234", "Your (client) IP address: 10.0.0.5", "Boot file name: boot.efi",
       "Offer (2)", "Server: 10.0.0.54", "MTU: 1400", "FQDN: b.example", "10.8.0.0/17-10.0.0.9", "Reply (7)",
       "0xabcdef", "fd00::53", "c.example", "NTP Server Address: fd00::7b"});
}

TEST(Parse, TakesNoPartOfAMessageForTheWhole) {
  const Arp arp{true, mac_a, address("10.0.0.1"), mac_b, address("10.0.0.2")};
  const Nd nd{NdType::neighbor_advertisement, address("fd00::1"), mac_a, true, true, false};
  const auto understood = [&](ByteView frame) {
    const auto ethernet = parse_ethernet(frame);
    if (!ethernet) return false;
    const auto ip = parse_ip(*ethernet);
    return ip ? parse_nd(*ip) == nd || parse_udp(*ip) : parse_arp(*ethernet) == arp;
  };
  for (Bytes frame : {build_arp(mac_b, arp), build_nd(between("fd00::1", "fd00::2"), nd),
                      datagram("10.0.0.1", "10.0.0.2"), datagram("fd00::1", "fd00::2")}) {
    for (size_t size = 0; size < frame.size(); ++size) EXPECT_FALSE(understood(ByteView(frame).first(size)));
    EXPECT_TRUE(understood(frame));
    frame.resize(frame.size() + 9, 0xee);
    EXPECT_TRUE(understood(frame)) << "with padding";
  }
}

TEST(Parse, RefusesInvalidNeighbourDiscovery) {
  const IpAddress target = address("fd00::1");
  const auto valid = [](const Bytes& frame) { return parse_nd(ip_of(frame)).has_value(); };
  const Bytes probe = build_nd(between("::", "ff02::1:ff00:1"), {NdType::neighbor_solicitation, target});
  EXPECT_TRUE(valid(probe));
  for (const size_t spoilt : {21, 56}) {  // The hop limit and the checksum.
    Bytes frame = probe;
    frame[spoilt] ^= 1;
    EXPECT_FALSE(valid(frame));
  }
  EXPECT_FALSE(valid(build_nd(between("::", "ff02::1"), {NdType::neighbor_solicitation, target})));
  EXPECT_FALSE(valid(build_nd(between("::", "ff02::2"), {NdType::router_solicitation, {}, mac_a})));
  EXPECT_FALSE(valid(build_nd(between("fd00::2", "fd00::1"), {NdType::neighbor_solicitation, all_nodes()})));
  EXPECT_FALSE(valid(
      build_nd(between("fd00::1", "ff02::1"), {NdType::neighbor_advertisement, target, mac_a, false, true})));
  Envelope on_link = between("fe80::1", "ff02::2");
  on_link.hop_limit = 255;
  Bytes empty_option(16);
  empty_option[0] = 133;
  EXPECT_FALSE(valid(build_ip(on_link, Protocol::icmpv6, empty_option)));
}

TEST(Errors, AreNeverAboutErrorsGroupsOrLaterFragments) {
  const auto reportable = [](const Bytes& frame) { return may_report(ethernet_of(frame), ip_of(frame)); };
  for (const auto& [from, to] : {std::pair("10.0.0.1", "10.0.0.2"), {"fd00::1", "fd00::2"}}) {
    Bytes frame = datagram(from, to);
    EXPECT_TRUE(reportable(frame));
    EXPECT_FALSE(reportable(build_time_exceeded(between(from, to), ip_of(frame))));
    frame[0] |= 1;
    EXPECT_FALSE(reportable(frame));
  }
  for (const char* odd : {"0.0.0.0", "127.0.0.1", "224.0.0.1", "255.255.255.255", "::", "::1", "ff02::1"}) {
    const char* usual = address(odd).is_v4() ? "10.0.0.1" : "fd00::1";
    EXPECT_FALSE(reportable(datagram(odd, usual))) << odd;
    EXPECT_FALSE(reportable(datagram(usual, odd))) << odd;
  }
  const Bytes whole = fragmentable(2000);
  const std::vector<Bytes> pieces = fragment(ethernet_of(whole), ip_of(whole), 1400);
  EXPECT_TRUE(reportable(pieces.at(0)));
  EXPECT_FALSE(reportable(pieces.at(1)));

  Bytes behind_options = datagram("fd00::1", "fd00::2", 8);
  behind_options[20] = 60;
  std::ranges::copy(Bytes{58, 0, 1, 4, 0, 0, 0, 0, 3}, behind_options.begin() + 54);
  EXPECT_FALSE(reportable(behind_options));
}

TEST(Fragments, OfAFragmentKeepItsOffsetAndFlag) {
  const Bytes whole = fragmentable(4000);
  const Bytes middle = fragment(ethernet_of(whole), ip_of(whole), 1400).at(1);
  const std::vector<Bytes> pieces = fragment(ethernet_of(middle), ip_of(middle), 1000);
  ASSERT_EQ(pieces.size(), 2);
  EXPECT_EQ(ip_of(pieces[1]).fragment_offset, 1368 + 976);
  EXPECT_TRUE(ip_of(pieces[1]).more_fragments);
  const Bytes unsplittable = datagram("10.0.0.1", "10.0.0.2", 2000);
  EXPECT_TRUE(fragment(ethernet_of(unsplittable), ip_of(unsplittable), 1000).empty());
}

TEST(RouterAdvertisements, NeverPassTheSmallestMtu) {
  const RouterAdvertisement large{
      .mtu = 1280,
      .prefixes = std::vector(60, AdvertisedPrefix{Prefix(address("fd00::"), 64)}),
      .dns_servers = std::vector(200, address("fd00::53"))};
  const std::vector<Bytes> frames = build_router_advertisement(between("fe80::1", "ff02::1"), large);
  EXPECT_EQ(frames.size(), 3);
  for (const Bytes& frame : frames) EXPECT_LE(ip_of(frame).packet.size(), 1280);
}

TEST(Dhcp, LongOptionsAreSplitJoinedOrLeftOut) {
  Dhcp4 message{.type = Dhcp4::Type::request, .options = {{43, Bytes(600, 1)}, {80, {}}, {12, {'a'}}}};
  EXPECT_EQ(parse_dhcp4(build_dhcp4(message, 1400)), message);
  const Bytes short_form = build_dhcp4(message, 548);
  message.options.erase(message.options.begin());
  EXPECT_EQ(parse_dhcp4(short_form), message);
  EXPECT_FALSE(parse_dhcp4(ByteView(short_form).first(247)));
  EXPECT_FALSE(parse_dhcp6(Bytes{1, 0, 0, 0, 0, 1, 0, 5, 0}));
}

TEST(OptionText, GuessesTheFormOfAnUnknownCode) {
  EXPECT_EQ(option(IpFamily::v4, "200", "10.0.0.1").value, (Bytes{10, 0, 0, 1}));
  EXPECT_EQ(option(IpFamily::v4, "200", "258").value, (Bytes{1, 2}));
  EXPECT_EQ(option(IpFamily::v4, "200", "01:ff").value, (Bytes{1, 255}));
  EXPECT_EQ(option(IpFamily::v4, "200", "\"1\"").value, (Bytes{'1'}));
  EXPECT_EQ(parse_option_text(IpFamily::v4, "tag:!ipxe,67", "a").value().for_ipxe, false);
  EXPECT_EQ(parse_option_text(IpFamily::v6, "tag:ipxe6,59", "a").value().for_ipxe, true);
}

TEST(OptionText, SaysWhatIsWrong) {
  const auto why = [](auto name, auto value) {
    return parse_option_text(IpFamily::v4, name, value).error().message;
  };
  EXPECT_THAT(why("colour", "red"), HasSubstr("unknown"));
  EXPECT_THAT(why("53", "1"), HasSubstr("cannot be set"));
  EXPECT_THAT(why("mtu", "70000"), HasSubstr("16 bits"));
  EXPECT_THAT(why("router", "fd00::1"), HasSubstr("not an IPv4 address"));
  EXPECT_THAT(why("121", "10.0.0.0/8"), HasSubstr("next hops"));
  EXPECT_THAT(why("tag:other,67", "a"), HasSubstr("tag"));
}

}  // namespace
}  // namespace weft::packet
