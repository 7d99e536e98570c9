"""Weft beside BIRD, FRR and GoBGP: a million VPNv6 routes; and Weft's latency between BGP and a switch.

Weft also imports the routes into 100 VRFs, which have no guests and so no flows. The others only hold them.
"""

import argparse
import re
import socket
import struct
import time
from collections.abc import Callable
from ipaddress import IPv6Address

from bench.parts.accounting import LONGEST_STEP, cpu_seconds, memory_mib, wait_idle
from bench.parts.bgp_load import EVPN, VPNV6, LoadPeer, encode_table, vpnv6_address
from bench.parts.dummy_switch import DummySwitch
from bench.parts.figures import Figures, medians, percentile
from bench.parts.weft import Weft
from bench.parts.workload import Network, Port, batch, guests, make_id, neutron_batches
from lab import Bird, Frr, GoBgp, Lab, LabError, Neighbor, Node, wait_until
from lab.bgp.speaker import Speaker
from lab.process import Process
from lab.segment import Segment

VRFS = 100
PLUGS = 200
OTHERS: list[type[Bird | Frr | GoBgp]] = [Bird, Frr, GoBgp]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--routes", type=int, default=1_000_000,
                        help="a tenth as many become flows [1000000]")
    parser.add_argument("--weft-only", action="store_true",
                        help="leave the others out, and with them the ratios")


class Link:
    """Two machines: one for the daemon that is measured, and one for its neighbour."""

    def __init__(self, lab: Lab) -> None:
        segment = Segment(lab, "link", "eth0", "172.16.0.0/16")
        self.node, self._other = Node(lab, "daemon"), Node(lab, "neighbor")
        self.address, self.neighbor = segment.attach(self.node), segment.attach(self._other)

    def dial(self) -> LoadPeer:
        return LoadPeer(self._other, self.neighbor, self.address)


def absorb(link: Link, daemon: Process, table: bytes, routes: int, count: Callable[[], int]) -> Figures:
    """The daemon's CPU time until it is idle again, and its memory then."""
    peer = link.dial()
    before = cpu_seconds([daemon])
    peer.send(table)
    wait_idle([daemon], window=1)
    figures = {"cpu_s": cpu_seconds([daemon]) - before, "memory_mib": memory_mib([daemon])}
    if (held := count()) != routes:
        raise LabError(f"{daemon.name} has {held} routes, not {routes}")
    return figures


def routes_held(speaker: Speaker, neighbor: str) -> int:
    if isinstance(speaker, Frr):
        return int(speaker.show("bgp ipv6 vpn summary")["peers"][neighbor]["pfxRcd"])
    if isinstance(speaker, GoBgp):
        return sum(family["state"].get("accepted", 0)
                   for family in speaker.query("neighbor", neighbor)["afi_safis"])
    assert isinstance(speaker, Bird)
    return int(re.findall(r"(\d+) of \d+ routes", speaker.command("show route table vpn6_routes count"))[0])


def measure_other(kind: type[Bird | Frr | GoBgp], table: bytes, routes: int) -> Figures:
    with Lab() as lab:
        link = Link(lab)
        speaker = kind(link.node, link.address, 65000)
        speaker.neighbors.append(Neighbor(link.neighbor, 65000, graceful_restart=False))
        speaker.start()
        return absorb(link, speaker.process, table, routes, lambda: routes_held(speaker, link.neighbor))


def measure_table(table: bytes, routes: int) -> Figures:
    with Lab() as lab:
        link = Link(lab)
        weft = Weft(link.node)
        weft.write(neutron_batches([Port(Network(number, number), 2) for number in range(VRFS)], vpns=True))
        weft.peer_with(link.neighbor)

        def imported() -> int:
            return sum(weft.call("GET", f"/v1/fib?vrf=65001:{number + 1}").count(b'"origin":"bgp"')
                       for number in range(VRFS))

        return absorb(link, weft.processes[0], table, routes, imported)


