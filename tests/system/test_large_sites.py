"""A flood to thousands of hosts, and a switch that is slow to take a change. Those switches are simulated."""

import socket
import time

import pytest
from bridging import broadcast
from support import messages

from bench.parts import simulator, workload
from bench.parts.simulator import SimulatedSwitch, Simulator
from lab import Capture, Site, expect_reachable, wait_for_value, wait_until
from lab.neutron import BASE
from lab.waiting import PATIENCE


@pytest.fixture
def site(lab):
    site = Site(lab, hosts=0)
    # Simulated switches dial loopback. Bridges are told the address that their database dialled.
    site.weftd.options.update({"--ovsdb": "0.0.0.0:6640", "--openflow": "0.0.0.0:6653"})
    site.weftd.restart()
    return site


def simulated_ports(count):
    return [workload.Port(workload.Network(1, 1), number) for number in range(2, count + 2)]


def create(site, network, ports, **fields):
    site.api.call("POST", f"{BASE}/ports", {"ports": [
        {"id": port.id, "network_id": network.id, "mac_address": port.mac, **fields} for port in ports]})


def test_a_broadcast_reaches_2000_hosts_and_more_are_warned_of(site):
    ports = simulated_ports(2050)
    # Weft remembers where ports are plugged in, so these need not stay to be sent their flows.
    for first in range(0, len(ports), 205):
        with Simulator(site.weftd, [SimulatedSwitch(number + 1, [ports[number]])
                                    for number in range(first, first + 205)]):
            wait_for_value(lambda: messages(site).count("which is no port's id"), first + 205)
    network = site.neutron.network("10.1.0.0/16")
    create(site, network, ports[:2000])
    one, other = (site.boot(network, site.add_host()) for _ in range(2))
    one.host.ip(f"route add 198.19.0.0/16 via {site.weftd.bgp_address}")
    expect_reachable(one, other)

    capture = Capture(site.weftd, site.underlay.interface)

    def ends_reached():
        payload = broadcast(one)
        expect_reachable(one, other)
        return sorted(socket.inet_ntoa(frame[30:34]) for frame in capture.containing(payload))

    wait_for_value(ends_reached, sorted(f"198.19.{n // 250}.{n % 250 + 1}" for n in range(1, 2001)))
    assert "floods to more than" not in messages(site)
    create(site, network, ports[2000:])
    wait_until(lambda: "floods to more than 2048" in messages(site), "the warning")


class SlowSwitch(SimulatedSwitch):
    """Reads 64 KiB a second for the first 40 s, which is longer than Weft lets a switch be silent."""

    slow_until = 0.0

    def on_openflow(self, data):
        time.sleep(max(0, min(len(data) / 65536, self.slow_until - time.monotonic())))
        return super().on_openflow(data)


def test_a_switch_that_reads_slowly_is_not_dropped(site, monkeypatch):
    # A switch that has something to read sends no probe of its own.
    monkeypatch.setattr(simulator, "PROBE_INTERVAL", 3600)
    ports = simulated_ports(4000)
    switch = SlowSwitch(1, ports)
    with Simulator(site.weftd, [switch]) as running:
        wait_until(lambda: switch.flows, "the first flows")
        switch.slow_until = time.monotonic() + 40
        create(site, site.neutron.network(), ports, port_security_enabled=True, security_groups=[])
        wait_until(lambda: switch.flows > len(ports) and site.weftd.status()["hosts"][0]["in_sync"]
                   or running.closures, "the change", 40 + PATIENCE)
        assert time.monotonic() > switch.slow_until, "the change was too small to show anything"
        assert (running.closures, switch.flows) == (0, site.weftd.status()["hosts"][0]["flows"])
