// Non-interference: two tenants share only an external network. Whatever the later one does, the earlier
// one's packets fare as before, and the same routes are announced for it.
#include <gtest/gtest.h>

#include <random>

#include "base/text.hpp"
#include "net/world.hpp"
#include "trace/trace.hpp"

namespace weft::trace {
namespace {

using model::State;
using net::ip_of;
using net::mac_of;
using net::prefix_of;
using net::rd_of;
using net::rt_of;
using net::tep_of;
using net::uuid_of;

const Uuid external = uuid_of(1);
constexpr std::array ip_families{IpFamily::v4, IpFamily::v6};
constexpr unsigned host_count = 3;
constexpr unsigned guest_count = 4;

/// Beyond the gateway.
constexpr auto far_addresses = std::to_array({"198.18.0.7", "2001:db8:ff::7"});

/// Sets a tenant's objects to anything that Neutron lets it have. Its ids start at `base`.
class Tenant {
 public:
  Tenant(State& state, std::mt19937& random, unsigned base) : state_(state), random_(random), base_(base) {}

  /// A site that works.
  void build() {
    for (const unsigned network : {0, 1}) {
      state_.networks.set(id(network), {});
      set_subnet(2 * network, prefix_of(fmt::format("10.{}.{}.0/24", base_ / 100, network)));
      set_subnet((2 * network) + 1, prefix_of(fmt::format("2001:db8:{}:{}::/64", base_ / 100, network)));
    }
    for (unsigned guest = 0; guest < guest_count; ++guest) set_guest(guest);
    set_group();
    set_floating_ip();
    set_router({{prefix_of(fmt::format("2001:db8:{}:50::/64", base_ / 100)), address(1, 10)}});
  }

  /// Adds, changes or removes one object, often with addresses that the other tenant uses.
  void meddle() {
    const unsigned which = below(4);
    switch (below(12)) {
      case 0:
      case 1:
      case 2: return set_subnet(which, coveted(which % 2 == 0 ? IpFamily::v4 : IpFamily::v6));
      case 3:
      case 4: return set_guest(which);
      case 5:
      case 6: return set_router({any_route(), any_route(), any_route()});
      case 7: return set_group();
      case 8: return set_floating_ip();
      case 9: return claim_address(which);
      case 10: state_.ports.erase(id(10 + below(15))); break;
      default: which == 0 ? state_.routers.erase(id(0)) : state_.subnets.erase(id(which));
    }
  }

  Uuid guest(unsigned number) const { return id(10 + number); }
  IpAddress outside(IpFamily family, unsigned number) const {
    const char* subnet = family == IpFamily::v4 ? "203.0.113." : "2001:db8:e::";
    return ip_of(fmt::format("{}{}", subnet, (base_ / 10) + number));
  }

 private:
  Uuid id(unsigned number) const { return uuid_of(base_ + number); }
  unsigned below(size_t limit) { return random_() % limit; }

  IpAddress address(unsigned subnet, unsigned host) const {
    const IpAddress& first = cidrs_.at(subnet).address();
    Bytes bytes(first.bytes().begin(), first.bytes().end());
    bytes.back() = static_cast<uint8_t>(host);
    return {first.family(), bytes};
  }

  Prefix coveted(IpFamily family) {
    constexpr auto ipv4 = std::to_array(
        {"10.1.0.0/24", "10.1.1.0/25", "10.0.0.0/8", "10.2.0.0/24", "203.0.113.0/25", "128.0.0.0/1"});
    constexpr auto ipv6 =
        std::to_array({"2001:db8:1::/64", "2001:db8:1:1::/120", "2001:db8:1::/48", "2001:db8:1:50::/65",
                       "2001:db8:2::/64", "2001:db8:e::/120", "2001:db8::/32", "2000::/3"});
    // Only an allow-list can tell a tenant's prefix from one of the Internet's.
    if (state_.networks.peek(external)->tenant_prefixes && below(4) == 0)
      return prefix_of(family == IpFamily::v4 ? "198.18.0.0/24" : "2001:db8:ff::/64");
    return prefix_of(family == IpFamily::v4 ? ipv4.at(below(ipv4.size())) : ipv6.at(below(ipv6.size())));
  }

  model::StaticRoute any_route() {
    const unsigned subnet = below(4);
    const IpFamily family = cidrs_.at(subnet).family();
    // The other tenant's gateway port is a next hop that Neutron accepts.
    const IpAddress rival = ip_of(family == IpFamily::v4 ? "203.0.113.10" : "2001:db8:e::10");
    return {coveted(family), below(4) == 0 ? rival : address(subnet, 10 + below(guest_count))};
  }

