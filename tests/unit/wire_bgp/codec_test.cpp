#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "support/bgp.hpp"

namespace weft::bgp::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

const Dialect internal{.local_as = 65000, .families = FamilySet(all_families)};
const Dialect external{.local_as = 65000, .internal = false, .families = FamilySet(all_families)};
const Dialect old_external{4200000000, false, false, false, FamilySet(all_families)};

Update decoded(const std::string& attributes, const Dialect& dialect = internal) {
  return decode_update(update_body(attributes), dialect).value();
}

std::string reach(const std::string& value) { return fmt::format("800e{:02x}{}", hex(value).size(), value); }

TEST(Framing, WaitsForAWholeMessage) {
  const Bytes message = framed(MessageType::update, update_body(one_valid_route));
  for (size_t size = 0; size < message.size(); ++size) {
    EXPECT_FALSE(next_message(ByteView(message).first(size)).value());
  }
  EXPECT_EQ(next_message(message).value()->size(), message.size());
}

TEST(Framing, RefusesBadHeadersWithoutWaitingForTheBody) {
  const std::string marker(32, 'f');
  EXPECT_EQ(next_message(hex("00" + marker.substr(2) + "001304")).error().reason, Reason::not_synchronized);
  EXPECT_EQ(next_message(hex(marker + "001306")).error().data, hex("06"));
  EXPECT_EQ(next_message(hex(marker + "001300")).error().reason, Reason::bad_message_type);
  for (const std::string header : {"001204", "001404", "100102", "001602", "001c01", "001403", "001605"}) {
    const Notification error = next_message(hex(marker + header)).error();
    EXPECT_EQ(error.reason, Reason::bad_message_length);
    EXPECT_EQ(error.data, hex(header.substr(0, 4)));
  }
}

TEST(OpenMessage, SurvivesARoundTrip) {
  const Open open{4200000000,
                  90,
                  ipv4("10.0.0.1"),
                  FamilySet(all_families),
                  true,
                  true,
                  true,
                  GracefulRestart{true, 4095, {Family::vpnv6, Family::evpn}, {Family::evpn}}};
  Bytes bytes;
  encode_open(bytes, open);
  EXPECT_EQ(decode_open(messages_in(bytes).at(0).body).value(), open);
}

TEST(OpenMessage, SkipsUnknownCapabilitiesAndReadsExtendedParameters) {
  for (const char* parameters : {"12 0204 c802abcd 020a 010400010001 0200 0200", "ff ff 0005 02 0002 0200"}) {
    const Open open = decode_open(hex(std::string("04 fde8 005a 0a000001") + parameters)).value();
    EXPECT_EQ(open,
              (Open{.as = 65000, .hold_time = 90, .identifier = ipv4("10.0.0.1"), .route_refresh = true}));
  }
}

TEST(OpenMessage, NamesWhatIsWrong) {
  const std::vector<std::pair<std::string, Reason>> cases{
      {"03 fde8 005a 0a000001 00", Reason::unsupported_version},
      {"04 fde8 0002 0a000001 00", Reason::unacceptable_hold_time},
      {"04 fde8 005a 00000000 00", Reason::bad_identifier},
      {"04 fde8 005a 0a000001 02 0100", Reason::unsupported_parameter},
      {"04 fde8 005a 0a000001 05 0200", Reason::malformed_open},
      {"04 fde8 005a 0a000001 02 0209", Reason::malformed_open},
      {"04 fde8 005a 0a000001 04 0202 4104", Reason::malformed_open},
      {"04 fde8 005a 0a000001 06 0204 4102fde8", Reason::malformed_open}};
  for (const auto& [body, reason] : cases) EXPECT_EQ(decode_open(hex(body)).error().reason, reason) << body;
}

TEST(NotificationMessage, QuotesTheOtherOperatorsText) {
  const std::string text = decode_notification(hex("0602 03 610a62")).to_string();
  EXPECT_THAT(text, HasSubstr("administrative shutdown (6/2): " + quote("a\nb")));
  EXPECT_EQ(decode_notification(hex("0602 09 61")).detail, "");
  EXPECT_EQ(decode_notification(hex("6363")).to_string(), "unknown error (99/99)");
}

