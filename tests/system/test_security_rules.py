"""Each kind of security group rule, in both directions and families, stateful and stateless."""

import os
from functools import partial

import pytest
from scapy.layers.inet import ICMP, fragment
from scapy.layers.inet6 import ICMPv6DestUnreach, fragment6
from scapy.layers.l2 import Ether
from security_probes import (between, deliver, icmp, ip, passes, protocol, reply_to, sctp, silent_guest, tcp,
                             udp)
from support import dual_stack, wait_for_problem

from lab import Site
from lab.neutron import Resource

ECHO, TIMESTAMP_OR_QUERY = (8, 128), (13, 139)
NEAR = {4: "192.0.2.0/25", 6: "2001:db8:5::/65"}
INSIDE = {4: "192.0.2.127", 6: "2001:db8:5:0:7fff::1"}
OUTSIDE = {4: "192.0.2.128", 6: "2001:db8:5:0:8000::1"}
MEMBER = {4: "10.1.1.200", 6: "2001:db8:1:1::200"}
MEMBERS_PAIR = {4: "10.8.0.9", 6: "2001:db8:8::9"}


def ports(name, first, last):
    return {"protocol": name, "port_range_min": first, "port_range_max": last}


def probe(make, *arguments, remote=None):
    return partial(make, *arguments), remote


def cases(version, members):
    """By name: a rule, what it allows, and what it does not."""
    echo = ECHO[version == 6]
    return {
        "any": ({}, [probe(tcp, 1), probe(udp, 65535), probe(icmp, ECHO), probe(protocol, 47)], []),
        "protocol by name": ({"protocol": "tcp"}, [probe(tcp, 1), probe(tcp, 65535)], [probe(udp, 1)]),
        "protocol by number": ({"protocol": "17"}, [probe(udp, 9)], [probe(tcp, 9)]),
        "protocol with no ports": ({"protocol": "vrrp"}, [probe(protocol, 112)], [probe(protocol, 113)]),
        "one port": (ports("tcp", 22, 22), [probe(tcp, 22)],
                     [probe(tcp, 21), probe(tcp, 23), probe(udp, 22)]),
        "port range": (ports("udp", 1000, 1999), [probe(udp, port) for port in (1000, 1023, 1024, 1999)],
                       [probe(udp, 999), probe(udp, 2000), probe(tcp, 1500), probe(udp, 7, 1500)]),
        "SCTP ports": (ports("sctp", 5, 6), [probe(sctp, 5), probe(sctp, 6)],
                       [probe(sctp, 7), probe(udp, 5)]),
        "ICMP": ({"protocol": "icmp"}, [probe(icmp, ECHO)], [probe(udp, 8)]),
        "ICMP type": (ports("icmp", echo, None), [probe(icmp, ECHO)], [probe(icmp, TIMESTAMP_OR_QUERY)]),
        "another ICMP type": (ports("icmp", 0, None), [], [probe(icmp, ECHO)]),
        "ICMP code": (ports("icmp", echo, 0), [probe(icmp, ECHO, 0)], [probe(icmp, ECHO, 1)]),
        "another ICMP code": (ports("icmp", echo, 1), [], [probe(icmp, ECHO, 0)]),
        "remote prefix": ({"remote_ip_prefix": NEAR[version]}, [probe(tcp, 80, remote=INSIDE)],
                          [probe(tcp, 80, remote=OUTSIDE), probe(tcp, 80)]),
        "remote group": ({"remote_group_id": members.id},
                         [probe(tcp, 80, remote=MEMBER), probe(udp, 80, remote=MEMBERS_PAIR)],
                         [probe(tcp, 80)]),
        "remote group and port": ({"remote_group_id": members.id, **ports("tcp", 80, 80)},
                                  [probe(tcp, 80, remote=MEMBER)],
                                  [probe(tcp, 81, remote=MEMBER), probe(tcp, 80)]),
    }


