"""QoS on ports, networks, floating IPs and gateways. Every guest has a stateful group."""
import select
import socket
import time

import pytest
from datagrams import carry, udp
from declared import Declared
from support import programmed, wait_for_problem
from ways_out import both_ways

from lab import expect_reachable, wait_until
from lab.machine import version
from lab.neutron import BASE, Resource
from lab.traffic import SILENCE

SENT, SIZE = 100, 1000
SO_RCVBUFFORCE = 33
# The tight limits let ten of the datagrams pass at once, and then one a second.
SITE_FILE = """
qos_policies:
  slow-out: {egress: {kbps: 8, burst_kbit: 88}, dscp: 26}
  slow-in: {ingress: {kbps: 8, burst_kbit: 88}}
  few: {egress: {kpps: 1, burst_kpackets: 2}}
  free: {}
networks: {net: {subnets: {net4: 10.1.1.0/24, net6: "2001:db8:1:1::/64"}}}
security_groups: {open: {ingress: [any]}}
ports:
  a: {network: net, security_groups: [open]}
  b: {network: net}
  c: {network: net, security_groups: [open]}
"""


class Flow:
    """Datagrams from one machine to another."""

    def __init__(self, sender, receiver, address, port=5000):
        self.destination = address, port
        self.sender = udp(sender, version=version(address))
        self.receiver = udp(receiver, port, version(address))
        self.receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 22)
        self.machine = receiver
        carry(self.sender, self.destination, self.receiver)

    def is_limited(self):
        """More may pass on a slow machine, but never more than the burst and the rate allow."""
        start, count = time.monotonic(), 0
        for _ in range(SENT):
            self.sender.sendto(bytes(SIZE), self.destination)
            time.sleep(0.002)
        while select.select([self.receiver], [], [], SILENCE)[0]:
            count += len(self.receiver.recv(SIZE)) == SIZE
        assert count == SENT or count <= 12 + time.monotonic() - start
        return count < SENT

    def dscp(self):
        with self.machine.capture() as capture:
            carry(self.sender, self.destination, self.receiver, size=77)
        frame = [each for each in capture.frames() if len(each) in (119, 139)][-1]
        return frame[15] >> 2 if frame[14] >> 4 == 4 else int.from_bytes(frame[14:16]) >> 6 & 63


@pytest.fixture
def declared(site_with_exits):
    with Declared(site_with_exits, SITE_FILE) as made:
        yield made


@pytest.mark.parametrize("family", [4, 6])
def test_a_port_has_its_own_policy_or_its_networks(declared, family):
    a, b = declared.boot("a"), declared.boot("b", 1)
    out, back = Flow(a, b, b.address[family]), Flow(b, a, a.address[family])

    def limits(port=None, network=None):
        for entry, policy in ((declared.content["ports"]["a"], port),
                              (declared.content["networks"]["net"], network)):
            entry.pop("qos", None)
            entry |= {"qos": policy} if policy else {}
        declared.apply()
        for host in declared.site.hosts:
            host.drop_cached_flows()
        return out.is_limited(), back.is_limited(), out.dscp()

    assert limits(port="slow-out") == (True, False, 26)
    story = declared.trace("a", b.address[family])
    assert "limits it to 8 kilobits a second" in story and "marks it with DSCP 26" in story
    declared.restart_weftd()
    assert limits(port="slow-in") == (False, True, 0)
    assert limits(port="free", network="slow-out") == (False, True, 0)
    assert limits() == (False, False, 0)
    assert limits(port="few") == (False, False, 0)
    assert "pktps burst bands=\ntype=drop rate=1000 burst_size=2000" in a.host.ofctl("dump-meters")


def test_one_ports_limit_takes_no_broadcast_from_the_others(declared):
    declared.content["ports"]["b"]["qos"] = "slow-in"
    declared.apply()
    limited, a, other = (declared.boot(name) for name in "bac")
    receivers = [udp(guest, 5000) for guest in (limited, other)]
    sender = udp(a)
    sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    carry(sender, ("10.1.1.255", 5000), receivers[1])
    with limited.capture() as few, other.capture() as all_of_them:
        for _ in range(SENT):
            sender.sendto(b"to all" + bytes(SIZE), ("10.1.1.255", 5000))
            time.sleep(0.002)
        wait_until(lambda: len(all_of_them.containing(b"to all")) == SENT, "every broadcast")
    assert 0 < len(few.containing(b"to all")) < SENT / 2


def policy(neutron, direction):
    return neutron.create(Resource("qos_policy", {"rules": [
        {"type": "bandwidth_limit", "direction": direction, "max_kbps": 8, "max_burst_kbps": 88},
        {"type": "dscp_marking", "dscp_mark": 10}]})).id


@both_ways
def test_floating_ips_and_gateways(way_out):
    site, neutron, far = way_out.site, way_out.neutron, way_out.far
    floating_guest, plain_guest = (way_out.boot(way_out.guarded_port(), host) for host in (0, 1))
    floating, public = way_out.add_floating_ip(floating_guest.port)
    expect_reachable(floating_guest, far.address[4])
    flows = [Flow(floating_guest, far, far.address[4], 5010), Flow(far, floating_guest, public),
             Flow(plain_guest, far, far.address[4], 5011)]
    egress, ingress = policy(neutron, "egress"), policy(neutron, "ingress")

    def limits(of_floating=None, of_gateway=None, of_network=None):
        neutron.update(floating, qos_policy_id=of_floating)
        neutron.update(way_out.external, qos_policy_id=of_network)
        neutron.update(way_out.router, external_gateway_info={**way_out.router["external_gateway_info"],
                                                              "qos_policy_id": of_gateway})
        site.sync()
        for host in site.hosts:
            host.drop_cached_flows()
        return [flow.is_limited() for flow in flows]

    before = programmed(site)
    assert limits(of_floating=egress) == [True, False, False] and flows[0].dscp() == 10
    assert limits(of_floating=ingress) == [False, True, False]
    assert limits(of_gateway=egress) == [False, False, True] and flows[2].dscp() == 10
    assert limits(of_network=egress) == [True, False, True]
    assert limits() == [False] * 3 and programmed(site) == before
    for flow in flows:
        flow.receiver.close()

    neutron.update(floating, qos_policy_id=floating.id)
    assert wait_for_problem(site, floating) == [f"QoS policy {floating.id} does not exist"]


@pytest.mark.parametrize("rule, complaint", [
    ({"type": "minimum_bandwidth", "min_kbps": 1}, "rules[0].type: must be bandwidth_limit"),
    ({"type": "dscp_marking", "dscp_mark": 64}, "rules[0].dscp_mark"),
    ({"type": "bandwidth_limit", "max_kbps": -1}, "rules[0].max_kbps"),
    ({"type": "packet_rate_limit", "max_kpps": 1, "direction": "any"}, "rules[0].direction")])
def test_a_bad_rule_is_named(site_with_exits, rule, complaint):
    refusal = site_with_exits.api.request("POST", f"{BASE}/qos-policies", {"qos_policy": {"rules": [rule]}})
    assert refusal.status == 400 and complaint in refusal.text