TEST(RouteRefresh, AsksOnlyWithSubtypeZero) {
  EXPECT_EQ(decode_route_refresh(hex("0002 00 80")), Family::vpnv6);
  EXPECT_FALSE(decode_route_refresh(hex("0002 01 80")));
  EXPECT_FALSE(decode_route_refresh(hex("0001 00 01")));
}

TEST(UpdateMessage, ReadsWhatRanksAPath) {
  const Update update = decoded(one_route + "400101 02 400214 0202 00000001 00000002 0102 00000003 00000004" +
                                "800404 00000007 400504 000000c8 800904 0a000009 800a08 0101010102020202" +
                                "c01018 0002fde800000002 0002fde800000001 0002fde800000002");
  EXPECT_EQ(update.fault, "");
  EXPECT_THAT(update.announced, ElementsAre(Route{key("10.1.0.0/24"), {100}}));
  const Attributes& got = update.attributes;
  EXPECT_THAT(got.crossed, ElementsAre(1, 2, 3, 4));
  EXPECT_EQ(std::tuple(got.origin, got.as_path_length, got.med, got.local_pref, got.cluster_length),
            std::tuple(2, 3, 7U, 200U, 2U));
  EXPECT_EQ(got.originator, ipv4("10.0.0.9"));
  EXPECT_THAT(got.forwarding.targets, ElementsAre(target("65000:1"), target("65000:2")));
}

TEST(UpdateMessage, ReadsEveryFormOfNextHop) {
  const std::string rd = "0000000000000000";
  const std::string mapped = "00000000000000000000ffffc0000201";
  const std::string global = "20010db8000000000000000000000001";
  const std::string local = "fe800000000000000000000000000001";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"000280 18" + rd + mapped, "192.0.2.1"},   {"000280 30" + rd + mapped + rd + local, "192.0.2.1"},
      {"000180 18" + rd + global, "2001:db8::1"}, {"000201 20" + global + local, "2001:db8::1"},
      {"001946 10" + global, "2001:db8::1"},      {"000201 20" + rd + rd + local, "fe80::1"}};
  for (const auto& [value, next_hop] : cases) {
    EXPECT_EQ(decoded(reach(value + "00")).attributes.forwarding.next_hop, ip(next_hop)) << value;
  }
}

TEST(UpdateMessage, WithdrawsWhateverTheLabelField) {
  for (const std::string label : {"800000", "000000", "000001", "000641"}) {
    const Update update = decoded("800f12 000180 70" + label + "0000fde800000001 0a0100");
    EXPECT_EQ(update.withdrawn.at(0).key, key("10.1.0.0/24"));
    EXPECT_FALSE(update.end_of_rib);
  }
}

TEST(UpdateMessage, EndOfRibIsAnEmptyWithdrawalAlone) {
  Bytes bytes;
  encode_end_of_rib(bytes, Family::vpnv6);
  EXPECT_EQ(bytes, framed(MessageType::update, hex("00000006800f03000280")));
  EXPECT_EQ(decoded("800f03000280").end_of_rib, Family::vpnv6);
  EXPECT_EQ(decoded("900f0003001946").end_of_rib, Family::evpn);
  EXPECT_FALSE(decoded("800f03000280" + one_valid_route).end_of_rib);
  EXPECT_FALSE(decoded("").end_of_rib);
}

TEST(UpdateMessage, SkipsOtherFamiliesAndEvpnTypes) {
  EXPECT_TRUE(decoded(one_valid_route, {.families = {Family::evpn}}).announced.empty());
  const Update update =
      decoded(reach("001946 04c0000201 00 0403aabbcc 6300 0311 0000fde800000001 00000000 20c0000201"));
  EXPECT_THAT(update.announced, ElementsAre(Route{key("192.0.2.1", RouteType::evpn_multicast)}));
}

