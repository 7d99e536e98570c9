#include "wire/packet/dns.hpp"

#include <gtest/gtest.h>

namespace weft::packet {
namespace {

Bytes query_for(std::string_view name, uint16_t flags = 0x0100, uint16_t questions = 1) {
  Bytes message;
  ByteWriter(message).u16(7).u16(flags).u16(questions).zeros(6).bytes(encode_dns_name(name)).u16(28).u16(1);
  return message;
}

TEST(Dns, AnAnswerSpellsTheQuestionAsItWasAsked) {
  const Bytes asked = query_for("WeB.Example");
  const DnsQuery query = parse_dns_query(asked).value();
  EXPECT_EQ(query.name, "web.example");
  EXPECT_EQ(query.type, DnsQuery::Type::aaaa);
  EXPECT_EQ(build_dns_answer(query, DnsStatus::refused), query_for("WeB.Example", 0x8185));
}

TEST(Dns, OnlyAWholeStandardQueryIsRead) {
  const Bytes whole = query_for("web.example");
  for (size_t size = 0; size < whole.size(); ++size) {
    EXPECT_FALSE(parse_dns_query(ByteView(whole).first(size))) << size;
  }
  EXPECT_FALSE(parse_dns_query(query_for("web", 0x8000))) << "an answer";
  EXPECT_FALSE(parse_dns_query(query_for("web", 0x2800))) << "an update";
  EXPECT_FALSE(parse_dns_query(query_for("web", 0, 2)));
  EXPECT_FALSE(parse_dns_query(query_for(std::string(64, 'a'))));
  Bytes dotted = query_for("a-b");
  dotted[14] = '.';
  EXPECT_FALSE(parse_dns_query(dotted)) << "one label that reads as two";
}

TEST(Dns, AnAnswerFitsADatagramOf512Bytes) {
  const Bytes asked = query_for("web");
  const std::vector<DnsRecord> records(40, {DnsQuery::Type::aaaa, Bytes(16)});
  const Bytes answer = build_dns_answer(parse_dns_query(asked).value(), DnsStatus::found, records);
  EXPECT_EQ(answer[7], 17);
  EXPECT_EQ(answer.size(), asked.size() + (17UL * 28));
}

TEST(Dns, ReverseNamesStandForWholeAddresses) {
  EXPECT_EQ(reversed_address("5.2.0.192.in-addr.arpa"), IpAddress::parse("192.0.2.5").value());
  EXPECT_EQ(reversed_address("a.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.8.b.d.0.1.0.0.2.ip6.arpa"),
            IpAddress::parse("2001:db8::a").value());
  for (const char* name :
       {"2.0.192.in-addr.arpa", "256.2.0.192.in-addr.arpa", "1.0.0.2.ip6.arpa", "a.b.c.d.e.f"})
    EXPECT_EQ(reversed_address(name), std::nullopt) << name;
}

TEST(Dns, NamesAreThoseOfHosts) {
  EXPECT_EQ(canonical_dns_name("Web-1.Example."), "web-1.example");
  for (const char* name : {"", ".", "a..b", "-a", "a-", "a b", "a_b"})
    EXPECT_EQ(canonical_dns_name(name), std::nullopt) << name;
}

}  // namespace
}  // namespace weft::packet
