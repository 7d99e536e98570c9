"""The outage when a router's gateway host dies.

A guest on a third host pings through the gateway every 10 ms in both families, and the gateway host's switch
is killed. BFD runs at its default interval.
"""

import argparse

from bench.parts.figures import Figures
from bench.parts.repeat import in_new_labs
from lab import Lab, LabError, PingStream, Site, expect_reachable
from lab.provider import ProviderSwitch, Upstream


def measure(lab: Lab) -> Figures:
    site = Site(lab, hosts=3, settings={"bfd_interval_ms": None})
    switch = ProviderSwitch(site, site.hosts[:2])
    external = switch.network("203.0.113.0/24", "2001:db8:0:1::/64")
    upstream = Upstream(switch, external)
    network = site.neutron.network("10.1.1.0/24", "2001:db8:0:2::/64")
    router = site.neutron.router(network)
    site.neutron.set_gateway(router, external)
    upstream.route_to(router, network.subnet(6)["cidr"])
    guest = site.boot(network, site.hosts[2])
    expect_reachable(guest, upstream.far)
    site.wait_for_bfd()

    dying = site.gateway_hosts()[router.id]
    with PingStream(guest, upstream.far.address[4]) as v4, PingStream(guest, upstream.far.address[6]) as v6:
        dying.power_off()
    if site.gateway_hosts()[router.id] is dying:
        raise LabError("traffic came back, but the role did not move")
    return {"ipv4_outage_s": v4.longest_gap, "ipv6_outage_s": v6.longest_gap}


def run(arguments: argparse.Namespace) -> Figures:
    return {"weft": in_new_labs(measure, arguments.runs)}
