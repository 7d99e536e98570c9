#include "wire/packet/dns.hpp"

#include <algorithm>
#include <utility>

#include "base/text.hpp"

namespace weft::packet {
namespace {

constexpr size_t dns_header_size = 12;
constexpr size_t longest_label = 63;
constexpr size_t longest_name = 253;
constexpr uint16_t internet_class = 1;
constexpr uint16_t answer_bit = 0x8000, opcode_bits = 0x7800, authoritative_bit = 0x0400,
                   recursion_desired_bit = 0x0100, recursion_available_bit = 0x0080;

char lower(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

bool is_host_label(std::string_view label) {
  return !label.empty() && label.size() <= longest_label && label.front() != '-' && label.back() != '-' &&
         label.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") == std::string_view::npos;
}

}  // namespace

std::optional<DnsQuery> parse_dns_query(ByteView message) {
  ByteReader in(message);
  DnsQuery query{.id = in.u16()};
  const uint16_t flags = in.u16();
  if ((flags & (answer_bit | opcode_bits)) != 0 || in.u16() != 1) return std::nullopt;
  query.wants_recursion = (flags & recursion_desired_bit) != 0;
  in.skip(6);
  while (const size_t size = in.u8()) {
    const ByteView label = in.take(size);
    if (size > longest_label || std::ranges::count(label, '.') != 0) return std::nullopt;
    if (!query.name.empty()) query.name += '.';
    for (const uint8_t letter : label) query.name += lower(static_cast<char>(letter));
  }
  query.type = DnsQuery::Type{in.u16()};
  if (in.u16() != internet_class || !in.ok() || query.name.size() > longest_name) return std::nullopt;
  query.question = message.subspan(dns_header_size, message.size() - in.remaining() - dns_header_size);
  return query;
}

Bytes build_dns_answer(const DnsQuery& query, DnsStatus status, std::span<const DnsRecord> records) {
  constexpr size_t largest_message = 512;
  constexpr size_t record_header_size = 12;
  constexpr uint16_t name_of_question = 0xc000 | dns_header_size;
  // Ports come and go, so answers are not kept for long.
  constexpr uint32_t lifetime_s = 30;
  Bytes message;
  ByteWriter out(message);
  out.u16(query.id).u16(answer_bit | recursion_available_bit | std::to_underlying(status) |
                        (status == DnsStatus::found ? authoritative_bit : 0) |
                        (query.wants_recursion ? recursion_desired_bit : 0));
  out.u16(1).zeros(6).bytes(query.question);
  size_t count = 0;
  for (const auto& [type, data] : records) {
    if (message.size() + record_header_size + data.size() > largest_message) break;
    out.u16(name_of_question).u16(std::to_underlying(type)).u16(internet_class).u32(lifetime_s);
    out.number(data.size(), 2).bytes(data);
    ++count;
  }
  out.patch_u16(6, count);
  return message;
}

std::optional<std::string> canonical_dns_name(std::string_view text) {
  if (text.ends_with('.')) text.remove_suffix(1);
  if (text.size() > longest_name) return std::nullopt;
  std::string name(text);
  std::ranges::transform(name, name.begin(), lower);
  for (std::string_view rest = name;;) {
    const size_t dot = rest.find('.');
    if (!is_host_label(rest.substr(0, dot))) return std::nullopt;
    if (dot == std::string_view::npos) return name;
    rest.remove_prefix(dot + 1);
  }
}

Bytes encode_dns_name(std::string_view name) {
  Bytes bytes;
  for (const std::string_view label : split(name, '.')) {
    bytes.push_back(static_cast<uint8_t>(label.size()));
    bytes.insert(bytes.end(), label.begin(), label.end());
  }
  bytes.push_back(0);
  return bytes;
}

std::optional<IpAddress> reversed_address(std::string_view name) {
  const bool v4 = name.ends_with(".in-addr.arpa");
  const std::vector<std::string_view> labels = split(name, '.');
  const size_t parts = v4 ? 4 : 32;
  if ((!v4 && !name.ends_with(".ip6.arpa")) || labels.size() != parts + 2) return std::nullopt;
  Bytes bytes(v4 ? 4 : 16);
  for (size_t i = 0; i < parts; ++i) {
    const std::string_view label = labels[parts - 1 - i];
    const auto value = parse_number<uint8_t>(label, v4 ? 10 : 16);
    if (!value || (!v4 && label.size() != 1)) return std::nullopt;
    bytes[v4 ? i : i / 2] |= v4 || i % 2 == 1 ? *value : *value << 4;
  }
  return IpAddress(v4 ? IpFamily::v4 : IpFamily::v6, bytes);
}

}  // namespace weft::packet
