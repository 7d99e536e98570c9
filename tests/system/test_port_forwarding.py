"""A floating IP's ports lead to several guests. Every guest has port security and a stateful group."""

import socket
from urllib.parse import urlencode

import pytest
from datagrams import carry, is_lost, udp
from support import wait_for_message
from ways_out import both_ways, in_vpn, on_provider

from lab import expect_reachable, tcp_echo, wait_until
from lab.exits import FAR
from lab.neutron import Resource

PUBLIC = "203.0.113.80"
OUTSIDE = (FAR[4], 5000)


class Forwarder:
    def __init__(self, way_out):
        self.way_out, self.site, self.neutron = way_out, way_out.site, way_out.neutron
        self.floating = self.neutron.create(Resource("floatingip", {
            "floating_network_id": way_out.external.id, "floating_ip_address": PUBLIC}))
        self.outside = udp(way_out.far, OUTSIDE[1])

    def boot(self, host=1):
        return self.way_out.boot(self.way_out.guarded_port(), host)

    def add(self, guest, external, internal, protocol="udp"):
        made = self.neutron.create(Resource("port_forwarding", {
            "floatingip_id": self.floating.id, "protocol": protocol, "internal_port_id": guest.port.id,
            "internal_ip_address": guest.address[4], "external_port_range": str(external),
            "internal_port_range": str(internal)}))
        self.site.sync()
        return made

    def expect_exchange(self, port, inside, size=32):
        assert carry(self.outside, (PUBLIC, port), inside, size) == OUTSIDE
        assert carry(inside, OUTSIDE, self.outside, size) == (PUBLIC, port)

    def is_closed(self, port, *insides):
        return is_lost(self.outside, (PUBLIC, port), *insides)


@pytest.fixture
def forwarder(way_out):
    made = Forwarder(way_out)
    yield made
    made.outside.close()


@both_ways
def test_each_port_and_protocol_leads_to_its_own_guest(way_out, forwarder):
    first, second = forwarder.boot(0), forwarder.boot(1)
    one, other = udp(first, 53), udp(second, 53)
    removed = forwarder.add(first, 5301, 53)
    forwarder.add(second, 5302, 53)
    forwarder.add(second, 7000, 7000, "tcp")
    forwarder.expect_exchange(5301, one)
    forwarder.expect_exchange(5302, other)
    assert tcp_echo(way_out.far, second, PUBLIC, 7000) == FAR[4]
    assert forwarder.is_closed(53, one, other) and forwarder.is_closed(7000, udp(second, 7000))
    expect_reachable(way_out.far, PUBLIC)
    # From any other port the guest has the router's address.
    assert tcp_echo(second, way_out.far, FAR[4]) == way_out.router.gateway_address(4)

    way_out.neutron.delete(removed)
    way_out.site.sync()
    assert forwarder.is_closed(5301, one, other)
    assert carry(one, OUTSIDE, forwarder.outside)[0] == way_out.router.gateway_address(4)
    forwarder.expect_exchange(5302, other)


@on_provider
@pytest.mark.parametrize("internal, ends", [("5003:5010", (5003, 5010)), ("6001:6008", (6001, 6008)),
                                            ("53", (53, 53))], ids=["same", "shifted", "many_to_one"])
def test_a_range_is_forwarded_from_end_to_end_and_no_further(forwarder, internal, ends):
    guest = forwarder.boot()
    forwarder.add(guest, "5003:5010", internal)
    sockets = {port: udp(guest, port) for port in {*ends, ends[0] - 1, ends[1] + 1}}
    for external, port in zip((5003, 5010), ends):
        with udp(forwarder.way_out.far) as client:
            seen = carry(client, (PUBLIC, external), sockets[port])
            assert carry(sockets[port], seen, client) == (PUBLIC, external)
    assert forwarder.is_closed(5002, *sockets.values()) and forwarder.is_closed(5011, *sockets.values())


@both_ways
def test_a_running_flow_follows_a_change_across_a_restart(way_out, forwarder):
    old, new = forwarder.boot(0), forwarder.boot(1)
    first, second = udp(old, 514), udp(new, 1514)
    moved = forwarder.add(old, 514, 514)
    forwarder.expect_exchange(514, first)
    way_out.neutron.update(moved, internal_port_id=new.port.id, internal_ip_address=new.address[4],
                           internal_port_range="1514")
    way_out.site.weftd.restart()
    way_out.site.wait_for_hosts()
    way_out.site.sync()
    forwarder.expect_exchange(514, second)
    assert forwarder.is_closed(514, first)