class Bench:
    """A guest under test, and a peer with no port security that stands for any remote address."""

    def __init__(self, lab):
        self.site = Site(lab)
        self.neutron = self.site.neutron
        self.network = dual_stack(self.site, 1)
        self.guest, self.peer = (silent_guest(self.site, self.network, host) for host in self.site.hosts)
        self.members = self.neutron.security_group()
        self.neutron.port(self.network, *MEMBER.values(), security_groups=[self.members.id],
                          allowed_address_pairs=[{"ip_address": "10.8.0.0/24"},
                                                 {"ip_address": "2001:db8:8::/64"}])

    def join(self, *groups):
        self.neutron.set_groups(self.guest.port, *groups)
        self.site.sync()

    def allow(self, direction, version, stateful=True, **fields):
        """Makes this the guest's only rule."""
        group = self.neutron.security_group(stateful=stateful)
        rule = self.neutron.security_rule(group, direction, version, **fields)
        self.join(group)
        return rule

    def frame(self, direction, version, payload, remote=None):
        if direction == "ingress":
            return between(self.peer, self.guest, version, payload, source=remote)
        return between(self.guest, self.peer, version, payload, destination=remote)

    def passes(self, frame):
        ends = (self.peer, self.guest) if frame.src == self.peer.mac else (self.guest, self.peer)
        return passes(*ends, frame)


@pytest.fixture(scope="module")
def bench(shared_lab):
    return Bench(shared_lab)


def opposite(direction):
    return "egress" if direction == "ingress" else "ingress"


each_family = pytest.mark.parametrize("version", [4, 6])
each_direction = pytest.mark.parametrize("direction", ["ingress", "egress"])
each_kind = pytest.mark.parametrize("stateful", [True, False], ids=["stateful", "stateless"])


@each_family
@each_direction
@each_kind
def test_each_rule_allows_just_its_packets(bench, stateful, direction, version):
    wrong = []
    bench.guest.host.appctl("dpctl/flush-conntrack")
    for name, (fields, allowed, denied) in cases(version, bench.members).items():
        bench.allow(direction, version, stateful, **fields)
        # The opposite way comes first, while it cannot be a reply.
        trials = [(*elsewhere, first, False) for first in allowed[:1]
                  for elsewhere in ((opposite(direction), version), (direction, 6 if version == 4 else 4))]
        trials += [(direction, version, each, each in allowed) for each in allowed + denied]
        for way, family, (make, remote), wanted in trials:
            frame = bench.frame(way, family, make(), remote and remote[family])
            if bench.passes(frame) != wanted:
                wrong.append(f"{name} {'drops' if wanted else 'passes'} {way} {frame.summary()}")
    assert not wrong, "\n".join(wrong)


@each_family
@each_direction
@each_kind
def test_only_a_stateful_group_lets_replies_and_errors_back(bench, stateful, direction, version):
    def error_about(frame):
        message = ICMP(type=3, code=3) if version == 4 else ICMPv6DestUnreach(code=4)
        header = frame.payload
        return Ether(src=frame.dst, dst=frame.src) / ip(header.dst, header.src) / message / header

    bench.allow(direction, version, stateful, **ports("udp", 53, 53))
    request = bench.frame(direction, version, udp(53))
    assert not bench.passes(reply_to(request))
    assert not bench.passes(error_about(request))
    assert bench.passes(request)
    assert bench.passes(reply_to(request)) == stateful
    assert bench.passes(error_about(request)) == stateful


@each_family
@each_direction
@pytest.mark.parametrize("removed", ["rule", "member", "group"])
def test_a_removal_ends_connections_both_ways(bench, removed, direction, version):
    remote = bench.neutron.security_group()
    member = bench.neutron.port(bench.network, security_groups=[remote.id])
    rule = bench.allow(direction, version, remote_group_id=remote.id)
    request = bench.frame(direction, version, udp(53), member.addresses[version == 6][1])
    frames = [request, reply_to(request)] * 2
    assert all(bench.passes(frame) for frame in frames)
    if removed == "group":
        bench.neutron.set_groups(bench.guest.port)
    else:
        bench.neutron.delete(rule if removed == "rule" else member)
    bench.site.sync()
    assert not any(bench.passes(frame) for frame in frames)


@each_family
@each_kind
def test_fragments_follow_the_rule_for_their_datagram(bench, stateful, version):
    def arrivals(port):
        whole = bench.frame("ingress", version, udp(port) / os.urandom(3000))
        pieces = fragment(whole, 1400) if version == 4 else fragment6(whole, 1400)
        arrived = deliver(bench.peer, bench.guest, *pieces)
        # The kernel reassembles them, and gives the new IPv6 fragments another identifier.
        return [any(frame.endswith(bytes(piece)[-100:]) for frame in arrived) for piece in pieces]

    bench.allow("ingress", version, stateful, **ports("udp", 53, 53))
    assert arrivals(53) == [True] * 3
    assert not arrivals(54)[0]


