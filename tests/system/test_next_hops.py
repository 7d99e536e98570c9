"""Extra routes through next hops that are no guest's fixed address."""

import pytest
from datagrams import carry, send_once, udp
from support import RD, TARGET, Tenant, add_remote, dual_stack, messages
from ways_out import both_ways, on_provider

from lab import Site, expect_reachable, expect_unreachable, wait_for_value, wait_until
from lab.exits import FAR, INTERNET
from lab.vtep import add_vtep, connect_gateway, l2_gateway
from lab.waiting import PATIENCE

BEHIND = {4: ("10.50.0.0/24", "10.50.0.9"), 6: ("2001:db8:50::/64", "2001:db8:50::9")}


def route_through(neutron, router, *machines):
    """Each machine takes the addresses that are behind it."""
    for machine in machines:
        for version in machine.address:
            machine.add_address(BEHIND[version][1])
    neutron.set_routes(router, *((BEHIND[version][0], address) for machine in machines
                                 for version, address in machine.address.items()))


@both_ways
def test_a_router_behind_another_router_gets_out(way_out):
    neutron, site = way_out.neutron, way_out.site
    network = dual_stack(site, 2)
    inner = neutron.router(network)
    transit = ("10.1.1.254", "2001:db8:1:1::254")
    neutron.port(way_out.network, *transit, device_id=inner.id, device_owner="network:router_interface")
    neutron.set_routes(inner, ("0.0.0.0/0", "10.1.1.1"), ("::/0", "2001:db8:1:1::1"))
    neutron.set_routes(way_out.router, *zip((subnet["cidr"] for subnet in network.subnets), transit))
    way_out.route_back("2001:db8:1:2::/64")
    guest, neighbor = way_out.boot(way_out.guarded_port(network), 1), way_out.boot()
    expect_reachable(guest, way_out.far)
    expect_reachable(neighbor, guest)
    expect_reachable(way_out.far, guest.address[6])
    with udp(way_out.far, 9) as outside:
        assert carry(udp(guest), (FAR[4], 9), outside)[0] == way_out.router.gateway_address(4)
    if way_out.way == "vpn":
        assert "2001:db8:1:2::/64" in site.gateway.bgp.prefixes(INTERNET)

    neutron.set_routes(inner)
    site.sync()
    expect_unreachable(guest, way_out.far)


@both_ways
def test_a_public_prefix_is_reached_through_a_unique_local_next_hop(way_out):
    router, network = way_out.add_tenant("fd00:1::/64")
    appliance = way_out.boot(network, 1)
    route_through(way_out.neutron, router, appliance)
    way_out.route_back(BEHIND[6][0], router)
    expect_reachable(way_out.far, BEHIND[6][1])
    assert not [prefix for prefix in way_out.site.gateway.bgp.prefixes() if prefix.startswith("fd00")]


@on_provider
def test_routers_that_point_at_each_other_do_not_stop_the_switch(way_out):
    neutron = way_out.neutron
    other = neutron.router()
    neutron.port(way_out.network, "10.1.1.254", device_id=other.id, device_owner="network:router_interface")
    neutron.set_routes(other, (BEHIND[4][0], "10.1.1.1"))
    neutron.set_routes(way_out.router, (BEHIND[4][0], "10.1.1.254"))
    guest = way_out.boot()
    expect_unreachable(guest, BEHIND[4][1])
    expect_reachable(guest, FAR[4])
    assert "over max translation depth" not in guest.host.vswitchd.log()


@both_ways
def test_a_next_hop_on_the_external_network(way_out):
    if way_out.way == "provider":
        hop = way_out.site.switch.add_machine(way_out.external, "203.0.113.9/24", "2001:db8:e::9/64")
        hop.ip(f"route add 2001:db8:1:1::/64 via {way_out.router.gateway_address(6)}")
    else:
        hop = way_out.boot(way_out.external, 1)
    guest = way_out.boot(way_out.guarded_port())
    route_through(way_out.neutron, way_out.router, hop)
    for _, address in BEHIND.values():
        expect_reachable(guest, address)
    assert carry(udp(guest), (BEHIND[4][1], 9), udp(hop, 9))[0] == way_out.router.gateway_address(4)
    way_out.neutron.set_routes(way_out.router)
    way_out.site.sync()
    for _, address in BEHIND.values():
        expect_unreachable(guest, address)


