"""Equal-cost paths: from the gateway to hosts, from a host to gateways, and between hosts."""

from support import (RD, REMOTE_PREFIXES, TARGET, Tenant, add_remote, prefixes_of, remote_routes,
                     wait_for_imports, wait_for_problem)

from lab import Bird, Route, Site, expect_reachable, udp_spread, wait_for_value
from lab.site import BGP

FLOWS = 200
SERVICE = {4: ("10.50.0.0/24", "10.50.0.9"), 6: ("2001:db8:50::/64", "2001:db8:50::9")}
SERVICE_PREFIXES = {prefix for prefix, _ in SERVICE.values()}
SERVICE_ADDRESSES = [address for _, address in SERVICE.values()]


def expect_spread(source, addresses, receivers, idle=()):
    """No flow is lost, each receiver gets at least half of an equal share, and the idle get none."""
    for address in addresses:
        counts = udp_spread(source, address, [*receivers, *idle], FLOWS)
        busy = counts[:len(receivers)]
        assert sum(busy) == sum(counts) == FLOWS, (address, counts)
        assert min(busy) >= FLOWS / len(receivers) / 2, (address, counts)


def boot_servers(tenant, hosts):
    servers = [tenant.site.boot(tenant.networks[1], host) for host in hosts]
    for server in servers:
        for address in SERVICE_ADDRESSES:
            server.add_address(address)
    return servers


def route_through(tenant, servers):
    tenant.site.neutron.set_routes(tenant.router, *((prefix, server.address[version]) for server in servers
                                                    for version, (prefix, _) in SERVICE.items()))
    tenant.site.sync()


def enable_multipath(site):
    site.api.call("POST", BGP, {"multipath": [{"afi": afi, "safi": 128, "multipath-enabled": True}
                                              for afi in (1, 2)]})


def wait_for_paths(site, prefixes, count):
    for prefix in prefixes:
        wait_for_value(lambda: len(site.weftd.fib(RD).get(prefix, {}).get("route-paths", [])), count)
    site.sync()


def test_gateway_to_hosts(lab):
    site = Site(lab, hosts=3)
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    tenant = Tenant(site, rds=[RD, "65001:2", "65001:3"])
    servers = boot_servers(tenant, site.hosts)
    wait_for_imports(site, REMOTE_PREFIXES)
    for active, idle in ((servers, []), (servers[1:], servers[:1])):
        route_through(tenant, active)
        for prefix in SERVICE_PREFIXES:
            wait_for_value(lambda: sorted(route.next_hop for route in gateway.bgp.received()
                                          if route.prefix == prefix),
                           sorted(server.host.tep for server in active))
            rds = {route.rd for route in gateway.bgp.received() if route.prefix == prefix}
            assert len(rds) == len(active)
        gateway.sync()
        expect_spread(remote, SERVICE_ADDRESSES, active, idle)


def test_guests_on_one_host_share_its_rd(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    tenant = Tenant(site)
    servers = boot_servers(tenant, [site.hosts[1]] * 2)
    route_through(tenant, servers)
    for address in SERVICE_ADDRESSES:
        expect_reachable(remote, address)
    expect_spread(remote, SERVICE_ADDRESSES, servers)
    # All the fragments of a datagram go to one guest.
    remote.ip("link set eth0 mtu 1280")
    for address in SERVICE_ADDRESSES:
        assert sum(udp_spread(remote, address, servers, 20, size=2000)) == 20


def test_host_to_gateways(site):
    gateways = [site.add_gateway() for _ in range(3)]
    remotes = [add_remote(gateway) for gateway in gateways]
    addresses = remotes[0].address.values()
    guest = Tenant(site).a
    enable_multipath(site)
    wait_for_paths(site, REMOTE_PREFIXES, 3)
    expect_spread(guest, addresses, remotes)

    gateways[0].bgp.withdraw(*gateways[0].routes[remotes[0]])
    wait_for_paths(site, REMOTE_PREFIXES, 2)
    expect_spread(guest, addresses, remotes[1:], remotes[:1])

    site.api.call("PUT", f"{BGP}/vrfMaxpath/{RD}", {"vrfMaxpath": [{"rd": RD, "maxpaths": 1}]})
    wait_for_paths(site, REMOTE_PREFIXES, 1)
    for address in addresses:
        assert sorted(udp_spread(guest, address, remotes, FLOWS)) == [0, 0, FLOWS]


def test_the_number_of_paths_follows_multipath_and_maxpaths(site):
    guest = Tenant(site).a
    peer = site.new_speaker(Bird)
    prefixes = prefixes_of(remote_routes())
    peer.announced += [Route(f"65009:{path}", prefix, 2000 + path, (TARGET,), f"172.16.1.{100 + path}")
                       for path in range(70) for prefix in prefixes]
    site.connect(peer)
    wait_for_paths(site, prefixes, 1)
    enable_multipath(site)
    for count in (2, 64, 8):
        site.api.call("PUT", f"{BGP}/vrfMaxpath/{RD}", {"vrfMaxpath": [{"rd": RD, "maxpaths": count}]})
        wait_for_paths(site, prefixes, count)
        assert {group.count("push_mpls") for group in guest.host.groups()} - {0} == {count}


def test_host_to_hosts(lab):
    site = Site(lab, hosts=3)
    tenant = Tenant(site)
    groups = [host.groups() for host in site.hosts[:2]]
    servers = boot_servers(tenant, site.hosts)
    route_through(tenant, servers)
    expect_reachable(tenant.a, tenant.b)
    expect_spread(tenant.a, SERVICE_ADDRESSES, servers)
    site.unplug(servers[2])
    expect_spread(tenant.a, SERVICE_ADDRESSES, servers[:2], servers[2:])

    route_through(tenant, [])
    site.neutron.delete(*(server.port for server in servers))
    site.sync()
    assert [host.groups() for host in site.hosts[:2]] == groups
    assert not set(site.weftd.fib(RD)) & SERVICE_PREFIXES


def test_a_dead_hosts_path_is_dropped(lab):
    site = Site(lab, hosts=3, settings={"bfd_interval_ms": 500})
    gateway = site.add_gateway()
    tenant = Tenant(site, rds=[RD, "65001:2"])
    servers = boot_servers(tenant, site.hosts[1:])
    route_through(tenant, servers)
    wait_for_paths(site, SERVICE_PREFIXES, 2)
    site.wait_for_bfd()
    servers[0].host.power_off()
    for prefix in SERVICE_PREFIXES:
        wait_for_value(lambda: gateway.bgp.next_hops(prefix), {servers[1].host.tep})
    wait_for_paths(site, SERVICE_PREFIXES, 1)
    expect_spread(tenant.a, SERVICE_ADDRESSES, servers[1:])


def test_a_vpn_with_too_few_rds_advertises_what_it_can_and_says_so(site):
    gateway = site.add_gateway()
    tenant = Tenant(site)
    servers = boot_servers(tenant, site.hosts)
    route_through(tenant, servers)
    assert "RDs" in wait_for_problem(site, tenant.vpn)[0]
    for prefix in SERVICE_PREFIXES:
        wait_for_value(lambda: len(gateway.bgp.next_hops(prefix)), 1)
    expect_spread(tenant.a, SERVICE_ADDRESSES, servers)

    site.neutron.update(tenant.vpn, route_distinguishers=[RD, "65001:2"])
    for prefix in SERVICE_PREFIXES:
        wait_for_value(lambda: gateway.bgp.next_hops(prefix), {host.tep for host in site.hosts})