  void set_subnet(unsigned number, const Prefix& cidr) {
    cidrs_.at(number) = cidr;
    state_.subnets.set(id(number), {.network = id(number / 2), .cidr = cidr, .gateway = address(number, 1)});
    state_.ports.set(id(20 + number), {.network = id(number / 2),
                                       .mac = mac_of(base_ + 20 + number),
                                       .fixed_ips = {{id(number), address(number, 1)}},
                                       .role = model::PortRole::router_interface,
                                       .device = id(0)});
  }

  /// Any MAC may be chosen on a tenant's own network, so all tenants use the same ones.
  void set_guest(unsigned number) {
    const unsigned network = number / 2;
    model::Port port{.network = id(network), .mac = mac_of(number)};
    for (const unsigned subnet : {2 * network, (2 * network) + 1})
      port.fixed_ips.push_back({id(subnet), address(subnet, 10 + number)});
    port.port_security = below(2) == 0;
    port.security_groups = {id(0)};
    if (below(3) == 0) port.address_pairs = {{prefix_of(below(2) == 0 ? "::/0" : "0.0.0.0/0"), port.mac}};
    state_.ports.set(guest(number), port);
    state_.plugs.set({host_of(number), guest(number)}, {{base_ + number}, base_ + number});
  }

  static HostId host_of(unsigned guest) { return {1 + (guest % host_count)}; }

  void claim_address(unsigned number) {
    const unsigned subnet = (number / 2 * 2) + below(2);
    state_.learnt.set({id(number / 2), address(subnet, below(2) == 0 ? 7 : 10 + below(guest_count))},
                      {mac_of(number), guest(number), base_ + number, 1});
  }

  void set_group() {
    state_.security_groups.set(id(0), {.stateful = below(4) != 0});
    for (unsigned number = 0; number < 4; ++number) {
      model::SecurityRule rule{.group = id(0), .ingress = number < 2, .family = ip_families.at(number % 2)};
      if (rule.ingress && below(3) == 0) rule.remote_group = id(0);
      state_.security_rules.set(id(number), rule);
    }
  }

  void set_floating_ip() {
    state_.floating_ips.set(
        id(0), {.address = outside(IpFamily::v4, 1), .network = external, .port = guest(below(guest_count))});
  }

  void set_router(std::vector<model::StaticRoute> routes) {
    model::Router router{.external_network = external, .snat = below(3) != 0};
    router.routes = std::move(routes);
    state_.routers.set(id(0), router);
    state_.ports.set(id(24), {.network = external,
                              .mac = mac_of(base_ + 24),
                              .fixed_ips = {{uuid_of(1), outside(IpFamily::v4, 0)},
                                            {uuid_of(2), outside(IpFamily::v6, 0)}},
                              .role = model::PortRole::router_gateway,
                              .device = id(0)});
  }

