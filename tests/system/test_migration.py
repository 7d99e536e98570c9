"""Which host has a port, and admin_state_up."""

import itertools
import socket

import pytest
from support import Tenant, dual_stack, expect_connected, wait_for_problem

from lab import Guest, Site, expect_reachable, expect_unreachable

network_numbers = itertools.count(1, 2)


@pytest.fixture(scope="module")
def site(shared_lab):
    return Site(shared_lab, hosts=3)


@pytest.fixture
def tenant(site):
    return Tenant(site, rds=(), first_network=next(network_numbers))


def twin_of(site, guest, host):
    """A second machine with the same iface-id, MAC and addresses, as during a live migration."""
    twin = Guest(site.new_name("vm"), guest.port, host)
    twin.configure()
    return twin


def bind(site, port, host):
    site.neutron.update(port, **{"binding:host_id": host.name})
    site.sync()


def expect_only(chosen, other, *clients):
    """Of two machines with the same addresses, one has all the traffic, and the other is cut off."""
    with other.capture() as capture:
        for client in clients:
            expect_connected(client, chosen)
        expect_unreachable(other, clients[0])
    assert capture.frames() == []


def test_the_binding_decides_while_a_port_is_on_two_hosts(site, tenant):
    source, routed = tenant.guests
    switched = site.boot(tenant.networks[0], site.hosts[1])
    bind(site, source.port, source.host)
    target = twin_of(site, source, site.hosts[2])
    bind(site, source.port, target.host)
    # Once Weft has seen both plugs, the older must win too.
    for chosen, other in ((target, source), (source, target), (target, source)):
        bind(site, source.port, chosen.host)
        site.wait_for_port(source.port, chosen.host)
        expect_only(chosen, other, switched, routed)
    source.unplug()
    site.wait_for_port(source.port, target.host)
    expect_connected(routed, target)


def test_a_host_cannot_take_a_port_that_is_bound_elsewhere(site, tenant):
    owner, client = tenant.guests
    bind(site, owner.port, owner.host)
    thief = twin_of(site, owner, site.hosts[2])
    site.unplug(owner)
    assert "but plugged on" in wait_for_problem(site, owner.port)[0]
    expect_unreachable(client, owner)
    expect_unreachable(thief, client)
    site.plug(owner)
    expect_only(owner, thief, client)


def test_an_unbound_port_is_where_it_was_plugged_last(site, tenant):
    first, client = tenant.guests
    second = twin_of(site, first, site.hosts[2])
    site.wait_for_port(first.port, second.host)
    expect_only(second, first, client)
    second.unplug()
    site.wait_for_port(first.port, first.host)
    expect_connected(client, first)


def test_a_migrated_guest_keeps_its_connections_and_its_rules(site):
    network = dual_stack(site, next(network_numbers))
    group = site.neutron.security_group()
    site.neutron.security_rule(group, "ingress", 4, protocol="tcp", port_range_min=22, port_range_max=22)
    guest, client = (site.boot(network, host) for host in site.hosts[:2])
    expect_reachable(client, guest)
    site.neutron.set_groups(guest.port, group)
    bind(site, guest.port, guest.host)
    with guest.socket(socket.AF_INET, socket.SOCK_STREAM) as listener, \
            client.socket(socket.AF_INET, socket.SOCK_STREAM) as near:
        listener.bind(("", 22))
        listener.listen()
        near.connect((guest.address[4], 22))
        with listener.accept()[0] as far:
            far.settimeout(near.gettimeout())
            guest.move(site.hosts[2])
            bind(site, guest.port, guest.host)
            site.wait_for_port(guest.port, guest.host)
            for sender, receiver in ((near, far), (far, near)):
                sender.sendall(b"!")
                assert receiver.recv(1) == b"!"
    expect_unreachable(client, guest)


@pytest.mark.parametrize("kind", ["port", "network", "router", "interface"])
def test_what_is_administratively_down_passes_nothing(site, tenant, kind):
    guest, routed = tenant.guests
    beside = site.boot(tenant.networks[0], guest.host)
    interfaces = [tenant.router.interfaces[subnet] for subnet in tenant.networks[0].subnets]
    resources = {"port": [guest.port], "network": [tenant.networks[0]], "router": [tenant.router],
                 "interface": interfaces}[kind]

    def set_state(up):
        for resource in resources:
            site.neutron.update(resource, admin_state_up=up)
        site.sync()

    for other in (beside, routed):
        expect_reachable(guest, other)
    set_state(False)
    switching = kind in ("router", "interface")
    cut_off = [routed] if switching else [routed, beside]
    for other in cut_off:
        for sender, receiver in ((guest, other), (other, guest)):
            capture = receiver.capture()
            expect_unreachable(sender, receiver, "-p", "c0ffee")
            assert not capture.containing(b"\xc0\xff\xee" * 4)
    expect_unreachable(guest, tenant.networks[0].subnet(4)["gateway_ip"])
    if switching:
        expect_reachable(guest, beside)
    else:
        site.wait_for_port(guest.port, None)
    set_state(True)
    for other in (beside, routed):
        expect_reachable(guest, other)
