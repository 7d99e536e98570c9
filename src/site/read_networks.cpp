// The networks section, with its subnets, and the l2_gateways section.
#include <algorithm>

#include "model/state.hpp"
#include "site/draft.hpp"

namespace weft::site {
namespace {

constexpr uint64_t last_vlan = 4094;

/// VNIs are picked far above those that Neutron is usually given, and from the name, so that two sites that
/// stretch a network are likely to agree.
void pick_vnis(Draft& draft, const std::vector<Object*>& networks) {
  constexpr uint32_t span = 0x100000;
  HashSet<uint64_t> taken;
  for (const auto& [key, object] : draft.catalog().objects()) {
    if (object.kind != Kind::network && object.kind != Kind::vpn) continue;
    if (const auto vni = read_vni(object.at["vni"])) taken.insert(*vni);
    if (!object.stored) continue;
    taken.insert(object.kind == Kind::vpn
                     ? parsed(*object.stored, model::read_vpn).vni.value_or(Vni{}).value
                     : parsed(*object.stored, model::read_network).segmentation_id.value_or(0));
  }
  for (Object* network : networks) {
    uint64_t vni = model::first_internal_vni.value - 1 - hash_of(network->label) % span;
    while (!taken.insert(vni).second) --vni;
    network->wanted["provider:segmentation_id"] = vni;
  }
}

/// True if it needs a VNI picked.
bool read_network(Object& network) {
  const Item& in = network.at;
  json::object& out = network.wanted;
  in.allow({"id", "subnets", "vni", "physical_network", "vlan", "mtu", "external", "tenant_prefixes",
            "port_security", "enabled"});
  const bool overlay = !in["physical_network"].given();
  out["admin_state_up"] = in["enabled"].boolean(true);
  out["router:external"] = in["external"].boolean(false);
  if (const Item allowed = in["tenant_prefixes"]; allowed.given()) {
    if (!in["external"].boolean(false)) allowed.refuse("is for an external network");
    out[model::tenant_prefixes_field] = allowed.list<Prefix>();
  }
  out["port_security_enabled"] = in["port_security"].boolean(true);
  out["mtu"] = in["mtu"].number(68, UINT16_MAX).value_or(overlay ? model::Network().mtu : 1500);
  if (!overlay) {
    if (in["vni"].given()) in["vni"].refuse("a network on a physical_network has no VNI");
    out["provider:network_type"] = in["vlan"].given() ? "vlan" : "flat";
    put(out, "provider:physical_network", in["physical_network"].text());
    put(out, "provider:segmentation_id", in["vlan"].number(1, last_vlan));
    return false;
  }
  if (in["vlan"].given()) in["vlan"].refuse("needs a physical_network");
  out["provider:network_type"] = "vxlan";
  put(out, "provider:segmentation_id", read_vni(in["vni"]));
  if (in["vni"].given()) return false;
  if (!network.stored) return true;
  const model::Network old = parsed(*network.stored, model::read_network);
  if (old.type != model::NetworkType::vxlan) return true;
  put(out, "provider:segmentation_id", old.segmentation_id);
  return false;
}

json::array read_pools(const Item& in, const Prefix& cidr) {
  json::array pools;
  for (const Item& item : in.items()) {
    const auto text = item.text();
    if (!text) continue;
    const auto ends = split(*text, '-');
    const auto first = IpAddress::parse(ends.empty() ? "" : ends.front());
    const auto last = IpAddress::parse(ends.size() == 2 ? ends.back() : "");
    if (first && last && *first <= *last && cidr.contains(*first) && cidr.contains(*last)) {
      pools.push_back(json::object{{"start", first->to_string()}, {"end", last->to_string()}});
    } else {
      item.refuse(fmt::format("{} is not FIRST-LAST inside {}", quote(*text), cidr));
    }
  }
  return pools;
}

void read_subnet(Object& subnet, const Object& network) {
  const Item& in = subnet.at;
  json::object& out = subnet.wanted;
  const Item given = in.main(
      "cidr", {"id", "cidr", "gateway", "dhcp", "ipv6", "router_advertisements", "pool", "dns", "routes"});
  const auto cidr = read_prefix(given);
  if (cidr && !given.text()->contains('/')) given.refuse("needs a prefix length, such as /24 or /64");
  out["network_id"] = network.key;
  out["enable_dhcp"] = in["dhcp"].boolean(true);
  const auto mode = in["ipv6"].choice({"slaac", "dhcpv6-stateless", "dhcpv6-stateful"});
  put(out, "ipv6_address_mode", mode);
  if (in["router_advertisements"].boolean(true)) put(out, "ipv6_ra_mode", mode);
  if (in["router_advertisements"].given()) in["ipv6"].required();
  out["dns_nameservers"] = in["dns"].list<IpAddress>();
  out["host_routes"] = read_routes(in["routes"]);
  const auto gateway = in["gateway"].is("none") ? std::nullopt : in["gateway"].as<IpAddress>();
  if (in["gateway"].given()) out["gateway_ip"] = gateway ? json::value(gateway->to_string()) : json::value();
  if (!cidr) return;
  out["cidr"] = cidr->to_string();
  out["ip_version"] = static_cast<int>(cidr->family());
  out["allocation_pools"] = read_pools(in["pool"], *cidr);
  if (gateway && !cidr->contains(*gateway) && !gateway->is_link_local() &&
      subnet.stored_text("gateway_ip") != gateway->to_string()) {
    in["gateway"].refuse(fmt::format("{} is outside {}", *gateway, *cidr));
  }
  if (Draft::check(Kind::subnet, subnet.key, out, in)) put(out, "gateway_ip", Range::of(subnet, out).gateway);
}

void refuse_overlaps(const std::vector<Range>& ranges) {
  const auto is_new = [](const Range& range) {
    return range.subnet->is_declared() && range.subnet->stored_text("cidr") != range.cidr.to_string();
  };
  const Range* widest = nullptr;
  for (const Range& range : ranges) {
    if (widest == nullptr || !widest->cidr.overlaps(range.cidr)) {
      widest = &range;
    } else if (is_new(range) || is_new(*widest)) {
      const Range& culprit = is_new(range) ? range : *widest;
      const Range& other = is_new(range) ? *widest : range;
      culprit.subnet->at.refuse(
          fmt::format("{} overlaps {} of {}{}", culprit.cidr, other.cidr, other.subnet->title(),
                      other.subnet->is_declared() ? "" : ", which is not in the files"));
    }
  }
}

void read_subnets(Draft& draft) {
  HashMap<std::string_view, Object*> by_name;
  for (Object* subnet : draft.declared(Kind::subnet)) by_name[subnet->label] = subnet;
  for (const Object* network : draft.declared(Kind::network)) {
    if (network->at["subnets"].is_faulty()) draft.doubtful.insert(network);
    for (const Item& entry : network->at["subnets"].entries()) {
      Object* subnet = std::exchange(by_name[entry.key()], nullptr);
      if (subnet == nullptr) continue;
      read_subnet(*subnet, *network);
      if (subnet->at.is_faulty()) {
        draft.doubtful.insert(network);
      } else {
        draft.ranges[network->key].push_back(Range::of(*subnet, subnet->wanted));
      }
    }
  }
  for (const auto& [key, object] : draft.catalog().objects()) {
    if (object.kind != Kind::subnet || object.is_declared() || object.doomed) continue;
    const Uuid network = parsed(*object.stored, model::read_subnet).network;
    draft.ranges[network.to_string()].push_back(Range::of(object, *object.stored));
  }
  for (auto& [network, ranges] : draft.ranges) {
    std::ranges::stable_sort(ranges, {}, &Range::cidr);
    refuse_overlaps(ranges);
  }
}

json::object read_device_port(const Item& in) {
  in.allow({"device", "port", "vlans"});
  json::array vlans;
  for (const Item& vlan : in["vlans"].items()) vlans.emplace_back(vlan.number(0, last_vlan).value_or(0));
  json::object port{{"name", in["port"].required().text().value_or("")}, {"segmentation_id", vlans}};
  json::object device{{"device_name", in["device"].required().text().value_or("")}};
  device["interfaces"].emplace_array().push_back(std::move(port));
  return device;
}

}  // namespace

std::optional<Prefix> read_prefix(const Item& in) {
  const auto prefix = in.as<Prefix>();
  if (!prefix) return std::nullopt;
  const std::string text = in.text().value_or("");
  if (IpAddress::parse(text.substr(0, text.find('/'))) == prefix->address()) return prefix;
  in.refuse(fmt::format("{} has host bits set; did you mean '{}'?", quote(text), *prefix));
  return std::nullopt;
}

std::optional<uint64_t> read_vni(const Item& in) { return in.number(1, model::first_internal_vni.value - 1); }

json::array read_routes(const Item& in) {
  json::array routes;
  for (const Item& item : in.items()) {
    item.allow({"to", "via"});
    const auto to = read_prefix(item["to"].required());
    const auto via = item["via"].required().as<IpAddress>();
    if (!to || !via) continue;
    if (to->family() != via->family()) item["via"].refuse(fmt::format("is not of the family of {}", *to));
    routes.push_back(json::object{{"destination", to->to_string()}, {"nexthop", via->to_string()}});
  }
  return routes;
}

void read_networks(Draft& draft) {
  std::vector<Object*> without_vni;
  for (Object* network : draft.declared(Kind::network)) {
    if (read_network(*network)) without_vni.push_back(network);
  }
  pick_vnis(draft, without_vni);
  read_subnets(draft);
}

void read_l2_gateways(Draft& draft) {
  for (Object* gateway : draft.declared(Kind::l2_gateway)) {
    gateway->at.allow({"id", "interfaces", "connections"});
    json::array devices;
    for (const Item& item : gateway->at["interfaces"].items()) devices.push_back(read_device_port(item));
    gateway->wanted["devices"] = std::move(devices);
    std::vector<std::pair<Item, json::object>> connections;
    for (const Item& item : gateway->at["connections"].items()) {
      const Object* network = draft.resolve(Kind::network, item.main("network", {"network", "vlan"}));
      const uint64_t vlan = item["vlan"].number(0, last_vlan).value_or(0);
      if (network == nullptr) continue;
      connections.emplace_back(item, json::object{{"l2_gateway_id", gateway->key},
                                                  {"network_id", network->key},
                                                  {"segmentation_id", vlan}});
    }
    draft.declare_values(*gateway, Kind::l2_connection, std::move(connections));
  }
}

}  // namespace weft::site
