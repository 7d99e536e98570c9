// Stored objects in the words of a site file.
#include "model/keys.hpp"
#include "site/catalog.hpp"

namespace weft::site {
namespace {

json::array texts(const auto& values) {
  json::array all;
  for (const auto& value : values) all.emplace_back(value.to_string());
  return all;
}

std::string_view family_word(IpFamily family) { return family == IpFamily::v4 ? "ipv4" : "ipv6"; }

class Description {
 public:
  Description(const Catalog& catalog, const Object& object, const json::value& document)
      : catalog_(&catalog), object_(&object), document_(&document) {}

  json::object take() {
    const json::value& in = *document_;
    switch (object_->kind) {
      case Kind::network: add(parsed(in, model::read_network)); break;
      case Kind::subnet: add(parsed(in, model::read_subnet)); break;
      case Kind::port: add(parsed(in, model::read_port)); break;
      case Kind::router: add(parsed(in, model::read_router)); break;
      case Kind::floating_ip: add(parsed(in, model::read_floating_ip)); break;
      case Kind::security_group: flag("stateful", parsed(in, model::read_security_group).stateful); break;
      case Kind::security_rule: add(parsed(in, model::read_security_rule)); break;
      case Kind::vpn: add(parsed(in, model::read_vpn)); break;
      case Kind::l2_gateway: add(parsed(in, model::read_l2_gateway)); break;
      case Kind::l2_connection: add(parsed(in, model::read_l2_connection)); break;
      case Kind::bgp_router: add(parsed(in, model::read_bgp_router)); break;
      case Kind::bgp_neighbor: add(parsed(in, model::read_bgp_neighbor)); break;
      case Kind::bgp_vrf: add(parsed(in, model::read_bgp_vrf)); break;
      case Kind::bgp_network: add(parsed(in, model::read_bgp_network)); break;
      case Kind::max_paths: out_["paths"] = parsed(in, model::read_max_paths); break;
      case Kind::multipath:
        out_["family"] = name_of(model::parse_key<bgp::Family>(object_->key).value());
        flag("enabled", parsed(in, model::read_multipath));
        break;
      default: break;
    }
    return std::move(out_);
  }

 private:
  void flag(std::string_view name, bool value, bool usual = true) {
    if (value != usual) out_[name] = value;
  }
  void list(std::string_view name, json::array values) {
    if (!values.empty()) out_[name] = std::move(values);
  }
  /// Null if there is no such object.
  json::value label(Kind kind, const Uuid& id) const {
    const Object* found = catalog_->find(kind, id.to_string());
    return found != nullptr && !found->is_part ? json::value(found->label) : json::value();
  }
  json::array labels(Kind kind, const std::vector<Uuid>& ids) const {
    json::array all;
    for (const Uuid& id : ids) {
      if (json::value found = label(kind, id); !found.is_null()) all.push_back(std::move(found));
    }
    return all;
  }
  bool is_stored() const { return object_->stored && document_ == &*object_->stored; }
  bool is_usable(const Uuid& network, const IpAddress& address) const {
    return !is_stored() || catalog_->has_stored_subnet(network, address);
  }

  void routes(const std::vector<model::StaticRoute>& all) {
    json::array shown;
    for (const auto& [to, via] : all)
      shown.push_back(json::object{{"to", to.to_string()}, {"via", via.to_string()}});
    list("routes", std::move(shown));
  }

  void targets(const std::vector<Rt>& imported, const std::vector<Rt>& exported) {
    if (imported == exported) return list("targets", texts(imported));
    list("import_targets", texts(imported));
    list("export_targets", texts(exported));
  }

  void add(const model::Network& network) {
    const bool overlay = network.type == model::NetworkType::vxlan;
    if (!overlay) out_["physical_network"] = network.physical_network;
    put(out_, overlay ? "vni" : "vlan", network.segmentation_id);
    if (network.mtu != (overlay ? model::Network().mtu : 1500)) out_["mtu"] = network.mtu;
    flag("external", network.external, false);
    if (network.external && network.tenant_prefixes)
      out_["tenant_prefixes"] = texts(*network.tenant_prefixes);
    flag("port_security", network.port_security);
    flag("enabled", network.admin_up);
  }

