"""Subnet routes, and the addresses unknown to Neutron that they make reachable."""

import pytest
from support import (RD, TARGET, Tenant, add_remote, dual_stack, fib_prefixes, subnet_routes,
                     wait_for_exports)

from lab import Site, expect_reachable, expect_unreachable, host_prefix, wait_for_value, wait_until

HIDDEN = ("10.1.2.100", "2001:db8:1:2::100")


def hide_addresses(guest):
    for address in HIDDEN:
        guest.add_address(address)


def expect_hidden_reachable(*sources):
    for source in sources:
        for address in HIDDEN:
            expect_reachable(source, address)


def wait_for_next_hop(gateway, network, hosts):
    """Each subnet must be advertised by exactly one of the hosts."""
    for prefix in subnet_routes(network):
        wait_until(lambda: gateway.bgp.next_hops(prefix) in [{host.tep} for host in hosts],
                   f"{prefix} to go to one of {hosts}")


def test_the_next_hop_is_elected_again_when_its_last_port_goes(site):
    gateway = site.add_gateway()
    network = dual_stack(site, 1)
    site.neutron.bgpvpn(network, rds=[RD], targets=[TARGET])
    first = site.boot(network, site.hosts[1])
    wait_for_next_hop(gateway, network, [first.host])
    second = site.boot(network, site.hosts[0])
    wait_for_exports(gateway, {host_prefix(address) for guest in (first, second)
                               for address in guest.address.values()} | subnet_routes(network))
    assert all(gateway.bgp.next_hops(prefix) == {first.host.tep} for prefix in subnet_routes(network))

    site.unplug(first)
    wait_for_next_hop(gateway, network, [second.host])
    site.unplug(second)
    wait_for_exports(gateway, [])
    site.plug(first)
    wait_for_next_hop(gateway, network, [first.host])


def test_the_next_hop_is_elected_again_when_its_host_dies(lab):
    site = Site(lab, hosts=3, settings={"bfd_interval_ms": 500})
    gateway = site.add_gateway()
    network = dual_stack(site, 1)
    site.neutron.bgpvpn(network, rds=[RD], targets=[TARGET])
    for host in site.hosts:
        site.boot(network, host)
    wait_for_next_hop(gateway, network, site.hosts[:1])
    site.wait_for_bfd()
    site.hosts[0].power_off()
    wait_for_next_hop(gateway, network, site.hosts[1:])


def test_a_hidden_address_is_found_from_everywhere_and_advertised(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    tenant = Tenant(site)
    owner = site.boot(tenant.networks[1], site.hosts[0])
    wait_for_next_hop(gateway, tenant.networks[1], [site.hosts[1]])
    hide_addresses(owner)
    expect_hidden_reachable(remote, tenant.a, tenant.b)
    assert fib_prefixes(site, "d") == set(map(host_prefix, HIDDEN))
    for address in HIDDEN:
        wait_for_value(lambda: gateway.bgp.next_hops(host_prefix(address)), {owner.host.tep})

    site.unplug(owner)
    wait_for_exports(gateway, tenant.prefixes)


def test_an_advertised_address_follows_its_announcements(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    tenant = Tenant(site)
    standby = site.boot(tenant.networks[1], site.hosts[0])
    for owner in (tenant.b, standby, tenant.b):
        hide_addresses(owner)
        for address in HIDDEN:
            def taken():
                owner.announce(address)
                return gateway.bgp.next_hops(host_prefix(address)) == {owner.host.tep}

            wait_until(taken, f"{address} to move to {owner}")
        expect_hidden_reachable(remote, tenant.a)
        for address in HIDDEN:
            owner.remove_address(address)
        site.weftd.restart()
        site.wait_for_hosts()
        assert fib_prefixes(site, "d") == set(map(host_prefix, HIDDEN))


def test_hidden_addresses_follow_the_router_interface_and_the_vpn(site):
    remote = add_remote(site.add_gateway())
    tenant = Tenant(site)
    hide_addresses(tenant.b)
    interfaces = [tenant.router.interfaces[subnet] for subnet in tenant.networks[1].subnets]
    for resources, source in ((interfaces, tenant.a), ([tenant.vpn], remote)):
        expect_hidden_reachable(source)
        site.neutron.delete(*resources)
        site.sync()
        for address in HIDDEN:
            expect_unreachable(source, address)
        for resource in resources:
            site.neutron.create(resource)
    expect_hidden_reachable(remote, tenant.a)


def test_a_plain_router_finds_a_hidden_address_only_without_port_security(site):
    tenant = Tenant(site)
    hide_addresses(tenant.b)
    expect_hidden_reachable(tenant.a)
    site.neutron.update(tenant.vpn, routers=[])
    site.sync()
    expect_hidden_reachable(tenant.a)
    site.neutron.update(tenant.b.port, port_security_enabled=True)
    site.sync()
    expect_reachable(tenant.a, tenant.b)
    assert not {host_prefix(address) for address in HIDDEN} & {
        route["prefix"] for route in site.api.get("/v1/fib")["routes"]}
    for address in HIDDEN:
        expect_unreachable(tenant.a, address)


def replug(site, gateway, guest):
    site.unplug(guest)
    site.plug(guest)


def restart_gateway(site, gateway, guest):
    gateway.bgp.kill()
    gateway.bgp.start()


def restart_weftd(site, gateway, guest):
    site.weftd.restart()
    site.wait_for_hosts()


def restart_every_switch(site, gateway, guest):
    for host in site.hosts:
        host.vswitchd.stop()
    wait_until(lambda: not any(host["connected"] for host in site.weftd.status()["hosts"]), "the hosts to go")
    for host in site.hosts:
        host.restart_vswitchd()
    site.wait_for_hosts()


@pytest.mark.parametrize("upset", [replug, restart_gateway, restart_weftd, restart_every_switch])
def test_subnet_routes_recover(site, upset):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    tenant = Tenant(site)
    hide_addresses(tenant.b)
    expect_hidden_reachable(remote)
    upset(site, gateway, tenant.b)
    wait_for_next_hop(gateway, tenant.networks[1], [tenant.b.host])
    for address in ("10.1.2.101", "2001:db8:1:2::101"):
        tenant.b.add_address(address)
        expect_reachable(remote, address)
    expect_hidden_reachable(remote, tenant.a)
