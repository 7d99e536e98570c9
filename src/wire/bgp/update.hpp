// UPDATE messages.
#pragma once

#include "wire/bgp/message.hpp"

namespace weft::bgp {

/// What a session has agreed, as far as it shapes UPDATEs.
struct Dialect {
  uint32_t local_as = 0;
  bool internal = true;
  bool four_byte_as = true;
  /// The peer takes VPNv4 routes with IPv6 next hops.
  bool extended_next_hop = false;
  FamilySet families;
  /// The next hop of route target memberships.
  IpAddress local_address;
};

struct Attributes {
  /// Its targets are sorted, without repeats.
  Forwarding forwarding;
  uint8_t origin = 0;
  /// Every AS in AS_PATH and AS4_PATH.
  std::vector<uint32_t> crossed;
  /// As RFC 4271 section 9.1.2.2 counts it.
  uint16_t as_path_length = 0;
  uint32_t med = 0;
  uint32_t local_pref = default_local_pref;
  std::optional<Ipv4> originator;
  size_t cluster_length = 0;
  /// It has the community of that name.
  bool graceful_shutdown = false;
};

struct Update {
  /// Their labels mean nothing.
  std::vector<Route> withdrawn;
  std::vector<Route> announced;
  /// For EVPN, one for each announced route.
  std::vector<OverlayIndex> overlays;
  Attributes attributes;
  std::optional<Family> end_of_rib;
  /// If not empty, why the announced routes must be treated as withdrawn (RFC 7606).
  std::string fault;
};

/// Routes of families outside the dialect are left out.
Decoded<Update> decode_update(ByteView body, const Dialect& dialect);

/// Packs routes of one family into as few messages as hold them. On failure it writes nothing.
Result<> encode_announcements(Bytes& out, const Dialect& dialect, const Forwarding& forwarding,
                              std::span<const Route> routes);
/// Likewise. It ignores their labels.
void encode_withdrawals(Bytes& out, std::span<const Route> routes);
void encode_end_of_rib(Bytes& out, Family family);

}  // namespace weft::bgp