  void add(const model::Subnet& subnet) {
    using enum model::Ipv6Mode;
    out_["network"] = label(Kind::network, subnet.network);
    out_["cidr"] = subnet.cidr.to_string();
    out_["gateway"] = subnet.gateway ? subnet.gateway->to_string() : "none";
    flag("dhcp", subnet.dhcp);
    if (const auto mode = subnet.address_mode != unset ? subnet.address_mode : subnet.ra_mode;
        mode != unset) {
      constexpr std::array words{"", "slaac", "dhcpv6-stateless", "dhcpv6-stateful"};
      out_["ipv6"] = words.at(static_cast<size_t>(mode));
      flag("router_advertisements", subnet.ra_mode != unset);
    }
    json::array pools;
    for (const auto& [first, last] : Range::of(*object_, *document_).pools)
      pools.emplace_back(fmt::format("{}-{}", first, last));
    list("pool", std::move(pools));
    list("dns", texts(subnet.dns_servers));
    routes(subnet.host_routes);
  }

  void add(const model::Port& port) {
    out_["network"] = label(Kind::network, port.network);
    out_["mac"] = port.mac.to_string();
    json::array addresses;
    for (const model::FixedIp& fixed : port.fixed_ips) {
      if (is_usable(port.network, fixed.address)) addresses.emplace_back(fixed.address.to_string());
    }
    out_["addresses"] = std::move(addresses);
    flag("enabled", port.admin_up);
    if (object_->is_part) return;
    if (!port.host.empty()) out_["host"] = port.host;
    flag("direct", port.direct, false);
    add_security(port);
    json::array options;
    for (const auto& [family, name, value] : port.dhcp_options)
      options.push_back(json::object{{"name", name}, {"value", value}, {"family", family_word(family)}});
    list("dhcp_options", std::move(options));
  }

  void add_security(const model::Port& port) {
    auto secured = port.role == model::PortRole::service ? std::optional(false) : port.port_security;
    put(out_, "port_security", secured);
    const Object* network = catalog_->find(Kind::network, port.network.to_string());
    if (!secured && is_stored() && network != nullptr && network->stored)
      secured = parsed(*network->stored, model::read_network).port_security;
    // A file may not list groups where they have no effect.
    if (port.security_groups && (port.security_groups->empty() || secured != false))
      out_["security_groups"] = labels(Kind::security_group, *port.security_groups);
    json::array pairs;
    for (const auto& [prefix, mac] : port.address_pairs) {
      pairs.push_back(mac == port.mac
                          ? json::value(prefix.to_string())
                          : json::object{{"address", prefix.to_string()}, {"mac", mac.to_string()}});
    }
    list("allowed_addresses", std::move(pairs));
  }

  void add(const model::Router& router) {
    flag("enabled", router.admin_up);
    if (const auto network = label(Kind::network, router.external_network.value_or(Uuid{}));
        router.external_network && !network.is_null()) {
      json::object& gateway = out_["gateway"].emplace_object();
      gateway["network"] = network;
      if (!router.snat) gateway["snat"] = false;
    }
    routes(router.routes);
  }

  void add(const model::FloatingIp& floating) {
    const bool usable = is_usable(floating.network, floating.address);
    out_["network"] = usable ? label(Kind::network, floating.network) : json::value();
    out_["address"] = floating.address.to_string();
    if (const auto port = label(Kind::port, floating.port.value_or(Uuid{})); !port.is_null()) {
      out_["port"] = port;
      put(out_, "fixed_address", floating.fixed_address);
    }
  }

