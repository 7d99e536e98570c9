"""North-south over flat and VLAN provider networks: plain IPv6, SNAT and floating IPs."""

import socket

import pytest
from north_south import Edge, expect_too_big
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Dot1Q, Ether
from support import Tenant, expect_connected, programmed, wait_for_problem

from lab import (Site, datapath, expect_reachable, expect_unreachable, ping, tcp_echo, wait_for_value,
                 wait_until)
from lab.provider import ProviderSwitch


# On the kernel datapath the two responders are the same.
@pytest.fixture(scope="module", params=["auto"] if datapath.KERNEL else ["auto", "controller"])
def wired(request, shared_lab):
    """One host maps the physical network by a bridge and one by an interface; the third does not map it."""
    site = Site(shared_lab, hosts=3, settings={"nd_responder": request.param, "probe_interval_s": 1})
    switch = ProviderSwitch(site, site.hosts[:1])
    switch.connect(site.hosts[1], by_bridge=False)
    return switch


@pytest.fixture(scope="module", params=[None, 200], ids=["flat", "vlan"])
def edge(request, wired):
    site = wired.site
    before = programmed(site)
    # The spec's upstream router is named by its link-local address.
    made = Edge(wired, vlan=request.param, link_local=request.param is None)
    made.guests = [site.boot(made.network, host) for host in site.hosts]
    yield made
    made.remove()
    assert programmed(site) == before


def test_ipv6_is_forwarded_both_ways_from_every_host(edge):
    for guest in edge.guests:
        expect_reachable(guest, edge.far.address[6])
        assert tcp_echo(guest, edge.far, edge.far.address[6]) == guest.address[6]
        expect_reachable(edge.far, guest.address[6])
        assert tcp_echo(edge.far, guest, guest.address[6]) == edge.far.address[6]


def test_the_gateway_port_answers(edge):
    for version in (4, 6):
        address = edge.router.gateway_address(version)
        expect_reachable(edge.far, address)
        expect_reachable(edge.guests[2], address)
    neighbor = edge.upstream.machine.run("ip", "neighbor", "show", edge.router.gateway_address(6))
    assert f"{edge.router.gateway.mac} router" in neighbor


def test_snat_hides_the_guests(edge):
    for guest in edge.guests:
        expect_reachable(guest, edge.far.address[4])
        assert tcp_echo(guest, edge.far, edge.far.address[4]) == edge.router.gateway_address(4)
    edge.upstream.route_to(edge.router, edge.network.subnet(4)["cidr"])
    capture = edge.guests[0].capture()
    expect_unreachable(edge.far, edge.guests[0].address[4], "-p", "c0ffee")
    assert not capture.containing(bytes.fromhex("c0ffee" * 4))


def test_without_snat_ipv4_is_routed(edge):
    guest = edge.guests[2]
    edge.upstream.route_to(edge.router, edge.network.subnet(4)["cidr"])
    edge.set_snat(False)
    expect_connected(guest, edge.far)
    expect_connected(edge.far, guest)
    edge.set_snat(True)
    expect_unreachable(edge.far, guest.address[4])


def test_hosts_on_the_external_subnet_are_reachable(edge):
    addresses = (f"{subnet.cidr[50]}/{subnet.cidr.prefixlen}" for subnet in edge.external.subnets)
    neighbor = edge.switch.add_machine(edge.external, *addresses)
    neighbor.ip(f"route add {edge.network.subnet(6)['cidr']} via {edge.router.gateway_address(6)}")
    capture = edge.upstream.machine.capture()
    expect_reachable(edge.guests[2], neighbor)
    for address in neighbor.address.values():
        assert ping(edge.guests[2], address, "-p", "c0ffee", timeout=5)
    assert not capture.containing(bytes.fromhex("c0ffee" * 4))


def test_floating_ips(edge):
    site, (plain, near, far_side) = edge.site, edge.guests
    floating = {guest: site.neutron.floating_ip(edge.external, guest.port) for guest in (near, far_side)}
    public = {guest: each["floating_ip_address"] for guest, each in floating.items()}
    site.sync()
    for guest, address in public.items():
        expect_reachable(edge.far, address)
        assert tcp_echo(edge.far, guest, address) == edge.far.address[4]
        assert tcp_echo(guest, edge.far, edge.far.address[4]) == address

    # Hairpins: between floating IPs, from SNAT, and to a guest's own.
    assert tcp_echo(near, far_side, public[far_side]) == public[near]
    assert tcp_echo(plain, far_side, public[far_side]) == edge.router.gateway_address(4)
    assert tcp_echo(far_side, far_side, public[far_side]) == public[far_side]
    expect_too_big(edge.far, public[far_side], 1450)

    # A connection ends when its floating IP goes to another guest.
    with edge.far.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        capture = near.capture()
        sender.sendto(b"before", (public[near], 9))
        wait_until(lambda: capture.containing(b"before"), "the datagram")
        site.neutron.update(floating[near], port_id=plain.port.id)
        site.sync()
        sender.sendto(b"afterwards", (public[near], 9))
        assert tcp_echo(edge.far, plain, public[near]) == edge.far.address[4]
        assert not capture.containing(b"afterwards")

    site.neutron.delete(*floating.values())
    site.sync()
    expect_unreachable(edge.far, public[near])
    assert tcp_echo(near, edge.far, edge.far.address[4]) == edge.router.gateway_address(4)


