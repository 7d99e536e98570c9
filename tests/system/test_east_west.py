"""Switching and routing between guests."""

import socket

import pytest
from support import Tenant, dual_stack, expect_connected, host_routes, in_fib_table, wait_for_problem

from lab import Capture, Node, Site, expect_reachable, expect_unreachable, ping, wait_until

EXPERIMENTAL_ETHERTYPE = b"\x88\xb5"


def broadcast(guest, payload):
    source = bytes.fromhex(guest.mac.replace(":", ""))
    return b"\xff" * 6 + source + EXPERIMENTAL_ETHERTYPE + payload.ljust(46)


def test_one_network_is_switched_over_vxlan_with_its_vni(site):
    network = dual_stack(site, 1)
    a, beside, b = (site.boot(network, site.hosts[index]) for index in (0, 0, 1))
    expect_connected(a, beside)
    with Capture(site.hosts[1], "underlay") as capture:
        expect_reachable(a, b)
    vni = str(network["provider:segmentation_id"])
    assert set(capture.dissect("icmp.type == 8 or icmpv6.type == 128", "frame.protocols", "vxlan.vni")) == {
        ("eth:ethertype:ip:udp:vxlan:eth:ethertype:ip:icmp:data", vni),
        ("eth:ethertype:ip:udp:vxlan:eth:ethertype:ipv6:icmpv6:data", vni)}
    expect_connected(a, b)


def test_a_broadcast_reaches_each_port_of_its_network_once(lab):
    site = Site(lab, hosts=3)
    network, other = dual_stack(site, 1), dual_stack(site, 1)
    sender, *members = (site.boot(network, site.hosts[index]) for index in (0, 0, 1, 1, 2))
    outsiders = [site.boot(other, host) for host in site.hosts[:2]]
    captures = {guest: guest.capture() for guest in (sender, *members, *outsiders)}

    sender.send_frame(broadcast(sender, b"counted"))
    sender.send_frame(broadcast(sender, b"the end"))
    wait_until(lambda: all(captures[guest].containing(b"the end") for guest in members), "the broadcasts")
    assert {guest: len(capture.containing(b"counted")) for guest, capture in captures.items()} == {
        guest: int(guest in members) for guest in captures}


@pytest.mark.parametrize("responder", ["auto", "controller"])
def test_a_router_joins_networks_in_one_hop(lab, responder):
    site = Site(lab, settings={"nd_responder": responder})
    tenant = Tenant(site, rds=None)
    beside = site.boot(tenant.networks[1], tenant.a.host)
    expect_connected(tenant.a, tenant.b)
    with Capture(tenant.a.host, "underlay") as underlay:
        expect_reachable(tenant.a, beside, "-p", "10ca11")
    assert not underlay.containing(bytes.fromhex("10ca11" * 4)), "routing between local ports left the host"
    for address in tenant.b.address.values():
        expect_reachable(tenant.a, address, "-t", 2)
        assert not ping(tenant.a, address, "-t", 1)


def test_routing_follows_the_routers_interfaces(site):
    tenant = Tenant(site, rds=None)
    expect_reachable(tenant.a, tenant.b)
    for gone, kept in ((6, 4), (4, 6)):
        subnet = tenant.networks[1].subnet(gone)
        interface = tenant.router.interfaces[subnet]
        site.neutron.delete(interface)
        site.sync()
        expect_unreachable(tenant.a, tenant.b.address[gone])
        expect_reachable(tenant.a, tenant.b.address[kept])
        site.neutron.create(interface)
        expect_reachable(tenant.a, tenant.b)
    site.neutron.delete(tenant.router)
    site.sync()
    expect_unreachable(tenant.a, tenant.b)


def test_tenants_with_the_same_addresses_are_isolated(site):
    tenants = Tenant(site, rds=None), Tenant(site, rds=None)
    assert tenants[0].b.address == tenants[1].b.address
    for own, other in (tenants, reversed(tenants)):
        with other.a.capture() as near, other.b.capture() as far, own.b.capture() as wanted:
            expect_reachable(own.a, own.b, "-p", "5ec2e7")
        secret = bytes.fromhex("5ec2e7" * 4)
        assert wanted.containing(secret) and not near.containing(secret) and not far.containing(secret)


def test_a_moved_port_takes_its_flows_along(lab):
    site = Site(lab, hosts=3)
    # Every host has a size check for each MTU in use.
    dual_stack(site, 9)
    site.sync()
    empty = site.hosts[1].flows()
    tenant = Tenant(site, rds=None)
    beside = site.boot(tenant.networks[1], site.hosts[0])
    for host in (site.hosts[2], site.hosts[0]):
        site.move(tenant.b, host)
        expect_connected(tenant.a, tenant.b)
        expect_connected(beside, tenant.b)
        assert site.hosts[1].flows() == empty


def test_a_host_gets_routes_only_while_it_has_a_port_in_the_vrf(site):
    tenant = Tenant(site, rds=None)
    assert all(in_fib_table(host, route) for host in site.hosts for route in host_routes(*tenant.guests))
    site.unplug(tenant.b)
    assert not any(in_fib_table(tenant.b.host, route) for route in host_routes(*tenant.guests))
    expect_unreachable(tenant.a, tenant.b)
    site.plug(tenant.b)
    expect_reachable(tenant.a, tenant.b)


def test_objects_may_arrive_in_reverse_order(site):
    tenant = Tenant(site)
    resources = list(site.neutron.resources)
    site.neutron.delete(*resources)
    site.sync()
    expect_unreachable(tenant.a, tenant.b)
    site.neutron.create(tenant.b.port)
    assert any(tenant.networks[1].id in message for message in wait_for_problem(site, tenant.b.port))
    for resource in reversed(resources):
        site.neutron.create(resource)
    expect_connected(tenant.a, tenant.b)
    assert site.weftd.status()["problems"] == []


def test_vxlan_from_an_unknown_machine_is_dropped(site):
    network = dual_stack(site, 1)
    guest, other = (site.boot(network, host) for host in site.hosts)
    unknown = Node(site.lab, "unknown")
    site.underlay.attach(unknown)
    header = b"\x08\0\0\0" + (network["provider:segmentation_id"] << 8).to_bytes(4)
    capture = guest.capture()
    for sender in (unknown, other.host):
        with sender.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
            udp.sendto(header + broadcast(other, sender.name.encode()), (guest.host.tep, 4789))
        expect_reachable(sender, guest.host.tep)
    wait_until(lambda: capture.containing(other.host.name.encode()), "the known host's frame")
    assert not capture.containing(b"unknown")
