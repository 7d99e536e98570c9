// Link and network addresses. Each holds its bytes in network order and has no padding.
#pragma once

#include <array>
#include <compare>
#include <cstdint>

#include "base/bytes.hpp"
#include "base/error.hpp"

namespace weft {

struct Mac {
  std::array<uint8_t, 6> bytes{};

  static Result<Mac> parse(std::string_view text);
  static constexpr Mac broadcast() { return {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}}; }
  std::string to_string() const;
  bool is_multicast() const { return (bytes[0] & 1) != 0; }
  bool is_zero() const { return *this == Mac{}; }
  auto operator<=>(const Mac&) const = default;
};

/// For what is IPv4 only: tunnel ends and BGP identifiers.
struct Ipv4 {
  std::array<uint8_t, 4> bytes{};

  static Result<Ipv4> parse(std::string_view text);
  static Ipv4 from_number(uint32_t number);
  uint32_t number() const { return ByteReader(bytes).u32(); }
  std::string to_string() const;
  auto operator<=>(const Ipv4&) const = default;
};

enum class IpFamily : uint8_t { v4 = 4, v6 = 6 };

constexpr uint8_t address_bits(IpFamily family) { return family == IpFamily::v4 ? 32 : 128; }

class IpAddress {
 public:
  IpAddress() = default;
  /// Takes as many bytes as the family has; missing ones are zero.
  IpAddress(IpFamily family, ByteView bytes);
  explicit IpAddress(Ipv4 address) : IpAddress(IpFamily::v4, address.bytes) {}

  static Result<IpAddress> parse(std::string_view text);
  static IpAddress unspecified(IpFamily family) { return {family, {}}; }
  /// The modified EUI-64 address in fe80::/64 (RFC 4291 appendix A).
  static IpAddress link_local(Mac mac);

  IpFamily family() const { return family_; }
  bool is_v4() const { return family_ == IpFamily::v4; }
  ByteView bytes() const { return ByteView(bytes_).first(address_bits(family_) / 8); }
  /// The address itself, or the one inside an IPv4-mapped IPv6 address.
  std::optional<Ipv4> to_v4() const;
  bool is_unspecified() const { return *this == unspecified(family_); }
  bool is_multicast() const;
  bool is_link_local() const;
  /// Also when IPv4-mapped.
  bool is_loopback() const;
  /// In fc00::/7 (RFC 4193).
  bool is_unique_local() const { return !is_v4() && (bytes_[0] & 0xfe) == 0xfc; }
  std::string to_string() const;
  auto operator<=>(const IpAddress&) const = default;

 private:
  IpFamily family_ = IpFamily::v4;
  std::array<uint8_t, 16> bytes_{};
};

/// Its host bits are always zero.
class Prefix {
 public:
  Prefix() = default;
  /// Clears the host bits, and caps the length at the family's.
  Prefix(const IpAddress& address, unsigned length);

  /// A bare address is a host prefix.
  static Result<Prefix> parse(std::string_view text);
  static Prefix host(const IpAddress& address) { return {address, address_bits(address.family())}; }
  static Prefix any(IpFamily family) { return {IpAddress::unspecified(family), 0}; }

  const IpAddress& address() const { return address_; }
  uint8_t length() const { return length_; }
  IpFamily family() const { return address_.family(); }
  IpAddress mask() const;
  /// The bytes that its length covers, which is all that BGP and DHCP send.
  ByteView significant_bytes() const { return address_.bytes().first((length_ + 7) / 8); }
  bool is_host() const { return length_ == address_bits(family()); }
  bool contains(const IpAddress& address) const { return Prefix(address, length_) == *this; }
  bool contains(const Prefix& other) const { return other.length_ >= length_ && contains(other.address_); }
  bool overlaps(const Prefix& other) const { return contains(other) || other.contains(*this); }
  std::string to_string() const;
  auto operator<=>(const Prefix&) const = default;

 private:
  IpAddress address_;
  uint8_t length_ = 0;
};

struct Endpoint {
  IpAddress address;
  uint16_t port = 0;

  /// Takes ADDR, ADDR:PORT, [V6]:PORT and :PORT; what is left out comes from `defaults`.
  static Result<Endpoint> parse(std::string_view text, const Endpoint& defaults);
  std::string to_string() const;
  auto operator<=>(const Endpoint&) const = default;
};

}  // namespace weft
