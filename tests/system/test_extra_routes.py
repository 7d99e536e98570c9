"""Prefixes that a router sends through a guest."""

from support import RD, TARGET, Tenant, add_remote, fib_prefixes, in_fib_table, wait_for_exports

from lab import expect_reachable, expect_unreachable, wait_for_value

BEHIND = {"10.50.0.0/24": "10.50.0.9", "10.51.0.0/16": "10.51.3.9", "2001:db8:50::/64": "2001:db8:50::9",
          "2001:db8:51::/48": "2001:db8:51:3::9"}


def route_through(tenant, guest):
    tenant.site.neutron.set_routes(
        tenant.router, *((prefix, guest.address[6 if ":" in prefix else 4]) for prefix in BEHIND))


def serve(guest):
    for address in BEHIND.values():
        guest.add_address(address)


def test_extra_routes_work_without_a_vpn_and_after_being_recreated(site):
    tenant = Tenant(site, rds=None)
    serve(tenant.b)
    for _ in range(2):
        route_through(tenant, tenant.b)
        for address in BEHIND.values():
            expect_reachable(tenant.a, address)
        site.neutron.set_routes(tenant.router)
        site.sync()
        assert not any(in_fib_table(host, prefix) for host in site.hosts for prefix in BEHIND)
    expect_unreachable(tenant.a, "10.50.0.9")
    expect_unreachable(tenant.a, "2001:db8:50::9")


def test_extra_routes_are_advertised_and_follow_their_next_hop(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    tenant = Tenant(site, rds=None)
    serve(tenant.b)
    route_through(tenant, tenant.b)
    site.neutron.bgpvpn(tenant.router, rds=[RD], targets=[TARGET])
    wait_for_exports(gateway, tenant.prefixes | set(BEHIND))
    assert fib_prefixes(site, "s") == set(BEHIND)
    for host in site.hosts:
        site.move(tenant.b, host)
        for prefix, address in BEHIND.items():
            wait_for_value(lambda: gateway.bgp.next_hops(prefix), {host.tep})
            expect_reachable(remote, address)

    site.unplug(tenant.b)
    wait_for_value(lambda: gateway.bgp.prefixes() & set(BEHIND), set())
