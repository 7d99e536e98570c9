"""The lab itself, without Weft: other tests are only as good as its parts."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from lab import (Bird, Capture, Frr, GoBgp, LabError, Neighbor, Node, PingStream, Route, expect_reachable,
                 expect_unreachable, join_by_wan, tcp_echo, udp_spread, wait_for_value, wait_until)
from lab.gateway import new_gateway
from lab.segment import Segment

RED, BLUE = ["65000:1"], ["65000:2"]


def underlay(lab, number):
    return Segment(lab, f"underlay{number}", "underlay", f"172.16.{number}.0/24")


def pair(first, second):
    first.neighbors.append(Neighbor(second.address, second.asn))
    second.neighbors.append(Neighbor(first.address, first.asn))


def test_nothing_outlives_a_killed_owner():
    script = ("import lab, sys; one = lab.Lab(); child = lab.Node(one, 'n').spawn('sleep', 'sleep', 60);"
              "print(child.pid, one.directory, flush=True); sys.stdin.read()")
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          text=True, cwd=Path(__file__).parents[2]) as owner:
        pid, directory = owner.stdout.readline().split()
        assert os.path.exists(f"/proc/{pid}/ns/net") and os.path.exists(directory)
        owner.send_signal(signal.SIGKILL)
    wait_until(lambda: not os.path.exists(f"/proc/{pid}/ns/net") and not os.path.exists(directory), "the end")


@pytest.mark.parametrize("kind", [GoBgp, Bird])
def test_speakers_exchange_routes(lab, kind):
    segment = underlay(lab, 1)
    nodes = Node(lab, "frr"), Node(lab, "other")
    frr, other = (made(node, segment.attach(node), 65000) for made, node in zip((Frr, kind), nodes))
    pair(frr, other)
    other.start()
    frr.start()
    for sender, receiver in ((frr, other), (other, frr)):
        sender.wait_established(receiver.address)
        routes = {Route("65000:7", prefix, 700, ("65000:1", "65000:2"), sender.address)
                  for prefix in ("10.7.0.0/24", "2001:db8:7::/64")}
        sender.announce(*routes)
        wait_for_value(lambda: set(receiver.received()), routes)
        sender.withdraw(*routes)
        wait_for_value(receiver.received, [])


def test_gateways_carry_a_vpn_across_a_wan(lab):
    """Two more gateways stand in for hypervisors: edge - border - WAN - border - edge."""
    edges, borders = [], []
    for number in (1, 2):
        segment = underlay(lab, number)
        edges.append(new_gateway(f"edge{number}", segment, 65000 + number))
        borders.append(new_gateway(f"border{number}", segment, 65000 + number))
        pair(edges[-1].bgp, borders[-1].bgp)
    wan = join_by_wan(*borders)
    for gateway in edges + borders:
        gateway.bgp.start()
    near = edges[0].add_machine("10.1.0.2/24", "2001:db8:1::2/64", targets=RED)
    far = edges[1].add_machine("10.2.0.2/24", "2001:db8:2::2/64", targets=RED)
    stranger = edges[0].add_machine("10.3.0.2/24", "2001:db8:3::2/64", targets=BLUE)

    with Capture(borders[0], wan.interface) as capture:
        expect_reachable(near, far)
    assert {(*layers.split(":")[2:5], layers.split(":")[-2])
            for layers, in capture.dissect("icmp or icmpv6", "frame.protocols")} == {
        ("ip", "gre", "mpls", "icmp"), ("ip", "gre", "mpls", "icmpv6")}
    for version in (4, 6):
        assert tcp_echo(near, far, far.address[version]) == near.address[version]
    expect_unreachable(stranger, far)
    with pytest.raises(LabError):
        expect_unreachable(near, far)

    with PingStream(near, far.address[6]) as stream:
        edges[1].bgp.withdraw(*edges[1].routes[far])
        wait_for_value(edges[0].bgp.prefixes, set())
        edges[0].sync()
        expect_unreachable(near, far)
        edges[1].bgp.announce(*edges[1].routes[far])
    assert stream.lost


def test_gateway_spreads_flows_and_restarts_gracefully(lab):
    segment = underlay(lab, 1)
    first, second = (new_gateway(name, segment, 65000) for name in ("first", "second"))
    pair(first.bgp, second.bgp)
    first.bgp.start()
    second.bgp.start()
    client = first.add_machine("10.1.0.2/24", "2001:db8:1::2/64", targets=RED)
    servers = [second.add_machine("10.2.0.2/24", "2001:db8:2::2/64", targets=RED) for _ in range(2)]
    wait_for_value(lambda: len(first.bgp.received()), 4)
    first.sync()
    for address in servers[0].address.values():
        counts = udp_spread(client, address, servers)
        assert sum(counts) == 200 and min(counts) >= 60

    expect_reachable(client, servers[0])
    with PingStream(client, servers[0].address[4]) as stream:
        first.restart_bgp()
    assert stream.lost == []
