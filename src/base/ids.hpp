// Identifiers, each a type of its own so that one cannot stand in for another.
#pragma once

#include <array>
#include <compare>
#include <cstdint>

#include "base/error.hpp"

namespace weft {

struct Uuid {
  std::array<uint8_t, 16> bytes{};

  /// Takes the form with dashes and the one without, in either case.
  static Result<Uuid> parse(std::string_view text);
  static Uuid random();
  std::string to_string() const;
  auto operator<=>(const Uuid&) const = default;
};

template <class Tag, class T>
struct Number {
  T value{};

  std::string to_string() const { return std::to_string(value); }
  auto operator<=>(const Number&) const = default;
};

/// An MPLS label: 20 bits.
using Label = Number<struct LabelTag, uint32_t>;
/// A VXLAN network identifier: 24 bits.
using Vni = Number<struct VniTag, uint32_t>;
/// A hypervisor, by the datapath id of its integration bridge.
using HostId = Number<struct HostTag, uint64_t>;
/// An OpenFlow port number on one bridge.
using OfPort = Number<struct OfPortTag, uint32_t>;

/// Lower ones have special meanings (RFC 3032 section 2.1).
constexpr Label lowest_label{16};
constexpr Label highest_label{(1U << 20) - 1};
constexpr Vni highest_vni{(1U << 24) - 1};

/// A route distinguisher, as on the wire (RFC 4364 section 4.2).
struct Rd {
  std::array<uint8_t, 8> bytes{};

  /// Takes ASN:nn with a 2- or 4-byte ASN, and IPv4:nn.
  static Result<Rd> parse(std::string_view text);
  std::string to_string() const;
  auto operator<=>(const Rd&) const = default;
};

/// A route target, as the extended community on the wire (RFC 4360 section 4, RFC 5668).
struct Rt {
  std::array<uint8_t, 8> bytes{};

  /// Takes the same three forms as Rd.
  static Result<Rt> parse(std::string_view text);
  std::string to_string() const;
  auto operator<=>(const Rt&) const = default;
};

}  // namespace weft