  State& state_;
  std::mt19937& random_;
  unsigned base_;
  std::array<Prefix, 4> cidrs_;
};

void add_internet_vpn(State& state) {
  state.vpns.set(uuid_of(1), {.rds = {rd_of(1)},
                              .import_targets = {rt_of(1)},
                              .export_targets = {rt_of(1)},
                              .networks = {external}});
  model::PathAttributes attributes{.forwarding = {.next_hop = IpAddress(tep_of(100)), .targets = {rt_of(1)}}};
  attributes.tie_break.peer = attributes.forwarding.next_hop;
  for (const char* prefix : {"0.0.0.0/0", "::/0"})
    state.rib.announce(attributes,
                       std::array{bgp::Route{{.rd = rd_of(50), .prefix = prefix_of(prefix)}, {300}}});
}

void build_operators_part(State& state, bool by_vpn, bool with_allow_list) {
  state.bgp_router.set({}, {.as = 100, .router_id = tep_of(200)});
  for (unsigned number = 1; number <= host_count; ++number) {
    model::Host host{{fmt::format("hv{}", number)}, tep_of(number)};
    host.provider_ports["public"] = {65100};
    state.hosts.set({number}, host);
    state.connected_hosts.set({number}, {});
  }
  model::Network network{.external = true};
  if (with_allow_list)
    network.tenant_prefixes = {
        {prefix_of("10.0.0.0/8"), prefix_of("2001:db8:1::/48"), prefix_of("2001:db8:2::/48")}};
  if (by_vpn) {
    add_internet_vpn(state);
  } else {
    network.type = model::NetworkType::flat;
    network.physical_network = "public";
  }
  state.networks.set(external, network);
  for (const auto& [number, cidr, gateway] :
       {std::tuple(1U, "203.0.113.0/24", "203.0.113.1"), {2U, "2001:db8:e::/64", "2001:db8:e::1"}}) {
    state.subnets.set(uuid_of(number),
                      {.network = external, .cidr = prefix_of(cidr), .gateway = ip_of(gateway)});
    if (!by_vpn) state.learnt.set({external, ip_of(gateway)}, {.mac = mac_of(900)});
  }
}

/// The verdict, and the port or peer where it ends.
std::string outcome_of(const Story& story) {
  const std::optional<Object>& end = story.steps.back().object;
  const bool arrives = story.verdict != Verdict::dropped && end;
  return fmt::format("{}: {} {}", story.packet, std::to_underlying(story.verdict), arrives ? end->id : "");
}

struct Experience {
  std::vector<std::string> outcomes;
  size_t answered = 0;
};

Experience experience_of(const net::World& world, const Tenant& tenant) {
  Experience all;
  const auto add = [&](const std::string& from, const std::string& to, const std::string& via = "") {
    for (const IpFamily family : ip_families) {
      const auto trace = follow(world.derivation, {.from = from, .to = to, .via = via, .family = family});
      if (!trace) continue;
      all.outcomes.push_back(outcome_of(trace->request) +
                             (trace->reply ? ", " + outcome_of(*trace->reply) : ""));
      all.answered += trace->reply && trace->reply->verdict != Verdict::dropped ? 1 : 0;
    }
  };
  const std::string floating = tenant.outside(IpFamily::v4, 1).to_string();
  for (unsigned number = 0; number < guest_count; ++number) {
    const std::string guest = tenant.guest(number).to_string();
    add(guest, tenant.guest((number + 1) % guest_count).to_string());
    for (const char* to : {"2001:db8:1:50::9", floating.c_str()}) add(guest, to);
    for (const char* far : far_addresses) {
      add(guest, far);
      // The external network and its VPN have one id.
      add(far, guest, external.to_string());
    }
  }
  return all;
}

/// All that is announced for its addresses, or for a part of them.
std::map<bgp::RouteKey, bgp::Advertisement> routes_for(const net::World& world, const Tenant& tenant) {
  auto routes = world.advertised();
  std::erase_if(routes, [&](const auto& route) {
    const Prefix& prefix = route.first.prefix;
    const auto overlaps = [&](const Prefix& own) { return own.contains(prefix) || prefix.contains(own); };
    const auto is_outside = [&](unsigned n) {
      return prefix == Prefix::host(tenant.outside(IpFamily::v4, n));
    };
    return !is_outside(0) && !is_outside(1) && !overlaps(prefix_of("2001:db8:1::/63")) &&
           !overlaps(prefix_of("2001:db8:1:50::/64"));
  });
  return routes;
}

void run_seed(unsigned seed) {
  SCOPED_TRACE(fmt::format("seed {}", seed));
  std::mt19937 random(seed);
  net::World world({.advertise_tenant_prefixes = true,
                    .distributed_ipv6_egress = seed % 3 == 0,
                    .distributed_floating_ips = seed % 2 == 0});
  build_operators_part(world.state, seed % 2 == 0, seed % 4 < 2);
  Tenant earlier(world.state, random, 100);
  earlier.build();
  world.settle();
  const Experience before = experience_of(world, earlier);
  const auto routes = routes_for(world, earlier);
  ASSERT_GE(before.answered, 2 * guest_count);
  ASSERT_GE(routes.size(), 3);

  // Its ids may be higher or lower.
  Tenant later(world.state, random, seed % 8 < 4 ? 200 : 40);
  later.build();
  for (unsigned step = 0; step < 25; ++step) {
    world.settle();
    ASSERT_EQ(experience_of(world, earlier).outcomes, before.outcomes) << "after step " << step;
    ASSERT_TRUE(routes_for(world, earlier) == routes) << "after step " << step;
    later.meddle();
  }
}

TEST(Isolation, ALaterTenantChangesNothingForAnEarlierOne) {
  const char* asked = std::getenv("WEFT_PROPERTY_SEEDS");
  const unsigned seeds = parse_number<unsigned>(asked != nullptr ? asked : "").value_or(60);
  for (unsigned seed = 1; seed <= seeds && !HasFailure(); ++seed) run_seed(seed);
}

}  // namespace
}  // namespace weft::trace