@both_ways
def test_a_port_without_port_security_holds_a_vip_behind_a_plain_router(way_out):
    neutron = way_out.neutron
    other = dual_stack(way_out.site, 2)
    for subnet in other.subnets:
        neutron.add_interface(way_out.router, subnet)
    _, public = way_out.add_floating_ip(neutron.port(way_out.network, "10.1.1.50", device_owner=""))
    first, second, client = way_out.boot(), way_out.boot(host=1), way_out.boot(other)
    vips = ("10.1.1.50", "10.1.1.51", "2001:db8:1:1::51")
    neutron.set_routes(way_out.router, (BEHIND[4][0], vips[1]), (BEHIND[6][0], vips[2]))
    behind = [address for _, address in BEHIND.values()]
    for server in (first, second):
        for address in (*vips, *behind):
            server.add_address(address)
        for address in vips:
            server.announce(address)
        for address in (*vips, *behind):
            expect_reachable(client, address)
        expect_reachable(way_out.far, public)
        for address in (*vips, *behind):
            server.remove_address(address)


@on_provider
def test_a_next_hop_on_the_wire_of_a_tenants_vlan(way_out):
    wired = way_out.neutron.network("10.1.2.0/24", "2001:db8:1:2::/64", **{
        "provider:network_type": "vlan", "provider:physical_network": "public",
        "provider:segmentation_id": 2000})
    for subnet in wired.subnets:
        way_out.neutron.add_interface(way_out.router, subnet)
    hop = way_out.site.switch.add_machine(wired, "10.1.2.60/24", "2001:db8:1:2::60/64")
    for subnet in wired.subnets:
        hop.set_default_route(subnet["gateway_ip"])
    route_through(way_out.neutron, way_out.router, hop)
    for host in (0, 1):
        guest = way_out.boot(way_out.guarded_port(), host)
        for _, address in BEHIND.values():
            expect_reachable(guest, address)


def test_a_quiet_machine_behind_a_device_is_a_next_hop_and_is_advertised(lab):
    site = Site(lab, hosts=1)
    tor = add_vtep(site)
    front, back = dual_stack(site, 1), dual_stack(site, 2)
    router = site.neutron.router(front, back)
    site.neutron.bgpvpn(router, rds=[RD], targets=[TARGET])
    connect_gateway(site, l2_gateway(site, (tor.device, "eth1")), back, 100)
    guest, gateway = site.boot(front, site.hosts[0]), site.add_gateway()
    remote = add_remote(gateway)
    metal = tor.add_machine("10.1.2.60/24", "2001:db8:1:2::60/64", vlan=100)
    for subnet in back.subnets:
        metal.set_default_route(subnet["gateway_ip"])
    route_through(site.neutron, router, metal)
    for forgotten in (False, True):
        if forgotten:
            tor.ctl("clear-local-macs", back.id)
        for prefix, address in BEHIND.values():
            expect_reachable(guest, address)
            expect_reachable(remote, address)
            assert prefix in gateway.bgp.prefixes()
        assert messages(site) == ""


@pytest.mark.parametrize("version", [4, 6])
def test_nothing_about_the_other_next_hops_changes_when_one_goes(lab, version):
    site = Site(lab, hosts=3)
    gateway = site.add_gateway()
    tenant = Tenant(site, rds=[f"65001:{number}" for number in (1, 2, 3)])
    servers = [site.boot(tenant.networks[1], host) for host in site.hosts]
    listeners = [udp(server, 5000, version) for server in servers]
    route_through(site.neutron, tenant.router, *servers)
    prefix, address = BEHIND[version]

    def advertised():
        return {route for route in gateway.bgp.received() if route.prefix == prefix}

    wait_until(lambda: len(advertised()) == 3, "a route from each host")
    site.sync()
    expect_reachable(tenant.a, address)
    flows = [udp(tenant.a, version=version) for _ in range(60)]

    def servers_of_flows():
        return [send_once(flow, (address, 5000), listeners, patience=PATIENCE)[0] for flow in flows]

    routes, before = advertised(), servers_of_flows()
    assert set(before) == set(listeners)
    for server, listener in zip(servers, listeners):
        site.unplug(server)
        after = servers_of_flows()
        assert [old for old, new in zip(before, after) if old is not new] == [
            old for old in before if old is listener]
        wait_for_value(advertised, {route for route in routes if route.next_hop != server.host.tep})
        site.plug(server)
        assert servers_of_flows() == before
        wait_for_value(advertised, routes)
