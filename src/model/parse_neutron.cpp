#include <algorithm>

#include "model/parse.hpp"
#include "model/state.hpp"

namespace weft::model {
namespace {

constexpr uint16_t highest_vlan = 4094;
// Each item of these lists becomes flows or routes, often on many hosts.
constexpr size_t most_dns_servers = 64;
constexpr size_t most_host_routes = 1024;
constexpr size_t most_router_routes = 4096;
constexpr size_t most_port_addresses = 1024;
constexpr size_t most_port_groups = 256;
constexpr size_t most_dhcp_options = 256;
constexpr size_t most_tenant_prefixes = 1024;
constexpr size_t most_rds = 4096;
constexpr size_t most_vpn_members = 16384;
constexpr size_t most_gateway_bindings = 16384;

void require_family(JsonField field, IpFamily found, IpFamily wanted) {
  if (found != wanted) field.refuse(fmt::format("must be IPv{}", static_cast<int>(wanted)));
}

IpAddress read_unicast_address(JsonField in) {
  const auto address = in.as<IpAddress>();
  if (address.is_multicast() || address.is_unspecified()) in.refuse_unsupported("must be a unicast address");
  return address;
}

Mac read_unicast_mac(JsonField in) {
  const auto mac = in.as<Mac>();
  if (mac.is_multicast() || mac.is_zero()) in.refuse_unsupported("must be a unicast address");
  return mac;
}

IpFamily read_ip_version(JsonField in, IpFamily otherwise) {
  if (!in.given()) return otherwise;
  const std::string version = in.scalar();
  if (version != "4" && version != "6") in.refuse("must be 4 or 6");
  return version == "6" ? IpFamily::v6 : IpFamily::v4;
}

std::vector<StaticRoute> read_routes(JsonField in) {
  std::vector<StaticRoute> routes;
  for (const JsonField& item : in.items()) {
    const StaticRoute route{item["destination"].as<Prefix>(), item["nexthop"].as<IpAddress>()};
    require_family(item["nexthop"], route.next_hop.family(), route.destination.family());
    routes.push_back(route);
  }
  return routes;
}

Ipv6Mode read_ipv6_mode(JsonField in, const Prefix& cidr) {
  using enum Ipv6Mode;
  const auto mode = in.choice<Ipv6Mode>(
      {{"slaac", slaac}, {"dhcpv6-stateless", dhcpv6_stateless}, {"dhcpv6-stateful", dhcpv6_stateful}},
      unset);
  if (mode != unset && cidr.family() == IpFamily::v4) in.refuse("is for IPv6 subnets only");
  // RFC 4862 section 5.5.3 (d).
  if ((mode == slaac || mode == dhcpv6_stateless) && cidr.length() != 64) in.refuse("needs a /64 cidr");
  return mode;
}

std::optional<IpAddress> first_address(const Prefix& cidr) {
  if (cidr.is_host()) return std::nullopt;
  Bytes bytes(cidr.address().bytes().begin(), cidr.address().bytes().end());
  bytes.back() |= 1;
  return IpAddress(cidr.family(), bytes);
}

bool is_closed(JsonField in) {
  const boost::json::value* flag = in[closed_field].json();
  return flag != nullptr && *flag == true;
}

PortRole role_of_owner(std::string_view owner) {
  // For just these names Neutron checks that device_id is a router of the port's own project.
  if (owner == "network:router_interface" || owner == "network:router_interface_distributed" ||
      owner == "network:ha_router_replicated_interface") {
    return PortRole::router_interface;
  }
  if (owner == "network:router_gateway") return PortRole::router_gateway;
  if (owner == "network:floatingip") return PortRole::floating_ip;
  return owner.starts_with("network:") ? PortRole::service : PortRole::guest;
}

std::optional<packet::Protocol> read_protocol(JsonField in, IpFamily family) {
  if (!in.given()) return std::nullopt;
  std::string name = in.scalar();
  std::ranges::transform(name, name.begin(), [](unsigned char letter) { return std::tolower(letter); });
  // The names that Neutron takes, with IANA's numbers.
  static constexpr auto known = std::to_array<std::pair<std::string_view, uint8_t>>(
      {{"any", 0},         {"ip", 0},          {"hopopt", 0},     {"icmp", 1},       {"igmp", 2},
       {"ipip", 4},        {"tcp", 6},         {"egp", 8},        {"udp", 17},       {"dccp", 33},
       {"ipv6-encap", 41}, {"ipv6-route", 43}, {"ipv6-frag", 44}, {"rsvp", 46},      {"gre", 47},
       {"esp", 50},        {"ah", 51},         {"icmpv6", 58},    {"ipv6-icmp", 58}, {"ipv6-nonxt", 59},
       {"ipv6-opts", 60},  {"ospf", 89},       {"vrrp", 112},     {"pgm", 113},      {"sctp", 132},
       {"udplite", 136}});
  std::optional<uint8_t> number = parse_number<uint8_t>(name);
  for (const auto& [word, value] : known) {
    if (word == name) number = value;
  }
  if (!number) in.refuse(fmt::format("{} is not an IP protocol", quote(name)));
  if (number == 0) return std::nullopt;
  const packet::Protocol protocol{number.value_or(0)};
  return protocol == packet::Protocol::icmp ? packet::icmp_of(family) : protocol;
}

std::vector<Rt> read_targets(JsonField own, JsonField common) {
  std::vector<Rt> targets = common.at_most(most_import_targets).list<Rt>();
  const HashSet<Rt> shared(targets.begin(), targets.end());
  for (const Rt& target : own.at_most(most_import_targets).list<Rt>()) {
    if (!shared.contains(target)) targets.push_back(target);
  }
  return targets;
}

}  // namespace

std::optional<Vni> read_vni(JsonField in) {
  const uint32_t number = in.optional_number<uint32_t>(0, highest_vni.value).value_or(0);
  if (number >= first_internal_vni.value) {
    in.refuse_unsupported(fmt::format("VNIs from {} up are kept for Weft's own use", first_internal_vni));
  }
  return number != 0 ? std::optional(Vni{number}) : std::nullopt;
}

std::vector<std::string> read_faults(JsonField in) {
  std::vector<std::string> faults;
  const boost::json::value* listed = in[faults_field].json();
  if (listed == nullptr || !listed->is_array()) return faults;
  const std::string_view effect = is_closed(in) ? "it is closed, since its newest version cannot be used"
                                                : "a part of its newest version is ignored";
  for (const boost::json::value& reason : listed->get_array()) {
    if (reason.is_string())
      faults.push_back(fmt::format("{}: {}", effect, std::string_view(reason.get_string())));
  }
  return faults;
}

Network read_network(JsonField in) {
  using enum NetworkType;
  const std::vector<JsonField> segments = in["segments"].items();
  if (segments.size() > 1)
    in["segments"].refuse_unsupported("a network of several segments is not implemented");
  const JsonField segment = segments.empty() ? in : segments.front();
  const JsonField id = segment["provider:segmentation_id"];

  Network network;
  network.name = in["name"].text();
  network.admin_up = in["admin_state_up"].boolean(true);
  network.type = segment["provider:network_type"].choice<NetworkType>(
      {{"vxlan", vxlan}, {"geneve", vxlan}, {"gre", vxlan}, {"local", vxlan}, {"vlan", vlan}, {"flat", flat}},
      vxlan);
  for (const std::string_view name : {"geneve", "gre", "local"}) {
    if (segment["provider:network_type"].text() == name) network.other_overlay = name;
  }
  if (!network.other_overlay.empty()) {
    const uint32_t number = id.optional_number<uint32_t>().value_or(0);
    if (number != 0 && number < first_internal_vni.value) network.segmentation_id = number;
  } else if (network.type == vxlan) {
    if (const auto vni = read_vni(id)) network.segmentation_id = vni->value;
  } else {
    segment["provider:physical_network"].require();
    network.physical_network = segment["provider:physical_network"].text();
    network.mtu = 1500;
    if (network.type == vlan) network.segmentation_id = id.number<uint32_t>(1, highest_vlan);
  }
  // Old Neutron sends zero for "not set". 68 is IPv4's least (RFC 791).
  if (in["mtu"].given() && in["mtu"].scalar() != "0") {
    if (const auto mtu = parse_number<uint64_t>(in["mtu"].scalar()); mtu && (*mtu < 68 || *mtu > UINT16_MAX))
      in["mtu"].refuse_unsupported("must be a whole number from 68 to 65535");
    network.mtu = in["mtu"].number<uint16_t>(68);
  }
  network.external = in["router:external"].boolean(false);
  network.port_security = in["port_security_enabled"].boolean(true);
  if (const JsonField allowed = in[tenant_prefixes_field]; allowed.given())
    network.tenant_prefixes = allowed.at_most(most_tenant_prefixes).list<Prefix>();
  network.ipv4_scope = in["weft:ipv4_address_scope"].optional<Uuid>();
  network.ipv6_scope = in["weft:ipv6_address_scope"].optional<Uuid>();
  return network;
}

Subnet read_subnet(JsonField in) {
  Subnet subnet;
  subnet.name = in["name"].text();
  subnet.network = in["network_id"].as<Uuid>();
  subnet.cidr = in["cidr"].as<Prefix>();
  const IpFamily family = subnet.cidr.family();
  if (read_ip_version(in["ip_version"], family) != family) in["ip_version"].refuse("does not match cidr");
  const JsonField gateway = in["gateway_ip"];
  subnet.gateway = gateway.json() != nullptr ? gateway.optional<IpAddress>() : first_address(subnet.cidr);
  if (subnet.gateway) require_family(gateway, subnet.gateway->family(), family);
  subnet.dhcp = in["enable_dhcp"].boolean(true);
  subnet.ra_mode = read_ipv6_mode(in["ipv6_ra_mode"], subnet.cidr);
  subnet.address_mode = read_ipv6_mode(in["ipv6_address_mode"], subnet.cidr);
  subnet.dns_servers = in["dns_nameservers"].at_most(most_dns_servers).list<IpAddress>();
  subnet.host_routes = read_routes(in["host_routes"].at_most(most_host_routes));
  for (const StaticRoute& route : subnet.host_routes) {
    require_family(in["host_routes"], route.destination.family(), family);
  }
  return subnet;
}

Port read_port(JsonField in) {
  Port port;
  port.name = in["name"].text();
  port.network = in["network_id"].as<Uuid>();
  port.mac = read_unicast_mac(in["mac_address"]);
  for (const JsonField& item : in["fixed_ips"].at_most(most_port_addresses).items()) {
    port.fixed_ips.push_back({item["subnet_id"].optional<Uuid>(), read_unicast_address(item["ip_address"])});
  }
  port.admin_up = in["admin_state_up"].boolean(true) && !is_closed(in);
  port.role = role_of_owner(in["device_owner"].text());
  if (const JsonField device = in["device_id"]; device.given()) {
    // Under any other spelling Neutron finds no router, and so lets anyone name it.
    if (const auto id = Uuid::parse(device.text()); id && id->to_string() == device.text()) port.device = *id;
  }
  port.host = in["binding:host_id"].text();
  const std::string_view vnic = in["binding:vnic_type"].text();
  port.direct = vnic.starts_with("direct") || vnic == "baremetal";
  if (const JsonField flag = in["port_security_enabled"]; flag.given())
    port.port_security = flag.boolean(true);
  if (const JsonField groups = in["security_groups"]; groups.given()) {
    port.security_groups.emplace();
    for (const JsonField& item : groups.at_most(most_port_groups).items()) {
      port.security_groups->push_back((item.json()->is_object() ? item["id"] : item).as<Uuid>());
    }
  }
  for (const JsonField& item : in["allowed_address_pairs"].at_most(most_port_addresses).items()) {
    port.address_pairs.push_back(
        {item["ip_address"].as<Prefix>(), item["mac_address"].optional<Mac>().value_or(port.mac)});
  }
  for (const JsonField& item : in["extra_dhcp_opts"].at_most(most_dhcp_options).items()) {
    port.dhcp_options.push_back({read_ip_version(item["ip_version"], IpFamily::v4), item["opt_name"].scalar(),
                                 std::string(item["opt_value"].text())});
  }
  return port;
}

Router read_router(JsonField in) {
  const JsonField gateway = in["external_gateway_info"];
  return {.name = std::string(in["name"].text()),
          .admin_up = in["admin_state_up"].boolean(true),
          .external_network = gateway["network_id"].optional<Uuid>(),
          .snat = gateway["enable_snat"].boolean(true),
          .routes = read_routes(in["routes"].at_most(most_router_routes))};
}

FloatingIp read_floating_ip(JsonField in) {
  const FloatingIp floating{.address = read_unicast_address(in["floating_ip_address"]),
                            .network = in["floating_network_id"].as<Uuid>(),
                            .router = in["router_id"].optional<Uuid>(),
                            .port = in["port_id"].optional<Uuid>(),
                            .fixed_address = in["fixed_ip_address"].optional<IpAddress>()};
  require_family(in["floating_ip_address"], floating.address.family(), IpFamily::v4);
  if (floating.fixed_address) {
    require_family(in["fixed_ip_address"], floating.fixed_address->family(), IpFamily::v4);
  }
  return floating;
}

SecurityGroup read_security_group(JsonField in) {
  return {.name = std::string(in["name"].text()),
          .stateful = in["stateful"].boolean(true),
          .closed = is_closed(in)};
}

SecurityRule read_security_rule(JsonField in) {
  SecurityRule rule;
  rule.group = in["security_group_id"].as<Uuid>();
  in["direction"].require();
  rule.ingress = in["direction"].choice<bool>({{"ingress", true}, {"egress", false}}, true);
  rule.family =
      in["ethertype"].choice<IpFamily>({{"IPv4", IpFamily::v4}, {"IPv6", IpFamily::v6}}, IpFamily::v4);
  rule.protocol = read_protocol(in["protocol"], rule.family);

  const bool icmp = rule.protocol && packet::is_icmp(*rule.protocol);
  const uint16_t highest = icmp ? UINT8_MAX : UINT16_MAX;
  rule.port_min = in["port_range_min"].optional_number<uint16_t>(0, highest);
  rule.port_max = in["port_range_max"].optional_number<uint16_t>(0, highest);
  if (rule.port_max) in["port_range_min"].require();
  if (rule.port_min && !rule.protocol) in["protocol"].refuse("is required with a port range");
  if (rule.port_min && !icmp) rule.port_max = in["port_range_max"].number<uint16_t>(*rule.port_min);

  rule.remote_prefix = in["remote_ip_prefix"].optional<Prefix>();
  rule.remote_group = in["remote_group_id"].optional<Uuid>();
  if (rule.remote_prefix) {
    require_family(in["remote_ip_prefix"], rule.remote_prefix->family(), rule.family);
    if (rule.remote_group) in["remote_group_id"].refuse("cannot be given with remote_ip_prefix");
  }
  // Ignoring it would open the rule to every address.
  if (const JsonField group = in["remote_address_group_id"]; group.given())
    group.refuse_unsupported("is not implemented");
  return rule;
}

Vpn read_vpn(JsonField in) {
  Vpn vpn{.name = std::string(in["name"].text()),
          .type = in["type"].choice<VpnType>({{"l3", VpnType::l3}, {"l2", VpnType::l2}}, VpnType::l3),
          .rds = in["route_distinguishers"].at_most(most_rds).list<Rd>(),
          .import_targets = read_targets(in["import_targets"], in["route_targets"]),
          .export_targets = read_targets(in["export_targets"], in["route_targets"]),
          .routers = in["routers"].at_most(most_vpn_members).list<Uuid>(),
          .networks = in["networks"].at_most(most_vpn_members).list<Uuid>(),
          .vni = read_vni(in["vni"])};
  if (vpn.export_targets.size() > most_export_targets) {
    in["export_targets"].refuse(fmt::format("a VPN exports at most {} route targets", most_export_targets));
  }
  return vpn;
}

L2Gateway read_l2_gateway(JsonField in) {
  L2Gateway gateway{.name = std::string(in["name"].text())};
  size_t bindings = 0;
  for (const JsonField& device : in["devices"].items()) {
    for (const JsonField& item : device["interfaces"].items()) {
      L2GatewayInterface interface{device["device_name"].scalar(), item["name"].scalar(), {}};
      for (const JsonField& vlan : item["segmentation_id"].items()) {
        interface.vlans.push_back(vlan.number<uint16_t>(0, highest_vlan));
      }
      bindings += std::max<size_t>(interface.vlans.size(), 1);
      if (bindings > most_gateway_bindings) {
        in["devices"].refuse(
            fmt::format("has more than {} pairs of interface and VLAN", most_gateway_bindings));
        return gateway;
      }
      gateway.interfaces.push_back(std::move(interface));
    }
  }
  return gateway;
}

L2GatewayConnection read_l2_connection(JsonField in) {
  return {.gateway = in.any_of({"l2_gateway_id", "gateway_id"}).as<Uuid>(),
          .network = in["network_id"].as<Uuid>(),
          .vlan = in["segmentation_id"].optional_number<uint16_t>(0, highest_vlan).value_or(0)};
}

}  // namespace weft::model
