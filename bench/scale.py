"""Weft alone, from 1,000 to 100,000 ports, on switches that are SIMULATED at the protocol level.

Each size has a switch for every 100 ports, and VPNs of 48 ports placed round-robin. A twentieth of the ports
are on one network. One switch is a real ovs-vswitchd; it holds a fifth of that network, and shows that a
broadcast reaches all of those ports.
"""

import argparse
import re
import resource
import time
from pathlib import Path

from bench.parts.accounting import LONGEST_STEP, cpu_seconds, memory_mib, wait_idle
from bench.parts.bgp_load import LoadPeer
from bench.parts.dummy_switch import DummySwitch
from bench.parts.figures import Figures, medians, percentile
from bench.parts.plot import plot
from bench.parts.simulator import PROBE_INTERVAL, SimulatedSwitch, Simulator
from bench.parts.weft import Weft
from bench.parts.workload import Network, Port, guests, neutron_batches
from lab import Lab, LabError, Node, wait_until

HOLD_TIME = 9
SAMPLES = 20
RATIOS = {"cold": "cold_s", "cpu": "cpu_s", "memory": "memory_mib", "add_cpu": "add_cpu_s"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ports", type=int, nargs="+", default=[1000, 10_000, 100_000],
                        help="the sizes to measure, from 1000 to 160000 [1000 10000 100000]")
    parser.add_argument("--spread", type=int, metavar="SWITCHES",
                        help="the most simulated switches that one network reaches [all]")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw time and memory as SVG")


