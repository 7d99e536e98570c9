// What the schemas of networks and ports offer to other schemas.
#pragma once

#include "model/schema/fields.hpp"

namespace weft::model {

extern const Fields<Network> network_fields;
extern const Fields<Subnet> subnet_fields;
extern const Fields<Port> port_fields;

/// A network's flag as it will be.
bool network_flag(const Object& network, std::string_view name, bool Network::* flag);
/// Refuses `in`, by which `user` refers to the network, unless that is external.
void require_external(const Draft& draft, const Object& network, const Item& in, const Object& user);
/// Reads what every port has, a router's too. Returns its MAC.
Mac read_port_basics(Object& port, const Object& network);

// A list of static routes, which a site file writes as `to` and `via`.
std::vector<StaticRoute> parse_routes(JsonField in);
json::array read_routes(const Item& in);
json::array show_routes(const std::vector<StaticRoute>& routes);

template <class T>
FieldOf<T> qos_field(std::optional<Uuid> T::* member) {
  return field("qos_policy_id", "qos", member, {.refers_to = Kind::qos_policy, .added = true});
}

inline std::string_view family_word(IpFamily family) { return family == IpFamily::v4 ? "ipv4" : "ipv6"; }

}  // namespace weft::model
