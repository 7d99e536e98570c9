"""The time from a cluster leader's death until a write is acknowledged and the switches have confirmed it.

Three members and three etcd servers run with their default timers. The leader is killed at a random moment,
or is stopped with SIGTERM. A follower takes the write. Pings run all along, and none may be lost.
"""

import argparse
import random
import time
from collections.abc import Callable

from bench.parts.figures import Figures, medians
from lab import Guest, Lab, LabError, PingStream, expect_reachable
from lab.cluster import ClusterSite, Member


def measure(site: ClusterSite, guests: list[Guest], stop: Callable[[Member], object]) -> Figures:
    leader = site.leader()
    site.use(site.followers()[0])
    network = guests[0].port.network
    with PingStream(guests[0], guests[1].address[6]) as stream:
        time.sleep(random.random())
        start = time.monotonic()
        stop(leader)
        port = site.neutron.port(network)
        acknowledged = time.monotonic()
        site.api.get("/v1/sync")
        confirmed = time.monotonic()
    expect_reachable(site.boot(port, site.hosts[0]), guests[1])
    if stream.lost:
        raise LabError(f"{len(stream.lost)} pings were lost")
    leader.start()
    site.settle()
    return {"write_acknowledged_s": acknowledged - start, "switches_confirmed_s": confirmed - start}


def run(arguments: argparse.Namespace) -> Figures:
    with Lab() as lab:
        site = ClusterSite(lab, settings={"lease_s": None}, etcd_servers=3)
        networks = [site.neutron.network(f"10.1.{n}.0/24", f"2001:db8:1:{n}::/64") for n in (1, 2)]
        site.neutron.router(*networks)
        guests = [site.boot(network, host) for network, host in zip(networks, site.hosts)]
        stops: dict[str, Callable[[Member], object]] = {"killed": Member.kill, "stopped": Member.terminate}
        return {name: medians([measure(site, guests, stop) for _ in range(arguments.runs)])
                for name, stop in stops.items()}
