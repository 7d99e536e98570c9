"""Each file in examples/ is applied as it is, and packets cross what it made."""

import json
import socket
from xml.etree import ElementTree

import pytest
from support import add_remote, expect_connected, host_routes, wait_for_exports, wait_for_imports

from lab import Site, expect_reachable, expect_unreachable, tcp_echo
from lab.demo import l3vpn
from lab.evpn_gateway import join_by_evpn
from lab.provider import ProviderSwitch, Upstream
from lab.site_files import EXAMPLES, apply_example, network_named, port_named
from lab.vtep import add_vtep


@pytest.fixture
def site(site):
    """At the end the switches hold what Weft derived, and nothing has been taken for drift."""
    yield site
    report = site.api.get("/v1/check")
    assert report["compared"]["hosts"] == len(site.hosts) and report["repairs"] == []


def peer_by_example(site, example):
    gateway = site.new_gateway()
    site.start_peer(gateway.bgp)
    apply_example(site, example)
    gateway.bgp.wait_established(site.weftd.bgp_address)
    return gateway


def boot(site, *ports):
    return [site.boot(port_named(site, port), host) for port, host in zip(ports, site.hosts)]


def test_inter_dc_is_the_demo(lab, capsys):
    l3vpn.run(lab)
    assert "2001:db8:2::/64" in capsys.readouterr().out


def test_dual_stack_and_its_removal(site):
    gateway = peer_by_example(site, "dual-stack.yaml")
    remote = add_remote(gateway, ["100:1"])
    guests = boot(site, "vm1", "vm2")
    wait_for_exports(gateway, host_routes(*guests) | {"10.1.1.0/24", "2001:db8:1:1::/64"})
    wait_for_imports(site, {"198.51.100.0/24", "2001:db8:99::/64"}, "100:1")
    for guest in guests:
        expect_connected(guest, remote)
    assert site.weftd.status()["problems"] == []

    interface = ElementTree.parse(EXAMPLES / "libvirt-interface.xml")
    assert interface.find(".//parameters").get("interfaceid") == guests[1].port.id
    assert interface.find("mac").get("address") == guests[1].mac

    without_vpn = site.weftd.directory / "less.yaml"
    without_vpn.write_text((EXAMPLES / "dual-stack.yaml").read_text().partition("vpns:")[0])
    site.weftd.cli("apply", "--prune", "-f", without_vpn)
    wait_for_exports(gateway, [])
    site.sync()
    expect_unreachable(guests[0], remote)
    expect_connected(*guests)


def test_internet_vpn(site):
    gateway = peer_by_example(site, "internet-vpn.yaml")
    world = gateway.add_machine("2001:db8:ff::7/64", targets=["100:2"])
    (guest,) = boot(site, "vm1")
    wait_for_exports(gateway, host_routes(guest) | {"2001:db8:0:2::/64"})
    wait_for_imports(site, {"2001:db8:ff::/64"}, "100:2")
    expect_connected(guest, world)
    assert tcp_echo(world, guest, guest.address[6], port=443) == world.address[6]
    with world.socket(socket.AF_INET6, socket.SOCK_STREAM) as client, pytest.raises(TimeoutError):
        client.settimeout(1)
        client.connect((guest.address[6], 22))


def test_provider_network(site):
    switch = ProviderSwitch(site, site.hosts[:1])
    apply_example(site, "provider-network.yaml")
    upstream = Upstream(switch, network_named(site, "public-net"))
    upstream.machine.ip("route add 2001:db8:0:2::/64 via 2001:db8:0:1::10")
    far = upstream.far
    hidden, public = boot(site, "vm1", "vm2")
    for guest, seen_as in ((hidden, "203.0.113.100"), (public, "203.0.113.101")):
        expect_reachable(guest, far)
        assert tcp_echo(guest, far, far.address[4]) == seen_as
        assert tcp_echo(far, guest, guest.address[6]) == far.address[6]
    assert tcp_echo(far, public, "203.0.113.101") == far.address[4]


def test_evpn_and_l2_gateway(lab):
    sites = [Site(lab, hosts=1) for _ in range(2)]
    join_by_evpn(*sites, add_neighbors=False)
    guests, direct = [], []
    for site in sites:
        tor, example = add_vtep(site), f"evpn-l2-gateway/{site.name}.yaml"
        plan = json.loads(site.weftd.cli("plan", "--json", "-f", EXAMPLES / example))
        assert ("stretch", tor.tep) in {(route["vpn"], route.get("flood")) for route in plan["routes"]}
        apply_example(site, example)
        guests += boot(site, "vm1")
        direct.append(tor.add_direct_guest(port_named(site, "sriov1"), 100))
    for one, other in (guests, (direct[0], guests[1]), direct):
        expect_connected(one, other)
