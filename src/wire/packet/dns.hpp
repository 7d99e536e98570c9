// The queries that Weft can answer, and their answers (RFC 1035). Names are in lower case, with no final dot.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "base/address.hpp"
#include "base/bytes.hpp"

namespace weft::packet {

constexpr uint16_t dns_port = 53;

struct DnsQuery {
  /// It may hold any other number too.
  enum class Type : uint16_t { a = 1, ptr = 12, aaaa = 28, any = 255 };

  uint16_t id = 0;
  bool wants_recursion = false;
  std::string name;
  Type type{};
  /// As it was spelt, since some resolvers vary the case and check it.
  ByteView question;
};

struct DnsRecord {
  DnsQuery::Type type{};
  Bytes data;
};

enum class DnsStatus : uint8_t { found = 0, refused = 5 };

/// Nothing unless it is a standard query with one question, in the Internet class.
std::optional<DnsQuery> parse_dns_query(ByteView message);
/// Leaves out the records that do not fit 512 bytes.
Bytes build_dns_answer(const DnsQuery& query, DnsStatus status, std::span<const DnsRecord> records = {});

/// Nothing unless it is made of the letters, digits and hyphens of a host's name (RFC 1123 section 2.1).
std::optional<std::string> canonical_dns_name(std::string_view text);
Bytes encode_dns_name(std::string_view name);
/// The address that a name under in-addr.arpa or ip6.arpa stands for (RFC 3596 section 2.5).
std::optional<IpAddress> reversed_address(std::string_view name);

}  // namespace weft::packet