TEST(UpdateMessage, NotesAnEncapsulationThatIsNotVxlan) {
  const auto allowed = [](const std::string& more) {
    return decoded(one_valid_route + more).attributes.forwarding.encapsulations;
  };
  EXPECT_EQ(allowed("c01008 030c00000000000a"), Encapsulations{.named = true});
  EXPECT_EQ(allowed("c01010 030c000000000008 030c00000000000a"),
            (Encapsulations{.named = true, .vxlan = true}));
  EXPECT_EQ(allowed(""), Encapsulations{});
  EXPECT_EQ(allowed("c01708 000d0004 080219eb"), (Encapsulations{.named = true, .mpls_over_udp = true}));
  EXPECT_EQ(allowed("c01708 000d0004 08020001"), Encapsulations{.named = true}) << "another port";
  EXPECT_EQ(allowed("c0170a 00020006 010400000007"), Encapsulations{.named = true}) << "a GRE key";
  EXPECT_NE(decoded(one_valid_route + "c01706 000d0002 0802").fault, "");
}

TEST(UpdateMessage, FindsFourByteAsesBehindAnOldPeer) {
  const std::string start = one_route + "400101 00 400206 0202 0001 5ba0";
  EXPECT_THAT(decoded(start + "c01106 0201 fa56ea00", old_external).attributes.crossed,
              ElementsAre(1, 4200000000));
  for (const char* ignored :
       {"c01103 0201fa", "c0110e 0203 00000007 00000008 00000009", "801106 0201 fa56ea00"}) {
    const Update update = decoded(start + ignored, old_external);
    EXPECT_EQ(update.fault, "");
    EXPECT_THAT(update.attributes.crossed, ElementsAre(1, as_trans));
  }
}

TEST(Rfc7606, DiscardsAttributes) {
  for (const char* attribute :
       {"400601 00", "c00703 000000", "400101 09", "c06302 abcd", "400301 00", "c01101 00", "400504 00000001",
        "400501 00", "800904 01010101", "800a01 00"}) {
    const Update update = decoded(one_valid_route + attribute, external);
    EXPECT_EQ(update.fault, "") << attribute;
    EXPECT_EQ(update.attributes.local_pref, default_local_pref);
    EXPECT_FALSE(update.attributes.originator);
  }
}

TEST(Rfc7606, TreatsAsWithdraw) {
  std::vector<std::string> cases;
  for (const char* rest : {"400200", "400101 00", "400101 03 400200", "400102 0000 400200",
                           "c00101 00 400200", "400101 00 400202 0200", "400101 00 400206 0202 00000001",
                           "400101 00 400206 0501 00000001", "400101 00 400206 0201 00000000"}) {
    cases.push_back(one_route + rest);
  }
  for (const char* extra :
       {"800403 000000", "400505 0000000000", "c00800", "c00803 000000", "800900", "800a02 0000",
        "c01007 00020000000000", "c01000", "c01602 0006", "c02004 00000000", "c06309 00", "c0"}) {
    cases.push_back(one_valid_route + extra);
  }
  cases.push_back("400101 03 400200" + one_route);
  cases.push_back(reach("000201 10 00000000000000000000000000000000 00 00") + "400101 00 400200");
  for (const std::string& attributes : cases) {
    const Update update = decoded(attributes);
    EXPECT_NE(update.fault, "") << attributes;
    EXPECT_EQ(update.announced.size(), 1) << attributes;
  }
  EXPECT_NE(decoded(one_route + "400101 00 400206 0301 00000001", external).fault, "");
}

TEST(Rfc7606, ResetsTheSessionWhenRoutesCannotBeFound) {
  const std::string vpnv4 = "000180 0c 0000000000000000 c0000201 00";
  const std::string evpn = "001946 04 c0000201 00";
  const std::vector<std::pair<std::string, Reason>> cases{
      {one_valid_route + one_route, Reason::malformed_attribute_list},
      {"800e20 000180", Reason::malformed_attribute_list},
      {"4001ff 00" + one_route, Reason::malformed_attribute_list},
      {one_valid_route + "406300", Reason::unrecognized_well_known},
      {"800f02 0001", Reason::optional_attribute_error},
      {reach("000180 04 c0000201 00"), Reason::optional_attribute_error},
      {reach(vpnv4 + "57 000641 0000fde800000001"), Reason::optional_attribute_error},
      {reach(vpnv4 + "79 000641 0000fde800000001 0a01000000"), Reason::optional_attribute_error},
      {reach(vpnv4 + "70 000641 0000fde800000001 0a01"), Reason::optional_attribute_error},
      {reach(evpn + "0109 00"), Reason::optional_attribute_error},
      {reach(evpn + "0311 0000fde800000001 00000000 18c0000201"), Reason::optional_attribute_error}};
  for (const auto& [attributes, reason] : cases) {
    const auto update = decode_update(update_body(attributes), internal);
    ASSERT_FALSE(update) << attributes;
    EXPECT_EQ(update.error().reason, reason) << attributes;
  }
  EXPECT_EQ(decode_update(hex("0009 0000"), internal).error().reason, Reason::malformed_attribute_list);
}