@on_provider
def test_a_connection_outlives_another_forwarding_though_the_server_speaks_first(way_out, forwarder):
    guest = forwarder.boot()
    forwarder.add(guest, 2222, 22, "tcp")
    forwarder.add(guest, 53, 53)
    forwarder.expect_exchange(53, udp(guest, 53))
    with guest.socket(socket.AF_INET, socket.SOCK_STREAM) as listener, \
            way_out.far.socket(socket.AF_INET, socket.SOCK_STREAM) as client:
        listener.bind(("", 22))
        listener.listen()
        client.settimeout(20)
        client.connect((PUBLIC, 2222))
        with listener.accept()[0] as server:
            forwarder.add(guest, 443, 8443, "tcp")
            server.sendall(b"still here")
            assert client.recv(100) == b"still here"


@on_provider
def test_fragments_and_neighbours_get_through(way_out, forwarder):
    guest, neighbour = forwarder.boot(), forwarder.boot(0)
    inside = udp(guest, 53)
    forwarder.add(guest, 5353, 53)
    forwarder.expect_exchange(5353, inside)
    forwarder.expect_exchange(5353, inside, size=3000)
    for client in (udp(neighbour), udp(guest)):
        assert carry(inside, carry(client, (PUBLIC, 5353), inside), client) == (PUBLIC, 5353)


@on_provider
@pytest.mark.parametrize("host", [0, 1])
def test_without_snat_only_a_forwarded_connection_is_translated(way_out, forwarder, host):
    guest = forwarder.boot(host)
    inside = udp(guest, 53)
    way_out.set_snat(False)
    way_out.route_back("10.1.1.0/24")
    forwarder.add(guest, 5353, 53)
    forwarder.expect_exchange(5353, inside)
    direct = udp(way_out.far)
    assert carry(inside, carry(direct, (guest.address[4], 53), inside), direct) == (guest.address[4], 53)
    assert carry(udp(guest), OUTSIDE, forwarder.outside)[0] == guest.address[4]


@in_vpn
def test_a_security_group_judges_the_internal_port(way_out, forwarder):
    group = way_out.neutron.security_group()
    guest = way_out.boot(way_out.neutron.port(way_out.network, port_security_enabled=True,
                                              security_groups=[group.id]), 1)
    inside = udp(guest, 53)
    way_out.neutron.security_rule(group, "ingress", 4, protocol="udp", port_range_min=5353,
                                  port_range_max=5353)
    forwarder.add(guest, 5353, 53)
    assert forwarder.is_closed(5353, inside)
    way_out.neutron.security_rule(group, "ingress", 4, protocol="udp", port_range_min=53, port_range_max=53)
    way_out.site.sync()
    forwarder.expect_exchange(5353, inside)


@on_provider
def test_the_older_of_two_overlapping_forwardings_stays(way_out, forwarder):
    first, second = forwarder.boot(), forwarder.boot()
    one, other = udp(first, 5005), udp(second, 53)
    older = forwarder.add(first, "5000:5010", "5000:5010")
    later = forwarder.add(second, 5005, 53)
    wait_for_message(way_out.site, f"its external ports overlap those of port forwarding {older.id}")
    forwarder.expect_exchange(5005, one)
    way_out.neutron.delete(older)
    way_out.site.sync()
    forwarder.expect_exchange(5005, other)
    forwarder.add(second, 6000, 53)
    wait_for_message(way_out.site, f"its internal ports overlap those of port forwarding {later.id}")
    assert forwarder.is_closed(6000, other)
    way_out.add_floating_ip(second.port)
    wait_for_message(way_out.site, "its internal address has floating IP")
    assert forwarder.is_closed(5005, other)


@in_vpn
def test_the_address_is_advertised_while_something_is_forwarded(way_out, forwarder):
    site = way_out.site

    def why():
        return site.api.get(f"/v1/why?prefix={PUBLIC}/32")["local"][0]

    forwarding = forwarder.add(forwarder.boot(), 80, 8080, "tcp")
    wait_until(lambda: site.gateway.bgp.next_hops(f"{PUBLIC}/32"), "the route")
    assert why()["reason"] == "advertised"
    way_out.neutron.update(forwarding, internal_ip_address="10.1.1.200")
    wait_until(lambda: not site.gateway.bgp.next_hops(f"{PUBLIC}/32"), "the withdrawal")
    assert why()["reason"] == "inactive" and forwarding.id in why()["problems"][0]


@both_ways
def test_a_trace_shows_the_ports(way_out, forwarder):
    guest = forwarder.boot()
    forwarder.add(guest, 5353, 53)
    forwarder.expect_exchange(5353, udp(guest, 53))

    def trace(port):
        return way_out.site.api.get("/v1/trace?" + urlencode({"from": FAR[4], "to": PUBLIC, "udp": port}))

    forwarded = trace(5353)
    assert (forwarded["verdict"], forwarded["reply"]["verdict"]) == ("delivered", "left")
    assert f"translates the destination {PUBLIC} port 5353 to {guest.address[4]} port 53" in str(forwarded)
    assert f"the source {guest.address[4]} port 53 to {PUBLIC} port 5353" in str(forwarded["reply"])
    assert f"translates nothing for this port of {PUBLIC}" in trace(53)["summary"]
