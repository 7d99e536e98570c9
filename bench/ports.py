"""Weft beside OVN: dual-stack ports with port security on four real switches.

Routers have four networks of 25 ports, placed round-robin. Interfaces are plugged before the clock starts.
"""

import argparse
from collections.abc import Sequence

from bench.parts.accounting import cpu_seconds, memory_mib, time_disk_sync, wait_idle
from bench.parts.dummy_switch import DummySwitch
from bench.parts.figures import Figures, medians, percentile
from bench.parts.openflow import copy_tables, time_adding, time_reloading
from bench.parts.ovn import Ovn
from bench.parts.weft import Weft
from bench.parts.workload import Network, Port, guests
from lab import Lab, Node

SWITCHES = 4
PORTS_PER_NETWORK = 25
NETWORKS_PER_ROUTER = 4
RATIOS = {"cold": "cold_s", "cpu": "cpu_s", "memory": "memory_mib", "add": "add_p50_s", "flows": "flows"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ports", type=int, default=1000, help="rounded up to whole routers of 100 [1000]")
    parser.add_argument("--samples", type=int, default=15, help="single ports added in each run [15]")
    parser.add_argument("--security-group", action="store_true",
                        help="put every port in one group that refers to itself")
    parser.add_argument("--weft-only", action="store_true", help="leave OVN out, and with it the ratios")


def time_additions(controller: Weft | Ovn, switches: Sequence[DummySwitch], ports: Sequence[Port],
                   samples: int) -> Figures:
    everything = [*controller.processes, *(switch.vswitchd for switch in switches)]
    seconds, cpu = [], []
    for sample in range(samples):
        port = Port(ports[sample * PORTS_PER_NETWORK % len(ports)].network, 2 + PORTS_PER_NETWORK)
        switch = switches[sample % len(switches)]
        rows = switch.plug([port])
        wait_idle(everything)
        before = cpu_seconds(controller.processes)
        seconds.append(controller.add(port))
        wait_idle(everything)
        cpu.append(cpu_seconds(controller.processes) - before)
        if sample == 0:
            switch.check_routing(port, ports[SWITCHES], ports[1])
        controller.remove(port)
        switch.unplug(rows)
    return {"add_p50_s": percentile(seconds, 50), "add_max_s": max(seconds), "add_cpu_s": percentile(cpu, 50)}


def time_floors(weft: Weft, switches: Sequence[DummySwitch], network: Network, samples: int) -> Figures:
    """What the switches and the disk take without Weft, which is stopped."""
    port = Port(network, 2 + PORTS_PER_NETWORK)
    switches[0].plug([port])
    weft.add(port)
    larger = copy_tables(switches)
    weft.remove(port)
    changes = [after.without(before) for after, before in zip(larger, copy_tables(switches))]
    weft.processes[0].stop()
    return {"floor_s": time_reloading(switches), "add_floor_s": time_adding(switches, changes, samples),
            "disk_sync_s": time_disk_sync(weft.node.directory, samples)}


def measure(kind: type[Weft] | type[Ovn], ports: Sequence[Port], arguments: argparse.Namespace) -> Figures:
    with Lab() as lab:
        node = Node(lab, "site")
        switches = [DummySwitch(node, number) for number in range(SWITCHES)]
        controller = kind(node, switches, arguments.security_group)
        vswitchds = [switch.vswitchd for switch in switches]
        for number, switch in enumerate(switches):
            switch.plug(ports[number::SWITCHES])
        wait_idle(controller.processes + vswitchds)

        own, theirs = cpu_seconds(controller.processes), cpu_seconds(vswitchds)
        cold = controller.create(ports)
        wait_idle(controller.processes + vswitchds)
        figures = {"cold_s": cold, "cpu_s": cpu_seconds(controller.processes) - own,
                   "switch_cpu_s": cpu_seconds(vswitchds) - theirs,
                   "memory_mib": memory_mib(controller.processes),
                   "flows": max(switch.flow_count() for switch in switches)}
        first_router = ports[:PORTS_PER_NETWORK * NETWORKS_PER_ROUTER]
        switches[0].check_routing(ports[0], first_router[-SWITCHES], first_router[-1])
        figures |= time_additions(controller, switches, ports, arguments.samples)
        if isinstance(controller, Weft):
            figures |= time_floors(controller, switches, ports[0].network, arguments.samples)
        return figures


def run(arguments: argparse.Namespace) -> Figures:
    arguments.samples = max(arguments.samples, 1)
    routers = max(1, -(-arguments.ports // (PORTS_PER_NETWORK * NETWORKS_PER_ROUTER)))
    ports = [port for number in range(routers * NETWORKS_PER_ROUTER)
             for port in guests(Network(number, number // NETWORKS_PER_ROUTER), PORTS_PER_NETWORK)]
    weft = medians([measure(Weft, ports, arguments) for _ in range(arguments.runs)])
    figures = {"ports": len(ports), "security_group": arguments.security_group, "weft": weft,
               "cold_over_floor": weft["cold_s"] / weft["floor_s"]}
    if arguments.weft_only:
        return figures
    ovn = medians([measure(Ovn, ports, arguments) for _ in range(arguments.runs)])
    return {**figures, "ovn": ovn, "ratios": {name: ovn[key] / weft[key] for name, key in RATIOS.items()}}