def site_with_guests(link: Link, ports: list[Port]) -> tuple[Weft, DummySwitch]:
    """One switch, with the first port plugged and its router in a VPN."""
    switch = DummySwitch(link.node, 0)
    weft = Weft(link.node, [switch])
    switch.plug(ports[:1])
    weft.write(neutron_batches(ports, vpns=True))
    weft.peer_with(link.neighbor)
    wait_idle([*weft.processes, switch.vswitchd])
    return weft, switch


def time_flows(link: Link, weft: Weft, switch: DummySwitch, table: bytes, routes: int) -> Figures:
    """From the first UPDATE until the switch has confirmed a flow for each route."""
    peer = link.dial()
    flows, before, start = switch.flow_count(), cpu_seconds(weft.processes), time.monotonic()
    peer.send(table)
    wait_until(lambda: weft.received() == routes, "all routes", LONGEST_STEP)
    weft.sync()
    figures = {"confirmed_s": time.monotonic() - start, "cpu_s": cpu_seconds(weft.processes) - before,
               "memory_mib": memory_mib(weft.processes)}
    if switch.flow_count() < flows + routes:
        raise LabError("the switch lacks flows for some routes")
    return figures


def measure_flows(routes: int) -> Figures:
    with Lab() as lab:
        link, (guest,) = Link(lab), guests(Network(0, 0), 1)
        weft, switch = site_with_guests(link, [guest])
        figures = time_flows(link, weft, switch, encode_table(VPNV6, routes, 1), routes)
        last = str(IPv6Address(vpnv6_address(routes - 1, 1)))
        if f"{16 + routes - 1}->mpls_label" not in switch.trace(guest, guest.address(6), last):
            raise LabError("the last route does not forward with its label")
        return figures


def measure_macs(count: int) -> Figures:
    with Lab() as lab:
        link, (guest,) = Link(lab), guests(Network(0, 0), 1)
        weft, switch = site_with_guests(link, [guest])
        weft.write([batch("bgpvpns", [{"id": make_id(7, 0), "type": "l2", "networks": [guest.network.id],
                                       "route_distinguishers": ["65002:1"], "route_targets": ["65000:1"]}])])
        return time_flows(link, weft, switch, encode_table(EVPN, count, 1), count)


def measure_plugs() -> Figures:
    """From asking Open vSwitch to add an interface until the neighbour has both of the port's routes."""
    with Lab() as lab:
        link, ports = Link(lab), guests(Network(0, 0), 1 + PLUGS)
        weft, switch = site_with_guests(link, ports)
        peer, rd = link.dial(), struct.pack("!HHI", 0, 65001, 1)
        seconds = []
        for port in ports[1:]:
            routes = [rd + socket.inet_aton(port.address(4)), rd + IPv6Address(port.address(6)).packed]
            start = time.monotonic()
            rows = switch.plug([port])
            wait_until(lambda: all(route in peer.heard for route in routes), f"the routes of {port.name}")
            seconds.append(max(peer.heard[route] for route in routes) - start)
            switch.unplug(rows)
            weft.sync()
        return {"p50_s": percentile(seconds, 50), "p99_s": percentile(seconds, 99)}


def run(arguments: argparse.Namespace) -> Figures:
    def repeat(measure: Callable[[], Figures]) -> Figures:
        return medians([measure() for _ in range(arguments.runs)])

    routes = max(arguments.routes, 100)
    table = encode_table(VPNV6, routes, VRFS)
    figures: Figures = {
        "routes": routes,
        "weft": repeat(lambda: measure_table(table, routes)),
        "routes_to_flows": {str(routes // 10): repeat(lambda: measure_flows(routes // 10))},
        "macs_to_flows": {str(macs): repeat(lambda: measure_macs(macs))
                          for macs in (routes // 100, routes // 10)},
        "plug_to_update": repeat(measure_plugs),
    }
    if arguments.weft_only:
        return figures
    others = {kind.__name__.lower(): repeat(lambda: measure_other(kind, table, routes)) for kind in OTHERS}
    ratios = {name: min(other[key] for other in others.values()) / figures["weft"][key]
              for name, key in (("cpu", "cpu_s"), ("memory", "memory_mib"))}
    return {**figures, **others, "ratios": ratios}
