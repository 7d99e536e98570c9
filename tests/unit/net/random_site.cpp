#include "random_site.hpp"

#include "world.hpp"

namespace weft::net {
namespace {

using model::State;

// Networks 0 to 2 are tenants', and 3 and 4 external. Network n has subnets 2n (IPv4) and 2n + 1 (IPv6).
constexpr unsigned network_count = 5;
constexpr unsigned guest_count = 10;
constexpr unsigned router_count = 3;
constexpr unsigned host_count = 3;
constexpr unsigned group_count = 3;

class Editor {
 public:
  explicit Editor(std::mt19937& random) : random_(&random) {}

  Edit any() {
    using Make = Edit (Editor::*)();
    const std::vector<std::pair<unsigned, Make>> weighted{
        {5, &Editor::network},
        {10, &Editor::subnet},
        {10, &Editor::guest},
        {8, &Editor::interface},
        {3, &Editor::gateway},
        {4, &Editor::router},
        {4, &Editor::vpn},
        {3, &Editor::floating_ip},
        {4, &Editor::host},
        {12, &Editor::plug},
        {4, &Editor::learnt},
        {4, &Editor::liveness},
        {4, &Editor::peering},
        {6, &Editor::received},
        {6, &Editor::security},
        {3, &Editor::evpn},
        {7, &Editor::bridged},
        {9, &Editor::l2_gateway},
        {4, &Editor::port_forwarding},
        {2, &Editor::qos_policy},
        {2, &Editor::trunk},
        {3, &Editor::port_association},
    };
    std::vector<Make> bag;
    for (const auto& [weight, make] : weighted) bag.insert(bag.end(), weight, make);
    return (this->*bag[below(bag.size())])();
  }

 private:
  unsigned below(size_t limit) { return (*random_)() % limit; }
  bool rarely() { return below(10) == 0; }
  bool half() { return below(2) == 0; }
  /// Mostly `usual`, so that references mostly hold.
  unsigned mostly(unsigned usual, unsigned limit) { return rarely() ? below(limit) : usual; }
  template <class Make>
  auto several(unsigned most, Make make) {
    std::vector<decltype(make())> made(below(most + 1));
    std::ranges::generate(made, make);
    return made;
  }

  template <class Table>
  Edit edit(Table State::* table, const typename Table::Key& key, const typename Table::Value& value) {
    Edit made{.target = hash_of(key, hash_bytes(&table, sizeof(table))),
              .erase = [=](State& state) { (state.*table).erase(key); }};
    made.apply = rarely() ? made.erase : [=](State& state) { (state.*table).set(key, value); };
    return made;
  }

  static IpAddress address(unsigned subnet, unsigned host) {
    if (subnet % 2 == 0) return ip_of(fmt::format("10.{}.0.{}", subnet / 2, host));
    return ip_of(fmt::format("{}:{}::{}", subnet == 5 ? "fd00" : "2001:db8", subnet / 2, host));
  }
  static Prefix cidr(unsigned subnet) { return {address(subnet, 0), subnet % 2 == 0 ? 24U : 64U}; }
  static unsigned network_of(unsigned guest) { return guest == 9 ? 3 : guest % 3; }
  static unsigned external_of(unsigned router) { return 3 + (router % 2); }
  Prefix far_prefix() {
    return prefix_of(
        std::array{"172.16.0.0/24", "0.0.0.0/0", "2001:db8:99::/64", "::/0", "10.0.0.0/24"}[below(5)]);
  }
  HostId any_host() { return {1 + below(host_count)}; }
  Rt any_target() { return rt_of(below(3)); }

  std::optional<Uuid> any_policy() { return below(4) == 0 ? std::optional(uuid_of(below(2))) : std::nullopt; }

  Edit qos_policy() {
    model::QosPolicy made{.egress = {.kbps = 1000 * below(3)},
                          .ingress = {.kbps = 500 * below(2), .kpps = below(2)}};
    if (half()) made.dscp = 26;
    return edit(&State::qos_policies, uuid_of(below(2)), made);
  }

  Edit trunk() {
    const unsigned parent = below(guest_count);
    model::Trunk made{.parent = uuid_of(parent)};
    for (uint16_t vlan = below(3); vlan > 0; --vlan)
      made.subports[vlan] = uuid_of((parent + vlan) % guest_count);
    return edit(&State::trunks, uuid_of(below(2)), made);
  }

  Edit port_association() {
    const unsigned vpn = below(3);
    model::PortAssociation made{
        .vpn = uuid_of(vpn), .port = uuid_of(below(guest_count)), .advertise_addresses = !rarely()};
    if (half()) made.routes.push_back({far_prefix(), 100 * below(3)});
    if (half()) made.routes.push_back({uuid_of(vpn == 0 ? 1 : 0)});
    return edit(&State::port_associations, uuid_of(below(3)), made);
  }

