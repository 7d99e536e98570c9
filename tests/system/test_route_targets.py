"""Which VRFs a route enters."""

from support import (RD, TARGET, Tenant, add_remote, dual_stack, expect_connected, fib_prefixes, host_routes,
                     in_fib_table, prefixes_of, remote_routes, wait_for_exports, wait_for_imports)

from lab import Frr, expect_reachable, expect_unreachable, wait_for_value


def lone_guest(site, number, host, imports, exports):
    network = dual_stack(site, number)
    vpn = site.neutron.bgpvpn(site.neutron.router(network), rds=[f"65001:{number}"], targets=[],
                              import_targets=imports, export_targets=exports)
    return site.boot(network, site.hosts[host]), vpn


def test_local_vpns_exchange_routes_as_hub_and_spokes(site):
    hub, hub_vpn = lone_guest(site, 1, 0, ["65000:2"], ["65000:1"])
    near, _ = lone_guest(site, 2, 0, ["65000:1"], ["65000:2"])
    far, _ = lone_guest(site, 3, 1, ["65000:1"], ["65000:2"])
    for spoke in (near, far):
        expect_connected(spoke, hub)
    assert host_routes(near, far) <= fib_prefixes(site, "si", "65001:1")
    expect_unreachable(near, far)

    site.neutron.update(hub_vpn, export_targets=["65000:9"])
    site.sync()
    expect_unreachable(far, hub)
    assert not fib_prefixes(site, "si", "65001:3")


def test_a_gateways_routes_land_as_the_targets_dictate(site):
    imports = {1: ["65000:1"], 2: ["65000:2", "65000:3"], 3: ["65000:1", "65000:3"]}
    for number, targets in imports.items():
        lone_guest(site, number, number % 2, targets, [f"65000:10{number}"])
    peer = site.add_peer(Frr)
    carried = {1: ["65000:1"], 2: ["65000:2"], 3: ["65000:3"], 4: ["65000:1", "65000:2"], 5: ["65000:5"]}
    for number, targets in carried.items():
        peer.announce(*remote_routes(number, targets))
    for vpn, numbers in {1: (1, 4), 2: (2, 3, 4), 3: (1, 3, 4)}.items():
        wait_for_imports(site, {route.prefix for n in numbers for route in remote_routes(n)}, f"65001:{vpn}")
    for host, numbers in zip(site.hosts, ({2, 3, 4}, {1, 3, 4})):
        for number in carried:
            for prefix in prefixes_of(remote_routes(number)):
                assert in_fib_table(host, prefix) == (number in numbers)


def test_editing_targets_and_rds_takes_effect_at_once(site):
    gateway = site.add_gateway()
    old = add_remote(gateway)
    new = gateway.add_machine("203.0.113.7/24", "2001:db8:97::7/64", targets=["65000:2"])
    tenant = Tenant(site)
    expect_reachable(tenant.a, old)
    expect_unreachable(tenant.a, new)

    site.neutron.update(tenant.vpn, route_targets=["65000:2"])
    wait_for_imports(site, prefixes_of(gateway.routes[new]))
    expect_reachable(tenant.a, new)
    expect_unreachable(tenant.a, old)
    wait_for_exports(gateway, [], TARGET)

    site.neutron.update(tenant.vpn, route_distinguishers=["65001:2"])
    wait_for_value(lambda: {(route.rd, route.prefix) for route in gateway.bgp.received()},
                   {("65001:2", prefix) for prefix in tenant.prefixes})
    assert not site.weftd.fib(RD)
    expect_reachable(tenant.a, new)
