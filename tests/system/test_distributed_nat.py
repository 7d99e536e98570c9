"""Floating IPs that are translated on their guests' hosts. Every guest has a stateful group."""

import pytest
from datagrams import carry, is_lost, udp
from north_south import expect_too_big
from support import programmed, wait_for_message
from test_nat import OUTSIDE, expect_exchange

from lab import expect_reachable, tcp_echo, wait_until
from lab.exits import Exit, SiteWithExits


@pytest.fixture(scope="module")
def site(shared_lab):
    return SiteWithExits(shared_lab, {"distributed_floating_ips": True})


class Distributed(Exit):
    """Has a guest with a floating IP on the host that is not the gateway host."""

    def __init__(self, site):
        super().__init__(site, "provider")
        self.central = site.gateway_hosts()[self.router.id]
        (self.other,) = set(site.hosts) - {self.central}
        self.guest = self.boot_on(self.other)
        self.floating, self.public = self.add_floating_ip(self.guest.port)
        self.inside, self.outside = udp(self.guest, 5000), udp(self.far, OUTSIDE[1])

    def boot_on(self, host, port=None):
        return self.boot(port or self.guarded_port(), self.site.hosts.index(host))

    def senders(self, inside, public):
        """The hosts whose uplink a datagram leaves by. Its reply must come back."""
        wait_until(lambda: carry(inside, OUTSIDE, self.outside)[0] == public, f"datagrams from {public}")
        expect_exchange(inside, self.outside, public)
        captures = {host: self.site.switch.capture_from(host) for host in self.site.hosts}
        inside.sendto(b"which way", OUTSIDE)
        return wait_until(lambda: {host for host, each in captures.items() if each.containing(b"which way")},
                          "the datagram")


@pytest.fixture
def edge(site):
    before = programmed(site)
    made = Distributed(site)
    yield made
    made.outside.close()
    made.remove()
    assert programmed(site) == before


def test_the_guests_host_translates_and_needs_no_other(edge, site):
    assert edge.senders(edge.inside, edge.public) == {edge.other}
    assert tcp_echo(edge.far, edge.guest, edge.public) == edge.far.address[4]
    expect_too_big(edge.far, edge.public, 1450)
    story = site.api.get(f"/v1/trace?from={edge.far.address[4]}&to={edge.public}&tcp=80")
    assert (story["verdict"], story["reply"]["verdict"]) == ("delivered", "left")
    assert {step["host"] for step in story["steps"] + story["reply"]["steps"]} - {None} == {edge.other.name}

    before = programmed(site)
    site.weftd.restart()
    site.wait_for_hosts()
    site.sync()
    assert programmed(site) == before
    expect_exchange(edge.inside, edge.outside, edge.public)

    edge.neutron.delete(edge.floating)
    site.sync()
    assert is_lost(edge.outside, (edge.public, 5000), edge.inside)
    assert edge.senders(edge.inside, edge.router.gateway_address(4)) == {edge.central}


def test_neighbours_on_every_side_reach_it(edge, site):
    wired = site.switch.add_machine(edge.external, "203.0.113.200/24")
    assert tcp_echo(edge.guest, wired, wired.address[4]) == edge.public
    for host in site.hosts:
        direct = edge.boot_on(host, edge.guarded_port(edge.external))
        assert tcp_echo(direct, edge.guest, edge.public) == direct.address[4]
        assert tcp_echo(edge.guest, direct, direct.address[4]) == edge.public
        behind_snat = edge.boot_on(host)
        assert tcp_echo(behind_snat, edge.guest, edge.public) == edge.router.gateway_address(4)
    assert tcp_echo(edge.guest, edge.guest, edge.public) == edge.public


def test_the_hosts_mac_opens_no_way_to_a_fixed_address(edge):
    edge.set_snat(False)
    expect_reachable(edge.far, edge.public)
    edge.upstream.machine.ip(f"route add 10.1.1.0/24 via {edge.public}")
    assert is_lost(edge.outside, (edge.guest.address[4], 5000), edge.inside)


def test_replies_are_translated_only_if_their_connection_was(edge):
    edge.set_snat(False)
    edge.route_back("10.1.1.0/24")
    for port, address in ((53, edge.guest.address[4]), (54, edge.public)):
        inside = udp(edge.guest, port)
        assert carry(inside, carry(edge.outside, (address, port), inside), edge.outside) == (address, port)
    assert edge.senders(edge.inside, edge.public) == {edge.other}


def test_the_address_follows_its_guest_and_its_hosts_uplink(edge, site):
    trunk = site.switch.trunks[edge.other]
    assert edge.senders(edge.inside, edge.public) == {edge.other}
    site.switch.ip(f"link set {trunk} down")
    wait_for_message(site, "its uplink to 'public' is down")
    expect_exchange(edge.inside, edge.outside, edge.public)
    site.switch.ip(f"link set {trunk} up")
    wait_until(lambda: edge.senders(edge.inside, edge.public) == {edge.other}, "its own host to translate")

    second = edge.boot_on(edge.central)
    edge.neutron.update(edge.floating, port_id=second.port.id)
    site.sync()
    assert edge.senders(udp(second, 5000), edge.public) == {edge.central}
    assert is_lost(edge.outside, (edge.public, 5000), edge.inside)