@each_family
def test_a_connection_without_ports_does_not_outlive_its_rule(bench, version):
    inward, outward = (bench.frame(way, version, protocol(50)) for way in ("ingress", "egress"))
    bench.allow("ingress", version, protocol="esp")
    assert bench.passes(inward) and bench.passes(outward)
    bench.join()
    assert not bench.passes(inward) and not bench.passes(outward)
    bench.allow("egress", version, protocol="esp")
    assert not bench.passes(inward)
    assert bench.passes(outward) and bench.passes(inward)


def test_groups_add_up_and_a_rule_keeps_to_its_own_remote(bench):
    web, admin = bench.neutron.security_group(), bench.neutron.security_group()
    bench.neutron.security_rule(web, "ingress", 4, remote_group_id=bench.members.id, **ports("tcp", 80, 80))
    bench.neutron.security_rule(web, "ingress", 4, remote_group_id=admin.id, **ports("tcp", 81, 81))
    bench.neutron.security_rule(admin, "ingress", 4, remote_ip_prefix=NEAR[4], **ports("tcp", 22, 22))
    other_admin = bench.neutron.port(bench.network, security_groups=[admin.id]).addresses[0][1]
    bench.join(web, admin)
    assert {(remote, port) for remote in (MEMBER[4], other_admin, INSIDE[4]) for port in (80, 81, 22)
            if bench.passes(bench.frame("ingress", 4, tcp(port), remote))} == {
                (MEMBER[4], 80), (other_admin, 81), (INSIDE[4], 22)}


def test_a_port_is_closed_until_its_group_arrives(bench):
    group = Resource("security_group", {})
    for direction in ("ingress", "egress"):
        bench.neutron.security_rule(group, direction, 4)
    bench.join(group)
    assert wait_for_problem(bench.site, bench.guest.port) == [f"security group {group.id} does not exist"]
    assert not any(bench.passes(bench.frame(direction, 4, udp(7))) for direction in ("ingress", "egress"))
    bench.neutron.create(group)
    bench.site.sync()
    assert all(bench.passes(bench.frame(direction, 4, udp(7))) for direction in ("ingress", "egress"))


def test_a_forged_request_does_not_make_its_reply_welcome(bench):
    """The peer opens a connection in the guest's name, which the guest's egress rule would cover."""
    group = bench.neutron.security_group()
    bench.neutron.security_rule(group, "egress", 4)
    bench.neutron.security_rule(group, "ingress", 4, **ports("udp", 80, 80))
    bench.join(group)
    guest, peer = bench.guest, bench.peer
    assert bench.passes(between(peer, guest, 4, udp(80, 22), guest.address[4], peer.address[4]))
    assert not bench.passes(between(peer, guest, 4, udp(22, 80)))


def test_a_guest_that_routes_sees_a_connection_come_and_go(bench):
    group = bench.neutron.security_group()
    for direction in ("ingress", "egress"):
        bench.neutron.security_rule(group, direction, 4, **ports("udp", 80, 80))
    router = silent_guest(bench.site, bench.network, bench.site.hosts[0], port_security_enabled=True,
                          security_groups=[group.id], allowed_address_pairs=[{"ip_address": "192.0.2.0/24"}])
    request, reply = (udp(80, 9), INSIDE[4], OUTSIDE[4]), (udp(9, 80), OUTSIDE[4], INSIDE[4])
    for packet in (request, reply) * 2:
        for ends in ((bench.peer, router), (router, bench.peer)):
            assert passes(*ends, between(*ends, 4, *packet))


def test_a_reused_port_number_inherits_no_connection(bench):
    site, peer, host = bench.site, bench.peer, bench.site.hosts[0]
    group = bench.neutron.security_group()
    bench.neutron.security_rule(group, "egress", 4)
    bench.neutron.security_rule(group, "ingress", 4, **ports("udp", 2, 2))
    guest = silent_guest(site, bench.network, host, port_security_enabled=True, security_groups=[group.id])
    closed, welcome = (between(guest, peer, 4, udp(53, source)) for source in (1, 2))
    for request in (closed, welcome):
        assert passes(guest, peer, request) and passes(peer, guest, reply_to(request))

    bench.neutron.delete(guest.port)
    heir = bench.neutron.port(bench.network, guest.address[4], mac_address=guest.mac,
                              port_security_enabled=True, security_groups=[group.id])
    host.vsctl("set", "interface", guest.tap, f"external_ids:iface-id={heir.id}")
    site.wait_for_port(heir, host)
    assert not passes(peer, guest, reply_to(closed))
    assert passes(peer, guest, reply_to(welcome)), "an old connection must not block what a rule allows"
    assert passes(guest, peer, closed) and passes(peer, guest, reply_to(closed))
