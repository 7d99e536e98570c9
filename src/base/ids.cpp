#include "base/ids.hpp"

#include <fmt/ranges.h>

#include <random>

#include "base/address.hpp"

namespace weft {
namespace {

// RDs and RTs share three layouts of six bytes, and the numbers that name them.
enum Layout : uint8_t { two_byte_as = 0, ipv4_address = 1, four_byte_as = 2 };
constexpr uint8_t route_target_subtype = 2;

struct Assigned {
  Layout layout;
  uint32_t administrator;
  uint32_t number;

  std::array<uint8_t, 8> after(uint8_t first, uint8_t second) const {
    Bytes bytes{first, second};
    const size_t width = layout == two_byte_as ? 2 : 4;
    ByteWriter(bytes).number(administrator, width).number(number, 6 - width);
    return ByteReader(bytes).array<8>();
  }
};

std::optional<Assigned> parse_assigned(std::string_view text) {
  const size_t colon = text.find(':');
  if (colon == std::string_view::npos) return std::nullopt;
  const auto number = parse_number<uint32_t>(text.substr(colon + 1));
  const auto as = parse_number<uint32_t>(text.substr(0, colon));
  if (!number) return std::nullopt;
  if (as && *as <= UINT16_MAX) return Assigned{two_byte_as, *as, *number};
  if (*number > UINT16_MAX) return std::nullopt;
  if (as) return Assigned{four_byte_as, *as, *number};
  const auto address = Ipv4::parse(text.substr(0, colon));
  if (!address) return std::nullopt;
  return Assigned{ipv4_address, address->number(), *number};
}

std::string assigned_to_string(unsigned layout, ByteView bytes) {
  ByteReader reader(bytes.subspan(2));
  if (layout > four_byte_as) return fmt::format("0x{:02x}", fmt::join(bytes, ""));
  const uint32_t administrator = layout == two_byte_as ? reader.u16() : reader.u32();
  const uint32_t number = layout == two_byte_as ? reader.u32() : reader.u16();
  if (layout == ipv4_address) return fmt::format("{}:{}", Ipv4::from_number(administrator), number);
  return fmt::format("{}:{}", administrator, number);
}

bool dash_precedes(size_t byte) { return byte == 4 || byte == 6 || byte == 8 || byte == 10; }

}  // namespace

Result<Uuid> Uuid::parse(std::string_view text) {
  const bool dashed = text.size() == 36;
  bool valid = dashed || text.size() == 32;
  Uuid id;
  for (size_t i = 0, at = 0; valid && i < id.bytes.size(); ++i, at += 2) {
    if (dashed && dash_precedes(i)) valid = text[at++] == '-';
    const auto byte = parse_number<uint8_t>(text.substr(at, 2), 16);
    valid = valid && byte;
    id.bytes[i] = byte.value_or(0);
  }
  if (!valid) return fail("{} is not a UUID", quote(text));
  return id;
}

Uuid Uuid::random() {
  std::random_device source;
  Uuid id;
  for (uint8_t& byte : id.bytes) byte = static_cast<uint8_t>(source());
  // Version 4, variant 1 (RFC 9562 section 5.4).
  id.bytes[6] = (id.bytes[6] & 0x0f) | 0x40;
  id.bytes[8] = (id.bytes[8] & 0x3f) | 0x80;
  return id;
}

std::string Uuid::to_string() const {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string text;
  text.reserve(36);
  for (size_t i = 0; i < bytes.size(); ++i) {
    if (dash_precedes(i)) text += '-';
    text += digits[bytes[i] >> 4];
    text += digits[bytes[i] & 0xf];
  }
  return text;
}

Result<Rd> Rd::parse(std::string_view text) {
  const auto assigned = parse_assigned(text);
  if (!assigned) return fail("{} is not a route distinguisher (ASN:nn or IPv4:nn)", quote(text));
  return Rd{assigned->after(0, assigned->layout)};
}

std::string Rd::to_string() const { return assigned_to_string(ByteReader(bytes).u16(), bytes); }

Result<Rt> Rt::parse(std::string_view text) {
  const auto assigned = parse_assigned(text);
  if (!assigned) return fail("{} is not a route target (ASN:nn or IPv4:nn)", quote(text));
  return Rt{assigned->after(assigned->layout, route_target_subtype)};
}

std::string Rt::to_string() const { return assigned_to_string(bytes[0], bytes); }

}  // namespace weft
