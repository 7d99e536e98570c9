// IPv6 neighbour discovery (RFC 4861).
#pragma once

#include "wire/packet/frame.hpp"

namespace weft::packet {

enum class NdType : uint8_t {
  router_solicitation = 133,
  router_advertisement = 134,
  neighbor_solicitation = 135,
  neighbor_advertisement = 136,
};

// In the word before a neighbour advertisement's target.
constexpr uint32_t router_flag = 1U << 31;
constexpr uint32_t solicited_flag = 1U << 30;
constexpr uint32_t override_flag = 1U << 29;

/// A solicitation of either kind, or a neighbour advertisement.
struct Nd {
  NdType type{};
  IpAddress target;
  /// The source's in a solicitation, the target's in an advertisement.
  std::optional<Mac> mac;
  bool router = false;
  bool solicited = false;
  bool overrides = false;
  bool operator==(const Nd&) const = default;
};

struct AdvertisedPrefix {
  Prefix prefix;
  bool autonomous = false;
  uint32_t valid_s = 0;
  uint32_t preferred_s = 0;
};

struct RouterAdvertisement {
  bool managed = false;
  bool other_configuration = false;
  uint16_t lifetime_s = 0;
  uint32_t reachable_ms = 0;
  uint16_t mtu = 0;
  /// All are on-link.
  std::vector<AdvertisedPrefix> prefixes;
  /// They last as long as the router (RFC 8106).
  std::vector<IpAddress> dns_servers;
};

/// Makes the checks of sections 6.1.1, 7.1.1 and 7.1.2.
std::optional<Nd> parse_nd(const Ip& ip);

// Both set the hop limit to 255.
Bytes build_nd(Envelope envelope, const Nd& message);
/// More than one frame if the prefixes do not fit the smallest MTU (section 6.2.3).
std::vector<Bytes> build_router_advertisement(Envelope envelope, const RouterAdvertisement& advertisement);

IpAddress all_nodes();
IpAddress solicited_node(const IpAddress& address);

}  // namespace weft::packet