def test_oversize_packets_are_refused_with_the_mtu(edge):
    expect_too_big(edge.far, edge.guests[2].address[6], 1450)
    edge.site.neutron.update(edge.external, mtu=1400)
    edge.site.sync()
    for address in edge.far.address.values():
        expect_too_big(edge.guests[2], address, 1400)
    edge.site.neutron.update(edge.external, mtu=1500)
    edge.site.sync()


def test_the_gateway_is_no_transit_router(edge):
    """A packet from the wire for an address that is not the tenant's does not go back out."""
    upstream = edge.upstream.machine
    upstream.ip(f"route replace 2001:db8:77::/64 via {edge.router.gateway_address(6)}")
    capture = upstream.capture()
    expect_unreachable(upstream, "2001:db8:77::1", "-p", "c0ffee")
    assert not capture.containing(bytes.fromhex("c0ffee" * 4))


def test_ports_directly_on_the_provider_network(edge):
    site = edge.site
    direct = [site.boot(edge.external, host) for host in site.hosts[:2]]
    expect_connected(*direct)
    for guest in direct:
        expect_connected(guest, edge.far)
        expect_connected(edge.far, guest)
        expect_reachable(edge.guests[2], guest.address[4])
        assert tcp_echo(edge.guests[2], guest, guest.address[4]) == edge.router.gateway_address(4)

    captures = [machine.capture() for machine in (direct[1], edge.upstream.machine, edge.guests[0])]
    with direct[0].socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        sender.sendto(b"to everyone", ("255.255.255.255", 9))
    expect_connected(*direct)
    assert [len(capture.containing(b"to everyone")) for capture in captures] == [1, 1, 0]
    for guest in direct:
        site.unplug(guest)


def test_a_new_upstream_mac_is_followed(edge):
    edge.upstream.machine.ip("link set eth0 address 02:00:00:00:99:01")
    expect_reachable(edge.guests[2], edge.far)


def test_the_operator_can_solicit_a_neighbor(edge):
    capture = edge.upstream.machine.capture()
    target = edge.external.subnet(6).cidr[77]
    edge.site.api.rpc("ipv6-ndutil:send-neighbor-solicitation", {
        "target-ip-address": str(target),
        "interface-address": [{"interface": edge.router.gateway.id,
                               "src-mac-address": edge.router.gateway.mac,
                               "src-ip-address": edge.router.gateway_address(6)}]})
    (frame,) = wait_until(lambda: capture.containing(target.packed), "the solicitation")
    assert (frame[6:12].hex(":"), frame[54]) == (edge.router.gateway.mac, 135)


def test_the_gateway_host_needs_no_guest(edge):
    """It keeps the router's routes when its own last guest goes."""
    (local,) = (guest for guest in edge.guests if guest.host is edge.gateway_host())
    edge.site.unplug(local)
    assert edge.gateway_host() is local.host
    expect_reachable(edge.guests[2], edge.far)
    edge.site.plug(local)


def test_clearing_the_gateway_stops_both_families(edge):
    edge.site.neutron.clear_gateway(edge.router)
    edge.site.sync()
    expect_unreachable(edge.guests[2], edge.far)
    expect_unreachable(edge.far, edge.guests[2].address[6])
    assert edge.gateway_host() is None
    edge.set_gateway()
    expect_reachable(edge.guests[2], edge.far)


def test_a_vlan_keeps_to_itself_and_an_unmapped_network_is_reported(site):
    tenant = Tenant(site)
    switch = ProviderSwitch(site, [])
    external, other = switch.network("203.0.113.0/24", vlan=200), switch.network(vlan=201)
    site.neutron.set_gateway(tenant.router, external)
    assert wait_for_problem(site, tenant.router) == ["no host maps 'public'"]

    switch.connect(site.hosts[0])
    right, wrong = (switch.add_machine(network, "203.0.113.1/24") for network in (external, other))
    # The router is in a VPN as well, which cost it its gateway in NetVirt.
    expect_reachable(right, tenant.router.gateway_address(4))
    expect_reachable(tenant.b, right)
    expect_unreachable(wrong, tenant.router.gateway_address(4))
    wait_for_value(lambda: site.weftd.status()["problems"], [])


def test_a_guests_own_tag_does_not_leave_by_a_flat_network(site):
    """It would put the frame in whichever VLAN of the physical network the guest chose."""
    (host, *_) = site.hosts
    edge = Edge(ProviderSwitch(site, [host]))
    routed, direct = site.boot(edge.network, host), site.boot(edge.external, host)
    expect_reachable(routed, edge.far.address[4])
    router_mac = routed.run("ip", "neighbor", "show", edge.network.subnet(4)["gateway_ip"]).split()[4]
    wire = edge.switch.capture_from(host)
    for guest, next_mac in ((routed, router_mac), (direct, edge.upstream.machine.mac)):
        frame = Ether(src=guest.port.mac, dst=next_mac)
        datagram = IP(src=guest.address[4], dst=edge.far.address[4]) / UDP(sport=9, dport=9)
        plain = f"plain from {guest.name}".encode()
        guest.send_frame(bytes(frame / Dot1Q(vlan=201) / datagram / f"tagged from {guest.name}"))
        guest.send_frame(bytes(frame / datagram / plain))
        wait_until(lambda: wire.containing(plain), "the untagged frame")
    assert [frame[frame.index(b"tagged"):] for frame in wire.containing(b"tagged")] == []