  Edit network() {
    const unsigned n = below(network_count);
    model::Network made{
        .admin_up = below(30) != 0, .mtu = static_cast<uint16_t>(half() ? 1450 : 1500), .external = n >= 3};
    if (half()) made.segmentation_id = 100 + mostly(n, network_count);
    if (n == 3 || rarely()) {
      made.type = made.segmentation_id ? model::NetworkType::vlan : model::NetworkType::flat;
      made.physical_network = "public";
    }
    if (made.external && below(3) == 0) made.tenant_prefixes = {{cidr(1), cidr(3), far_prefix()}};
    made.qos_policy = any_policy();
    if (below(3) == 0) made.domain = "example";
    return edit(&State::networks, uuid_of(n), made);
  }

  Edit subnet() {
    const unsigned n = below(2 * network_count);
    const unsigned range = rarely() ? (n + 2) % 6 : n;
    model::Subnet made{.network = uuid_of(n / 2), .cidr = cidr(range), .dhcp = !rarely()};
    if (!rarely()) made.gateway = n == 7 && half() ? ip_of("fe80::1") : address(range, 1);
    if (n % 2 == 1) made.ra_mode = made.address_mode = static_cast<model::Ipv6Mode>(below(4));
    return edit(&State::subnets, uuid_of(n), made);
  }

  model::Port port(unsigned network, unsigned number, unsigned host) {
    model::Port made{.network = uuid_of(network), .mac = mac_of(number), .admin_up = below(30) != 0};
    for (const unsigned subnet : {2 * network, (2 * network) + 1}) {
      if (!rarely()) made.fixed_ips.push_back({uuid_of(subnet), address(subnet, host)});
    }
    return made;
  }

  Edit guest() {
    const unsigned n = below(guest_count);
    model::Port made =
        port(mostly(network_of(n), network_count), mostly(n, guest_count), 10 + mostly(n, guest_count));
    if (rarely()) made.host = fmt::format("host{}", any_host());
    if (rarely()) made.address_pairs.push_back({cidr(2 * network_of(n)), made.mac});
    if (rarely()) made.address_pairs.push_back({far_prefix(), mac_of(400)});
    if (rarely()) made.port_security = half();
    if (half()) made.security_groups = several(3, [&] { return uuid_of(below(group_count)); });
    made.qos_policy = any_policy();
    made.has_metadata = rarely();
    if (below(4) == 0) made.hostname = half() ? "web" : "db";
    return edit(&State::ports, uuid_of(n), made);
  }

  Edit security() {
    const Uuid group = uuid_of(below(group_count));
    if (below(3) == 0) return edit(&State::security_groups, group, {.stateful = below(3) != 0});
    if (below(6) == 0)
      return edit(&State::address_groups, uuid_of(50),
                  {.addresses = several(3, [&] { return far_prefix(); })});
    const Prefix remote = far_prefix();
    model::SecurityRule made{.group = group, .ingress = half(), .family = remote.family()};
    if (half()) made.protocol = packet::Protocol{std::array<uint8_t, 5>{1, 6, 33, 58, 132}[below(5)]};
    if (made.protocol && half()) {
      made.port_min = below(4);
      made.port_max = 3 + below(4);
    }
    if (half()) {
      made.remote_group = uuid_of(below(group_count));
    } else if (half()) {
      made.remote_prefix = remote;
    } else if (half()) {
      made.address_group = uuid_of(50);
    }
    return edit(&State::security_rules, uuid_of(below(8)), made);
  }

  Edit interface() {
    const unsigned n = below(4);
    model::Port made = port(n % 3, 100 + n, n == 3 ? 2 : 1);
    made.role = model::PortRole::router_interface;
    made.device = uuid_of(mostly(n / 2, router_count));
    return edit(&State::ports, uuid_of(100 + n), made);
  }

  Edit gateway() {
    const unsigned n = below(router_count);
    model::Port made = port(external_of(n), 200 + mostly(n, router_count), 50 + mostly(n, router_count));
    made.role = model::PortRole::router_gateway;
    made.device = uuid_of(n);
    return edit(&State::ports, uuid_of(200 + n), made);
  }

  Edit router() {
    const unsigned n = below(router_count);
    model::Router made{.admin_up = below(30) != 0, .snat = !rarely()};
    if (!rarely()) made.external_network = uuid_of(mostly(external_of(n), network_count));
    const Prefix destination = far_prefix();
    made.routes = several(5, [&] {
      const unsigned guest = below(guest_count);
      const unsigned subnet = (2 * network_of(guest)) + (destination.family() == IpFamily::v6 ? 1 : 0);
      // A router's interface, or the upstream router.
      if (below(4) == 0) return model::StaticRoute{destination, address(subnet, 1 + below(2))};
      return model::StaticRoute{destination, address(subnet, rarely() ? 90 : 10 + guest)};
    });
    made.qos_policy = any_policy();
    return edit(&State::routers, uuid_of(n), made);
  }

