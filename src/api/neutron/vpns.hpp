// Edits of a VPN, whichever API they come through.
//
// A VPN's own lists of networks and routers are what counts. Neutron's association objects are another way to
// edit those lists: one that arrives before its VPN waits for it, and one whose member leaves the list goes.
#pragma once

#include "api/intent.hpp"
#include "base/json_field.hpp"

namespace weft::api {

/// Networks or routers.
struct MemberType {
  Kind kind;
  Kind association;
  /// In a VPN.
  std::string_view list;
  /// In an association.
  std::string_view field;
};

inline constexpr MemberType vpn_networks{Kind::network, Kind::network_association, "networks", "network_id"};
inline constexpr MemberType vpn_routers{Kind::router, Kind::router_association, "routers", "router_id"};

/// Leaves `vpn` as it was staged.
Result<> stage_vpn(Transaction& transaction, const Uuid& id, json::value& vpn, Author author);
void erase_vpn(Transaction& transaction, const Uuid& id);
/// Adds or removes members. Does nothing if there is no such VPN.
Result<> edit_members(Transaction& transaction, const Uuid& vpn, const MemberType& type,
                      std::span<const Uuid> members, bool add);

Result<> stage_association(Transaction& transaction, const MemberType& type, const Uuid& id,
                           const json::value& association);
void erase_association(Transaction& transaction, const MemberType& type, const Uuid& id);

}  // namespace weft::api
