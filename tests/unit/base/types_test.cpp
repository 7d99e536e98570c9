#include <gmock/gmock.h>

#include "base/address.hpp"
#include "base/ids.hpp"

namespace weft {
namespace {

using testing::ElementsAre;

template <class T>
std::string reprint(std::string_view text) {
  const auto parsed = T::parse(text);
  return parsed ? parsed->to_string() : "refused";
}

TEST(Addresses, ArePrintedInOneForm) {
  EXPECT_EQ(reprint<Mac>("FA-16-3E-00-0A-01"), "fa:16:3e:00:0a:01");
  EXPECT_EQ(reprint<IpAddress>("2001:DB8:0:0::1"), "2001:db8::1");
  EXPECT_EQ(reprint<Prefix>("10.1.255.3/17"), "10.1.128.0/17");
  EXPECT_EQ(reprint<Prefix>("2001:db8::1"), "2001:db8::1/128");
  EXPECT_EQ(reprint<Uuid>("BD8DB3A82B304083A8B3B3FD46401142"), "bd8db3a8-2b30-4083-a8b3-b3fd46401142");
}

TEST(Addresses, MalformedOnesAreRefused) {
  for (const char* text : {"", "fa:16:3e:00:0a", "fa:16:3e:00:0a:0g", "fa.16.3e.00.0a.01"}) {
    EXPECT_EQ(reprint<Mac>(text), "refused") << text;
  }
  for (const char* text : {"", "10.0.0.0/33", "10.0.0/8", "::/129", "::/", "::/-1", "2001:db8:0:10/64"}) {
    EXPECT_EQ(reprint<Prefix>(text), "refused") << text;
  }
  EXPECT_EQ(reprint<IpAddress>(std::string_view("10.0.0.1\0x", 10)), "refused");
  EXPECT_EQ(reprint<Ipv4>("::1"), "refused");
  EXPECT_EQ(reprint<Uuid>("bd8db3a8x2b30-4083-a8b3-b3fd46401142"), "refused");
}

TEST(Addresses, PrefixesOfTwoFamiliesNeverMeet) {
  EXPECT_FALSE(Prefix::any(IpFamily::v4).overlaps(Prefix::any(IpFamily::v6)));
  EXPECT_TRUE(Prefix::parse("10.0.1.0/24")->overlaps(*Prefix::parse("10.0.0.0/16")));
  EXPECT_FALSE(Prefix::parse("10.0.1.0/24")->contains(*Prefix::parse("10.0.1.0/23")));
}

TEST(Addresses, LoopbackHasThreeForms) {
  for (const char* text : {"127.9.0.1", "::1", "::ffff:127.0.0.1"})
    EXPECT_TRUE(IpAddress::parse(text)->is_loopback()) << text;
  for (const char* text : {"0.0.0.1", "::", "1::1", "7f00::"})
    EXPECT_FALSE(IpAddress::parse(text)->is_loopback()) << text;
}

TEST(Addresses, LinkLocalIsModifiedEui64) {
  EXPECT_EQ(IpAddress::link_local(*Mac::parse("fa:16:3e:52:87:c4")).to_string(), "fe80::f816:3eff:fe52:87c4");
}

TEST(Endpoints, TakeWhatIsLeftOutFromTheDefaults) {
  const Endpoint defaults{*IpAddress::parse("127.0.0.1"), 8181};
  EXPECT_EQ(Endpoint::parse("192.0.2.1", defaults)->to_string(), "192.0.2.1:8181");
  EXPECT_EQ(Endpoint::parse(":80", defaults)->to_string(), "127.0.0.1:80");
  EXPECT_EQ(Endpoint::parse("[::1]:80", defaults)->to_string(), "[::1]:80");
  EXPECT_EQ(Endpoint::parse("::1", defaults)->to_string(), "[::1]:8181");
  EXPECT_FALSE(Endpoint::parse("192.0.2.1:65536", defaults));
}

TEST(RouteDistinguishers, HaveThreeForms) {
  EXPECT_THAT(Rd::parse("100:70000")->bytes, ElementsAre(0, 0, 0, 100, 0, 1, 0x11, 0x70));
  EXPECT_THAT(Rd::parse("192.0.2.1:5")->bytes, ElementsAre(0, 1, 192, 0, 2, 1, 0, 5));
  EXPECT_THAT(Rt::parse("70000:5")->bytes, ElementsAre(2, 2, 0, 1, 0x11, 0x70, 0, 5));
  for (const char* text : {"100:70000", "192.0.2.1:5", "70000:5"}) {
    EXPECT_EQ(reprint<Rd>(text), text);
    EXPECT_EQ(reprint<Rt>(text), text);
  }
  for (const char* text : {"100", "70000:70000", "192.0.2.1:70000", "1:2:3", ":1"}) {
    EXPECT_EQ(reprint<Rd>(text), "refused") << text;
  }
}

TEST(Text, QuotingKeepsALogLineOneLine) {
  EXPECT_EQ(quote("a\nb\x1b"), "'a\\x0ab\\x1b'");
  EXPECT_EQ(quote(std::string(1000, 'x')).size(), 85U);
}

TEST(ByteReader, FailsForGoodPastTheEnd) {
  const Bytes bytes{1, 2, 3};
  ByteReader reader(bytes);
  EXPECT_EQ(reader.u16(), 0x102);
  EXPECT_EQ(reader.u16(), 0);
  EXPECT_EQ(reader.u8(), 0);
  EXPECT_FALSE(reader.ok());
}

}  // namespace
}  // namespace weft