  Edit vpn() {
    const unsigned n = below(3);
    model::Vpn made{.rds = several(2, [&] { return rd_of((2 * mostly(n, 3)) + below(2)); }),
                    .import_targets = several(2, [&] { return any_target(); }),
                    .export_targets = several(2, [&] { return any_target(); })};
    if (n == 2) {
      made.networks = {uuid_of(mostly(4, network_count))};
    } else {
      made.routers = several(2, [&] { return uuid_of(mostly(n, router_count)); });
      if (below(3) == 0) made.networks = {uuid_of(below(3))};
    }
    if (rarely()) made.vni = Vni{half() ? 5000U : 100U};
    if (rarely()) made.local_pref = 200;
    if (rarely()) made.hide_routes_of = made.routers;
    return edit(&State::vpns, uuid_of(n), made);
  }

  Edit floating_ip() {
    const unsigned n = below(4);
    const unsigned network = 3 + (n % 2);
    return edit(&State::floating_ips, uuid_of(n),
                {.address = address(2 * network, 60 + mostly(n, 4)),
                 .network = uuid_of(network),
                 .port = n < 2 || half() ? std::optional(uuid_of(below(6))) : std::nullopt,
                 .qos_policy = any_policy()});
  }

  Edit port_forwarding() {
    const unsigned guest = below(6);
    const auto ports = [&](unsigned span) {
      const auto first = static_cast<uint16_t>(80 + below(6));
      return model::PortRange{first, static_cast<uint16_t>(first + span)};
    };
    const unsigned span = below(3);
    return edit(&State::port_forwardings, uuid_of(below(6)),
                {.floating_ip = uuid_of(2 + below(2)),
                 .protocol = half() ? packet::Protocol::tcp : packet::Protocol::udp,
                 .external = ports(span),
                 .port = uuid_of(guest),
                 .fixed_address = address(2 * network_of(guest), 10 + guest),
                 .internal = ports(half() ? span : 0)});
  }

  Edit host() {
    const HostId id = any_host();
    model::Host made{.names = {fmt::format("host{}", id)}, .answers_nd = half()};
    if (below(30) != 0) made.tep = tep_of(mostly(id.value, host_count));
    if (below(3) != 0) made.provider_ports["public"] = {65100};
    if (rarely()) made.uplinks_down = {"public"};
    made.limits_zones = half();
    made.userspace = half();
    return edit(&State::hosts, id, made);
  }

  Edit plug() {
    const unsigned n = below(guest_count);
    const HostId host{1 + (below(4) == 0 ? below(host_count) : (n / 3) % host_count)};
    return edit(&State::plugs, {host, uuid_of(n)},
                {below(30) == 0 ? model::no_link : OfPort{1 + n}, (10 * n) + host.value});
  }

  Edit learnt() {
    if (half()) {
      const IpAddress upstream = rarely() ? ip_of("fe80::1") : address(6 + below(2), half() ? 1 : 90);
      return edit(&State::learnt, {uuid_of(3), upstream}, {.mac = mac_of(300 + below(2))});
    }
    const unsigned n = below(guest_count);
    return edit(&State::learnt,
                {uuid_of(network_of(n)), address((2 * network_of(n)) + below(2), mostly(90, 20))},
                {mac_of(half() ? n : 400), uuid_of(n), (10 * n) + 1 + ((n / 3) % host_count), below(3)});
  }

  Edit liveness() {
    switch (below(5)) {
      case 2: return edit(&State::silent_hosts, any_host(), {});
      case 0: return edit(&State::connected_hosts, any_host(), {});
      case 1: return edit(&State::drained_hosts, HostId{1}, {});
      default: return edit(&State::bfd, {any_host(), tep_of(1 + below(host_count))}, below(4) != 0);
    }
  }

  Edit peering() {
    switch (below(8)) {
      case 0: return edit(&State::bgp_router, {}, {.as = 100, .router_id = tep_of(200 + below(2))});
      case 1: return edit(&State::bgp_vrfs, rd_of(half() ? 0 : 9), {{any_target()}, {any_target()}, {}});
      case 2: return edit(&State::bgp_networks, {rd_of(half() ? 0 : 9), far_prefix()}, {tep_of(100), {700}});
      case 3: return edit(&State::max_paths, rd_of(below(4)), 1 + below(3));
      case 4:
        return edit(&State::tunnel_endpoints, {tep_of(100), static_cast<model::TunnelType>(below(2))}, {});
      case 5:
        return edit(&State::transport_zones, "zone",
                    {{{HostId{1}, tep_of(1)}, {HostId{2}, tep_of(mostly(2, 9))}}});
      default: return edit(&State::multipath, static_cast<bgp::Family>(below(3)), !rarely());
    }
  }

