#include "base/address.hpp"

#include <arpa/inet.h>
#include <fmt/ranges.h>

namespace weft {

Result<Mac> Mac::parse(std::string_view text) {
  Mac mac;
  bool valid = text.size() == 17;
  for (size_t i = 0; valid && i < mac.bytes.size(); ++i) {
    const auto byte = parse_number<uint8_t>(text.substr(3 * i, 2), 16);
    valid = byte && (i == 0 || text[(3 * i) - 1] == ':' || text[(3 * i) - 1] == '-');
    mac.bytes[i] = byte.value_or(0);
  }
  if (!valid) return fail("{} is not a MAC address", quote(text));
  return mac;
}

std::string Mac::to_string() const { return fmt::format("{:02x}", fmt::join(bytes, ":")); }

Result<Ipv4> Ipv4::parse(std::string_view text) {
  const auto address = IpAddress::parse(text);
  if (!address || !address->is_v4()) return fail("{} is not an IPv4 address", quote(text));
  return Ipv4{ByteReader(address->bytes()).array<4>()};
}

Ipv4 Ipv4::from_number(uint32_t number) {
  return {{static_cast<uint8_t>(number >> 24), static_cast<uint8_t>(number >> 16),
           static_cast<uint8_t>(number >> 8), static_cast<uint8_t>(number)}};
}

std::string Ipv4::to_string() const { return fmt::format("{}", fmt::join(bytes, ".")); }

IpAddress::IpAddress(IpFamily family, ByteView bytes) : family_(family) {
  std::ranges::copy(bytes.first(std::min<size_t>(bytes.size(), address_bits(family) / 8)), bytes_.begin());
}

Result<IpAddress> IpAddress::parse(std::string_view text) {
  const bool v6 = text.contains(':');
  std::array<uint8_t, 16> bytes{};
  if (text.size() >= INET6_ADDRSTRLEN || text.contains('\0') ||
      inet_pton(v6 ? AF_INET6 : AF_INET, std::string(text).c_str(), bytes.data()) != 1) {
    return fail("{} is not an IP address", quote(text));
  }
  return IpAddress(v6 ? IpFamily::v6 : IpFamily::v4, bytes);
}

IpAddress IpAddress::link_local(Mac mac) {
  const auto& m = mac.bytes;
  const std::array<uint8_t, 16> bytes{
      0xfe, 0x80, 0, 0, 0, 0, 0, 0, static_cast<uint8_t>(m[0] ^ 2), m[1], m[2], 0xff, 0xfe, m[3], m[4], m[5]};
  return {IpFamily::v6, bytes};
}

std::optional<Ipv4> IpAddress::to_v4() const {
  ByteReader reader(bytes_);
  if (!is_v4() && (reader.u64() != 0 || reader.u32() != 0xffff)) return std::nullopt;
  return Ipv4{reader.array<4>()};
}

bool IpAddress::is_multicast() const { return is_v4() ? (bytes_[0] & 0xf0) == 0xe0 : bytes_[0] == 0xff; }

bool IpAddress::is_link_local() const {
  return is_v4() ? bytes_[0] == 169 && bytes_[1] == 254 : bytes_[0] == 0xfe && (bytes_[1] & 0xc0) == 0x80;
}

bool IpAddress::is_loopback() const {
  if (const auto v4 = to_v4()) return v4->bytes[0] == 127;
  ByteReader reader(bytes_);
  return reader.u64() == 0 && reader.u64() == 1;
}

std::string IpAddress::to_string() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  return inet_ntop(is_v4() ? AF_INET : AF_INET6, bytes_.data(), text.data(), text.size());
}

namespace {

IpAddress keep_leading_bits(IpFamily family, ByteView bytes, unsigned length) {
  std::array<uint8_t, 16> kept{};
  std::ranges::copy(bytes.first(length / 8), kept.begin());
  if (length % 8 != 0) kept[length / 8] = bytes[length / 8] & static_cast<uint8_t>(0xff00 >> (length % 8));
  return {family, kept};
}

}  // namespace

Prefix::Prefix(const IpAddress& address, unsigned length)
    : length_(static_cast<uint8_t>(std::min<unsigned>(length, address_bits(address.family())))) {
  address_ = keep_leading_bits(address.family(), address.bytes(), length_);
}

Result<Prefix> Prefix::parse(std::string_view text) {
  const size_t slash = text.find('/');
  if (const auto address = IpAddress::parse(text.substr(0, slash))) {
    if (slash == std::string_view::npos) return host(*address);
    const auto length = parse_number<uint8_t>(text.substr(slash + 1));
    if (length && *length <= address_bits(address->family())) return Prefix(*address, *length);
  }
  return fail("{} is not an IP prefix", quote(text));
}

IpAddress Prefix::mask() const {
  std::array<uint8_t, 16> ones{};
  ones.fill(0xff);
  return keep_leading_bits(family(), ones, length_);
}

std::string Prefix::to_string() const { return fmt::format("{}/{}", address_, length_); }

Result<Endpoint> Endpoint::parse(std::string_view text, const Endpoint& defaults) {
  std::string_view host = text;
  std::optional<uint16_t> port = defaults.port;
  const size_t colon = text.rfind(':');
  if (colon != std::string_view::npos && (colon == text.find(':') || text[colon - 1] == ']')) {
    host = text.substr(0, colon);
    port = parse_number<uint16_t>(text.substr(colon + 1));
  }
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  const auto address = host.empty() ? defaults.address : IpAddress::parse(host);
  if (!address || !port) return fail("{} is not ADDRESS:PORT", quote(text));
  return Endpoint{*address, *port};
}

std::string Endpoint::to_string() const {
  return address.is_v4() ? fmt::format("{}:{}", address, port) : fmt::format("[{}]:{}", address, port);
}

}  // namespace weft