TEST(Packing, FillsMessagesAndLosesNothing) {
  std::vector<Route> routes;
  routes.reserve(1000);
  for (uint32_t i = 0; i < 1000; ++i) routes.push_back({numbered_key(i), {highest_label.value - i}});
  Bytes bytes;
  ASSERT_TRUE(encode_announcements(bytes, internal, via("192.0.2.1"), routes));
  encode_withdrawals(bytes, routes);
  std::vector<Route> announced;
  std::vector<Route> withdrawn;
  for (const Message& message : messages_in(bytes)) {
    const Update update = decode_update(message.body, internal).value();
    std::ranges::copy(update.announced, std::back_inserter(announced));
    std::ranges::copy(update.withdrawn, std::back_inserter(withdrawn));
  }
  EXPECT_EQ(messages_in(bytes).size(), 8);
  EXPECT_EQ(announced, routes);
  EXPECT_TRUE(std::ranges::equal(withdrawn, routes, {}, &Route::key, &Route::key));
}

TEST(Packing, RefusesWhatCannotBeSent) {
  const std::array routes{Route{key("10.0.0.0/8"), {16}}};
  Bytes bytes;
  EXPECT_FALSE(encode_announcements(bytes, internal, via("2001:db8::1"), routes));
  Forwarding crowded = via("192.0.2.1");
  crowded.targets.resize(510, target("1:1"));
  EXPECT_THAT(encode_announcements(bytes, internal, crowded, routes).error().message,
              HasSubstr("510 route targets"));
  EXPECT_TRUE(bytes.empty());
  crowded.targets.resize(480);
  ASSERT_TRUE(encode_announcements(bytes, internal, crowded, routes));
  EXPECT_EQ(decode_update(messages_in(bytes).at(0).body, internal).value().fault, "");
}

// Whatever a damaged message still yields must be a route that can be written and read again unchanged.
TEST(HostileInput, YieldsOnlyWellFormedRoutes) {
  Bytes seeds;
  Forwarding forwarding = via("192.0.2.1");
  forwarding.pmsi = Pmsi{{5}, ipv4("192.0.2.1")};
  for (const RouteType type : {RouteType::vpn, RouteType::unicast, RouteType::evpn_mac,
                               RouteType::evpn_multicast, RouteType::evpn_prefix}) {
    const std::vector<Route> routes(2, {key("2001:db8::1", type), {7}});
    ASSERT_TRUE(encode_announcements(seeds, old_external, forwarding, routes));
    encode_withdrawals(seeds, routes);
  }
  encode_open(seeds, {1, 90, ipv4("1.1.1.1"), FamilySet(all_families), true, true, true, GracefulRestart{}});
  const std::vector<Message> messages = messages_in(seeds);
  std::mt19937 random(1);
  size_t refused = 0;
  size_t routes = 0;
  for (int round = 0; round < 20000; ++round) {
    const ByteView seed = messages[random() % messages.size()].body;
    Bytes body(seed.begin(), seed.end());
    for (auto edits = 1 + (random() % 3); edits > 0; --edits) body[random() % body.size()] = random();
    if (random() % 8 == 0) body.resize(random() % body.size());
    if (const auto open = decode_open(body)) {
      EXPECT_NE(open->identifier, Ipv4{});
    }
    const auto update = decode_update(body, old_external);
    refused += static_cast<size_t>(!update);
    if (!update || update->announced.empty()) continue;
    Bytes again;
    ASSERT_TRUE(encode_announcements(again, internal, forwarding, update->announced));
    ASSERT_EQ(decode_update(messages_in(again).at(0).body, internal).value().announced, update->announced);
    routes += update->announced.size();
  }
  EXPECT_GT(refused, 1000);
  EXPECT_GT(routes, 1000);
}

}  // namespace
}  // namespace weft::bgp::test