  void add(const model::SecurityRule& rule) {
    using enum packet::Protocol;
    out_["direction"] = rule.ingress ? "ingress" : "egress";
    out_["family"] = family_word(rule.family);
    if (rule.protocol) out_["protocol"] = std::to_underlying(*rule.protocol);
    if (rule.protocol == packet::icmp_of(rule.family)) out_["protocol"] = "icmp";
    if (rule.protocol == tcp) out_["protocol"] = "tcp";
    if (rule.protocol == udp) out_["protocol"] = "udp";
    if (rule.protocol && packet::is_icmp(*rule.protocol)) {
      put(out_, "icmp_type", rule.port_min);
      put(out_, "icmp_code", rule.port_max);
    } else if (rule.port_min && rule.port_max != rule.port_min) {
      out_["port"] = fmt::format("{}-{}", *rule.port_min, rule.port_max.value_or(0));
    } else {
      put(out_, "port", rule.port_min);
    }
    put(out_, "prefix", rule.remote_prefix);
    if (rule.remote_group) out_["group"] = label(Kind::security_group, *rule.remote_group);
  }

  void add(const model::Vpn& vpn) {
    if (vpn.type == model::VpnType::l2) out_["type"] = "l2";
    list("rd", texts(vpn.rds));
    targets(vpn.import_targets, vpn.export_targets);
    if (vpn.vni) out_["vni"] = vpn.vni->value;
    if (vpn.type == model::VpnType::l3) list("routers", labels(Kind::router, vpn.routers));
    list("networks", labels(Kind::network, vpn.networks));
  }

  void add(const model::L2Gateway& gateway) {
    json::array interfaces;
    for (const auto& [device, port, vlans] : gateway.interfaces) {
      json::object shown{{"device", device}, {"port", port}};
      if (!vlans.empty()) shown["vlans"] = json::array(vlans.begin(), vlans.end());
      interfaces.push_back(std::move(shown));
    }
    list("interfaces", std::move(interfaces));
  }

  void add(const model::L2GatewayConnection& connection) {
    out_["network"] = label(Kind::network, connection.network);
    if (connection.vlan != 0) out_["vlan"] = connection.vlan;
  }

  void add(const model::BgpRouter& router) {
    const model::BgpRouter usual;
    out_["as"] = router.as;
    put(out_, "router_id", router.router_id);
    if (router.keepalive != usual.keepalive) out_["keepalive"] = router.keepalive.count();
    if (router.hold_time != usual.hold_time) out_["hold_time"] = router.hold_time.count();
    if (router.stale_time != usual.stale_time) out_["stale_time"] = router.stale_time.count();
    flag("forwarding_bit", router.announce_forwarding);
  }

  // Never its MD5 key.
  void add(const model::BgpNeighbor& neighbor) {
    out_["as"] = neighbor.as;
    if (neighbor.port != model::BgpNeighbor().port) out_["port"] = neighbor.port;
    json::array families;
    for (const bgp::Family family : neighbor.families) families.emplace_back(name_of(family));
    list("families", std::move(families));
    put(out_, "multihop", neighbor.multihop);
    put(out_, "source", neighbor.source);
    put(out_, "prefix_limit", neighbor.prefix_limit);
  }

  void add(const model::BgpVrf& vrf) {
    targets(vrf.import_targets, vrf.export_targets);
    json::array families;
    for (const IpFamily family : vrf.families) families.emplace_back(family_word(family));
    list("families", std::move(families));
  }

  void add(const model::BgpNetwork& network) {
    const auto [rd, prefix] = model::key_halves(object_->key);
    out_ = {
        {"rd", rd}, {"to", prefix}, {"via", network.next_hop.to_string()}, {"label", network.label.value}};
  }

  const Catalog* catalog_;
  const Object* object_;
  const json::value* document_;
  json::object out_;
};

}  // namespace

json::object describe(const Catalog& catalog, const Object& object, const json::value& document) {
  return Description(catalog, object, document).take();
}

}  // namespace weft::site
