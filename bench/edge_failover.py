"""The outage when the preferred of two MPLS gateways dies in silence.

A guest pings an address that is behind both every 10 ms in both families, and the preferred gateway's cable
is cut. BFD runs at Weft's default interval, against BIRD.
"""

import argparse

from bench.parts.figures import Figures
from bench.parts.repeat import in_new_labs
from lab import Lab, LabError, PingStream, Site, expect_reachable, wait_for_value
from lab.bgp.bird import start_bfd

RD, TARGET = "65001:1", "65000:1"


def measure(lab: Lab) -> Figures:
    site = Site(lab, hosts=1)
    network = site.neutron.network("10.1.1.0/24", "2001:db8:1:1::/64")
    site.neutron.bgpvpn(site.neutron.router(network), rds=[RD], targets=[TARGET])
    guest = site.boot(network, site.hosts[0])
    primary, backup = site.new_gateway(), site.new_gateway()
    for gateway, preference in ((primary, 200), (backup, 100)):
        start_bfd(gateway, gateway.tep, site.weftd.bgp_address)
        site.connect(gateway.bgp, {"bfd": True})
        gateway.bgp.configure(f"bgp default local-preference {preference}")
        far = gateway.add_machine("198.51.100.7/24", "2001:db8:99::7/64", targets=[TARGET])

    def next_hops() -> set[str]:
        return {path["nexthop-address"] for entry in site.weftd.fib(RD).values() if entry["origin"] == "b"
                for path in entry["route-paths"]}

    wait_for_value(lambda: [(each["bfd"], each["received"])
                            for each in site.weftd.status()["bgp"]["neighbors"]], [("Up", 2)] * 2)
    wait_for_value(next_hops, {primary.tep})
    expect_reachable(guest, far)
    with PingStream(guest, far.address[4]) as v4, PingStream(guest, far.address[6]) as v6:
        site.underlay.cut(primary)
    if next_hops() != {backup.tep}:
        raise LabError("traffic came back, but the routes did not move")
    return {"ipv4_outage_s": v4.longest_gap, "ipv6_outage_s": v6.longest_gap}


def run(arguments: argparse.Namespace) -> Figures:
    return {"weft": in_new_labs(measure, arguments.runs)}
