"""Dual-stack guests in two data centres reach each other over BGP/MPLS L3VPN."""

import itertools
from collections.abc import Sequence

from lab import Gateway, Guest, Lab, LabError, Site, expect_reachable, join_by_wan, tcp_echo
from lab.demo.narration import heading, step
from lab.site_files import EXAMPLES, apply_example, port_named

_WIDTH = 42


def _set_up(site: Site, gateway: Gateway) -> list[Guest]:
    example = f"inter-dc/{site.name}.yaml"
    with step(f"{site.name}: weft apply -f examples/{example}"):
        apply_example(site, example)
    with step(f"{site.name}: the BGP session with its gateway comes up"):
        gateway.bgp.wait_established(site.weftd.bgp_address)
    with step(f"{site.name}: a guest on each hypervisor gets its IPv6 address from Weft by SLAAC"):
        return [site.boot(port_named(site, port), host) for port, host in zip(("vm1", "vm2"), site.hosts)]


def _column(site: Site, gateway: Gateway, guests: Sequence[Guest]) -> list[str]:
    def box(*rows: str) -> list[str]:
        return ["+" + "-" * (_WIDTH - 2) + "+", *(f"| {row}".ljust(_WIDTH - 1) + "|" for row in rows),
                "+" + "-" * (_WIDTH - 2) + "+"]

    hosts = [row for guest in guests
             for row in (f"{guest.host}  Open vSwitch  {guest.host.tep}", f"  {guest}  {guest.address[4]}",
                         f"    {guest.address[6]}")]
    return [*box(f"{gateway}  FRR, AS {site.asn}  {gateway.tep}"),
            "      | BGP                 | MPLS over GRE",
            "+-----+------------+        |",
            f"| {site.weftd}".ljust(19) + "|        |",
            "+-----+------------+        |",
            "      | OpenFlow, OVSDB     |",
            *box(*hosts)]


def _picture(left: Sequence[str], right: Sequence[str]) -> str:
    gaps = ["", "== WAN =="] + [""] * len(left)
    return "\n".join(a.ljust(_WIDTH) + gap.ljust(9) + b for a, gap, b in zip(left, gaps, right))


def _exchange(client: Guest, server: Guest, version: int) -> None:
    address = server.address[version]
    with step(f"IPv{version} ping and TCP from {client} to {server} ({address})"):
        expect_reachable(client, address)
        if (seen := tcp_echo(client, server, address)) != client.address[version]:
            raise LabError(f"{server} saw a connection from {seen}, not from {client}")


def run(lab: Lab) -> list[str]:
    heading("Building two data centres")
    sites = []
    for name in ("dc1", "dc2"):
        with step(f"{name}: weftd starts, and two hypervisors join it"):
            sites.append(Site(lab))
    with step("An FRR gateway for each, and a WAN between them"):
        gateways = [site.new_gateway() for site in sites]
        join_by_wan(*gateways)
        for site, gateway in zip(sites, gateways):
            site.start_peer(gateway.bgp)
    heading("The site file of dc1", (EXAMPLES / "inter-dc/dc1.yaml").read_text())
    heading("Applying the site files")
    guests = list(map(_set_up, sites, gateways))
    heading("The topology", _picture(*map(_column, sites, gateways, guests)))

    heading("Sending packets between the sites")
    for (client, server), version in itertools.product([(guests[0][0], guests[1][1]),
                                                        (guests[1][0], guests[0][1])], (6, 4)):
        _exchange(client, server, version)
    for command in ("bgp neighbors", "fib"):
        heading(f"`weft {command}` in dc1", sites[0].weftd.cli(*command.split()))

    return ["dc1-weftd weft status", "dc2-weftd weft fib", "dc1-weftd weft export",
            f"dc1-vm1 ping -c 3 {guests[1][0].address[6]}",
            "dc1-hv1 ovs-ofctl -O OpenFlow15 dump-flows br-int table=21",
            f"dc1-gw1 vtysh --vty_socket {gateways[0].directory} -c 'show bgp ipv6 vpn'"]