class Layout:
    def __init__(self, size: int, spread: int | None) -> None:
        if not 1000 <= size <= 160_000:
            raise LabError("a size must be from 1000 to 160000 ports")
        large = guests(Network(0, 0), size // 20)
        vpns = size // 50 - 1
        each, more = divmod(size - len(large), vpns)
        small = [guests(Network(number, number), each + (number <= more)) for number in range(1, vpns + 1)]
        self.ports = large + [port for members in small for port in members]
        self.on_real_switch = large[:size // 100]
        # Plugged like the others, but created one at a time afterwards.
        self.spare = [Port(small[number % vpns][0].network, 100 + number) for number in range(SAMPLES)]
        count = size // 100 - 1
        reach = max(1, min(spread or count, count))
        plugged: list[list[Port]] = [[] for _ in range(count)]
        first = 0
        for members in [large[len(self.on_real_switch):], *small, self.spare]:
            for number, port in enumerate(members):
                plugged[(first + number % reach) % count].append(port)
            first += len(members)
        self.switches = [SimulatedSwitch(number + 1, ports) for number, ports in enumerate(plugged)]


def check_broadcast(switch: DummySwitch, ports: list[Port]) -> None:
    """ARP and UDP take different paths through port security."""
    def sent() -> list[int]:
        counters = re.findall(r"port +(\d+): rx.*\n\s+tx pkts=(\d+)", switch.ofctl("dump-ports"))
        return [int(count) for number, count in sorted(counters) if int(number) <= len(ports)]

    sender = ports[0]
    frame = f"eth(src={sender.mac},dst=ff:ff:ff:ff:ff:ff),eth_type"
    for packet in (
            f"{frame}(0x0806),arp(sip={sender.address(4)},tip={ports[1].address(4)},op=1,sha={sender.mac},"
            "tha=00:00:00:00:00:00)",
            f"{frame}(0x0800),ipv4(src={sender.address(4)},dst=255.255.255.255,proto=17,tos=0,ttl=64,"
            "frag=no),udp(src=9,dst=9)"):
        before = sent()
        switch.appctl("netdev-dummy/receive", sender.name, packet)
        wait_until(
            lambda: sorted(after - was for after, was in zip(sent(), before)) == [0] + [1] * (len(ports) - 1),
            f"a broadcast to reach {len(ports) - 1} ports once each")


def check_converged(weft: Weft, layout: Layout, simulator: Simulator, peer: LoadPeer) -> None:
    wanted = {int(host["id"]): host["flows"] for host in weft.get("/v1/hosts")["hosts"]}
    if any(not 0 < switch.flows == wanted[switch.number] for switch in layout.switches):
        raise LabError("a simulated switch did not get the flows that Weft reports")
    if simulator.closures or peer.closed.is_set():
        raise LabError("a connection was lost")
    if simulator.longest_silence > PROBE_INTERVAL or peer.longest_silence > HOLD_TIME:
        raise LabError(f"Weft was silent for {simulator.longest_silence:.1f} s to a switch, and for "
                       f"{peer.longest_silence:.1f} s to its BGP neighbour")


def wait_for_routes(peer: LoadPeer, layout: Layout) -> None:
    routes = 2 * (len(layout.ports) + len({port.network for port in layout.ports}))
    wait_until(lambda: len(peer.heard) >= routes or peer.closed.is_set(), "every route", LONGEST_STEP)


def cpu_for_one_more(weft: Weft, layout: Layout) -> float:
    used = []
    for port in layout.spare:
        before = cpu_seconds(weft.processes)
        weft.add(port)
        used.append(cpu_seconds(weft.processes) - before)
        weft.remove(port)
    return percentile(used, 50)


def measure(layout: Layout) -> Figures:
    requests = neutron_batches(layout.ports, vpns=True)
    with Lab() as lab:
        node = Node(lab, "site")
        real = DummySwitch(node, 0)
        weft = Weft(node, [real])
        real.plug(layout.on_real_switch)
        weft.peer_with("127.0.0.2", HOLD_TIME)
        with Simulator(node, layout.switches) as simulator:
            weft.wait_for_hosts(len(layout.switches) + 1)
            peer = LoadPeer(node, "127.0.0.2", "127.0.0.1", HOLD_TIME)
            before, start = cpu_seconds(weft.processes), time.monotonic()
            weft.write(requests)
            wait_for_routes(peer, layout)
            figures = {"cold_s": time.monotonic() - start, "cpu_s": cpu_seconds(weft.processes) - before,
                       "memory_mib": memory_mib(weft.processes),
                       "flows_sent": sum(switch.flows for switch in layout.switches)}
            check_converged(weft, layout, simulator, peer)
            real.check_routing(layout.ports[0], layout.ports[1], layout.ports[len(layout.on_real_switch)])
            check_broadcast(real, layout.on_real_switch)
            wait_idle([real.vswitchd])
            figures |= {"add_cpu_s": cpu_for_one_more(weft, layout), "bgp_silence_s": peer.longest_silence,
                        "openflow_silence_s": simulator.longest_silence,
                        "peak_memory_mib": memory_mib(weft.processes, "VmHWM")}

        # The worst restart: weftd reads its store, and every simulated switch comes back empty.
        weft.processes[0].stop()
        start = time.monotonic()
        weft.start()
        with Simulator(node, layout.switches) as simulator:
            peer = LoadPeer(node, "127.0.0.2", "127.0.0.1", HOLD_TIME)
            weft.wait_for_hosts(len(layout.switches) + 1)
            wait_for_routes(peer, layout)
            figures |= {"restart_s": time.monotonic() - start,
                        "restart_peak_memory_mib": memory_mib(weft.processes, "VmHWM")}
            check_converged(weft, layout, simulator, peer)
        return figures


def run(arguments: argparse.Namespace) -> Figures:
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    sizes = {size: medians([measure(Layout(size, arguments.spread)) for _ in range(arguments.runs)])
             for size in sorted(arguments.ports)}
    if arguments.plot:
        titles = {"Cold start, seconds": "cold_s", "Peak memory, MiB": "peak_memory_mib"}
        arguments.plot.write_text(plot({title: {size: figures[key] for size, figures in sizes.items()}
                                        for title, key in titles.items()}))
    smallest, largest = sizes[min(sizes)], sizes[max(sizes)]
    # There is no peer here, so each ratio is the largest size's figure over the smallest's.
    ratios = {name: largest[key] / smallest[key] for name, key in RATIOS.items()}
    return {"switches": "simulated, except one", "spread": arguments.spread,
            "weft": {str(size): figures for size, figures in sizes.items()},
            "ratios": {"ports": max(sizes) / min(sizes), **ratios}}