  Edit route_from_peer(const bgp::RouteKey& key, model::PathAttributes attributes, bgp::Labels labels) {
    const IpAddress peer(tep_of(100 + below(2)));
    attributes.tie_break.peer = peer;
    attributes.forwarding.next_hop = IpAddress(tep_of(100 + below(3)));
    attributes.forwarding.targets = {any_target()};
    attributes.rank.local_pref = rarely() ? 200 : 100;
    Edit made{.target = hash_of(key, hash_of(peer)),
              .erase = [=](State& state) { state.rib.withdraw(peer, key); }};
    made.apply = below(4) == 0 ? made.erase : [=](State& state) {
      state.rib.announce(attributes, std::array{bgp::Route{key, labels}});
    };
    return made;
  }

  Edit received() {
    const auto type = below(4) == 0 ? bgp::RouteType::evpn_prefix : bgp::RouteType::vpn;
    return route_from_peer({.type = type, .rd = rd_of(50 + below(2)), .prefix = far_prefix()},
                           {.forwarding = {.router_mac = mac_of(500),
                                           .encapsulations = {.named = true, .gre = true, .vxlan = true}}},
                           {300 + below(2)});
  }

  Edit evpn() {
    const unsigned n = below(2);
    model::Vpn made{.type = model::VpnType::l2,
                    .import_targets = {rt_of(n), any_target()},
                    .export_targets = {any_target()},
                    .networks = {uuid_of(mostly(n, network_count))}};
    if (!rarely()) made.rds = {rd_of(half() ? 20 + n : 30 + n)};
    if (rarely()) made.networks.push_back(uuid_of(2));
    if (below(4) == 0) made.vni = Vni{half() ? 300 : 100 + below(3)};
    return edit(&State::vpns, uuid_of(10 + n), made);
  }

  /// A guest's, a router's, or one that only peers and devices know.
  Mac any_mac() { return mac_of(half() ? 600 + below(2) : (rarely() ? 100 : below(3))); }

  static constexpr bgp::Encapsulations over_vxlan{.named = true, .vxlan = true};
  static constexpr bgp::Esi segment{{1}};

  Edit bridged() {
    if (below(6) == 0) {
      bgp::RouteKey key{.type = bgp::RouteType::evpn_segment, .rd = rd_of(50 + below(2))};
      if (half()) key.ethernet_tag.fill(0xff);
      return route_from_peer(key, {.forwarding = {.encapsulations = over_vxlan, .overlay = {segment}}}, {});
    }
    if (below(4) == 0) {
      const Ipv4 tep = tep_of(rarely() ? 1 : 100 + below(2));
      return route_from_peer(
          {bgp::RouteType::evpn_multicast, rd_of(50), Prefix::host(IpAddress(tep))},
          {.forwarding = {.pmsi = bgp::Pmsi{{half() ? 0U : 300U}, tep}, .encapsulations = over_vxlan}}, {});
    }
    bgp::RouteKey key{.type = bgp::RouteType::evpn_mac, .rd = rd_of(50), .mac = any_mac()};
    if (!rarely()) key.prefix = Prefix::host(address(below(4), half() ? 70 : 10));
    return route_from_peer(key,
                           {.forwarding = {.mobility = bgp::Mobility{below(4), rarely()},
                                           .encapsulations = over_vxlan,
                                           .overlay = {rarely() ? segment : bgp::Esi{}}}},
                           {half() ? 0U : 300U});
  }

  Edit l2_gateway() {
    const unsigned n = below(3);
    const std::string device = fmt::format("tor{}", n);
    const Uuid network = uuid_of(mostly(below(2), network_count));
    switch (below(8)) {
      case 0:
        return edit(&State::vteps, device,
                    {tep_of(rarely() ? 1 : 150 + mostly(n, 3)), half() ? "rack" : "", {"eth1"}});
      case 1: return edit(&State::connected_vteps, device, {});
      case 2:
        return edit(
            &State::l2_gateways, uuid_of(n),
            {.interfaces = {{device, "eth1", several(1, [&] { return static_cast<uint16_t>(below(3)); })}}});
      case 3:
      case 4:
        return edit(&State::l2_connections, uuid_of(below(4)),
                    {uuid_of(n), network, static_cast<uint16_t>(below(3))});
      case 5: return edit(&State::duplicate_macs, {network, mac_of(0)}, {});
      default:
        return edit(&State::vtep_macs, {network, {any_mac(), device}},
                    {half() ? std::optional(address(below(4), 70)) : std::nullopt, below(9)});
    }
  }

  std::mt19937* random_;
};

}  // namespace

Edit random_edit(std::mt19937& random) { return Editor(random).any(); }

}  // namespace weft::net
