"""The ways to put subnets in a VPN, and the conflicts between them."""

import pytest
from support import (RD, REMOTE_PREFIXES, TARGET, Tenant, add_remote, change_networks, change_routers,
                     create_l3vpn, dual_stack, expect_connected, host_routes, subnet_routes, wait_for_exports,
                     wait_for_imports, wait_for_problem)

from lab import expect_reachable, expect_unreachable, host_prefix, wait_for_value


def networks_only(neutron, networks):
    return [], networks


def one_router(neutron, networks):
    return [neutron.router(*networks)], []


def network_and_router(neutron, networks):
    return [neutron.router(networks[0])], networks[1:]


def router_per_family(neutron, networks):
    return [neutron.router(*(network.subnet(version) for network in networks)) for version in (4, 6)], []


def router_per_network(neutron, networks):
    return [neutron.router(network) for network in networks], []


@pytest.mark.parametrize("shape", [networks_only, one_router, network_and_router, router_per_family,
                                   router_per_network])
def test_shape_carries_both_families(site, shape):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    networks = [dual_stack(site, number, slaac=True) for number in (1, 2, 3)]
    routers, direct = shape(site.neutron, networks)
    vpn = create_l3vpn(site)
    changes = [(change, members) for change, members in ((change_routers, routers), (change_networks, direct))
               if members]
    for change, members in changes:
        change(site, "associate", vpn, *members)
    guests = [site.boot(network, site.hosts[index % 2]) for index, network in enumerate(networks)]

    wait_for_exports(gateway, host_routes(*guests) | subnet_routes(*networks), TARGET)
    assert {route.rd for route in gateway.bgp.received()} == {RD}
    for guest in guests:
        assert all(gateway.bgp.next_hops(prefix) == {guest.host.tep} for prefix in host_routes(guest))
        expect_connected(guest, remote)
    for guest in guests[1:]:
        expect_connected(guests[0], guest)

    for change, members in changes:
        change(site, "dissociate", vpn, *members)
    expect_unreachable(guests[0], remote)
    wait_for_exports(gateway, [])


def test_dissociating_one_of_two_routers_cuts_only_its_family(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    network = dual_stack(site, 1)
    routers = {version: site.neutron.router(network.subnet(version)) for version in (4, 6)}
    vpn = site.neutron.bgpvpn(*routers.values(), rds=[RD], targets=[TARGET])
    guest = site.boot(network, site.hosts[0])
    for kept, gone in ((4, 6), (6, 4)):
        site.neutron.update(vpn, routers=[routers[kept].id])
        wait_for_exports(gateway, [host_prefix(guest.address[kept]), network.subnet(kept)["cidr"]])
        wait_for_imports(site, [route.prefix for route in gateway.routes[remote] if route.version == kept])
        expect_reachable(guest, remote.address[kept])
        expect_unreachable(guest, remote.address[gone])


def test_a_vrfs_families_follow_its_subnets(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    network = dual_stack(site, 1)
    router = site.neutron.router(network.subnet(6))
    site.neutron.bgpvpn(router, rds=[RD], targets=[TARGET])
    guest = site.boot(network, site.hosts[0])
    guest.announce(guest.address[4])
    expect_reachable(guest, remote.address[6])
    wait_for_imports(site, [prefix for prefix in REMOTE_PREFIXES if ":" in prefix])
    assert all(":" in prefix for prefix in site.weftd.fib(RD))
    wait_for_exports(gateway, [host_prefix(guest.address[6]), network.subnet(6)["cidr"]])

    site.neutron.add_interface(router, network.subnet(4))
    expect_connected(guest, remote)
    site.neutron.remove_interface(router, network.subnet(6))
    site.neutron.delete(network.subnet(6))
    wait_for_imports(site, [prefix for prefix in REMOTE_PREFIXES if "." in prefix])
    wait_for_exports(gateway, [host_prefix(guest.address[4]), network.subnet(4)["cidr"]])
    expect_reachable(guest, remote.address[4])


def test_a_port_can_be_in_a_different_vpn_for_each_family(site):
    gateway = site.add_gateway()
    network = dual_stack(site, 1)
    guest = site.boot(network, site.hosts[0])
    remotes = {}
    for version in (4, 6):
        site.neutron.bgpvpn(site.neutron.router(network.subnet(version)), rds=[f"65001:{version}"],
                            targets=[f"65000:{version}"])
        remotes[version] = add_remote(gateway, [f"65000:{version}"])
    for version, other in ((4, 6), (6, 4)):
        expect_reachable(remotes[version], guest.address[version])
        expect_unreachable(remotes[version], guest.address[other])


def test_every_fixed_address_counts_whatever_its_subnets_length(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    network = site.neutron.network("10.8.0.0/16", "10.9.0.0/29", "2001:db8:8::/56", "2001:db8:9::/120")
    site.neutron.bgpvpn(network, rds=[RD], targets=[TARGET])
    addresses = ["10.8.0.2", "10.8.200.3", "10.9.0.2", "2001:db8:8::2", "2001:db8:8:f0::3", "2001:db8:9::2"]
    site.boot(site.neutron.port(network, *addresses), site.hosts[0])
    wait_for_exports(gateway, set(map(host_prefix, addresses)) | subnet_routes(network))
    for address in addresses:
        expect_reachable(remote, address)


def test_a_router_in_two_vpns_is_active_in_one_and_reported(site):
    gateway = site.add_gateway()
    tenant = Tenant(site)
    second = site.neutron.bgpvpn(tenant.router, rds=["65001:2"], targets=["65000:2"])
    assert wait_for_problem(site, tenant.router, tenant.vpn, second)
    wait_for_value(lambda: sorted(route.prefix for route in gateway.bgp.received()), sorted(tenant.prefixes))
    expect_reachable(tenant.a, tenant.b)

    site.neutron.delete(tenant.vpn)
    wait_for_exports(gateway, tenant.prefixes, "65000:2")
    assert site.weftd.status()["problems"] == []


def test_a_second_vpn_with_the_same_rd_does_not_disturb_the_first(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    first = Tenant(site)
    # Neither a lower nor a higher id may win over the VPN that came first.
    second = Tenant(site, rds=None, first_network=3)
    for digit in "0f":
        vpn = site.neutron.bgpvpn(second.router, rds=[RD], targets=[TARGET],
                                  id=f"{digit * 8}-0000-4000-8000-000000000001")
        assert RD in wait_for_problem(site, vpn)[0]
        site.sync()
        wait_for_exports(gateway, first.prefixes)
        expect_reachable(remote, first.a)
        expect_unreachable(second.a, remote)
        site.neutron.delete(vpn)


def test_overlapping_subnets_in_one_vpn_are_reported(site):
    tenant = Tenant(site)
    overlapping = dual_stack(site, 1)
    site.neutron.update(tenant.vpn, networks=[overlapping.id])
    assert "overlap" in wait_for_problem(site, tenant.vpn, overlapping, *overlapping.subnets)[0]
    site.sync()
    expect_connected(tenant.a, tenant.b)
