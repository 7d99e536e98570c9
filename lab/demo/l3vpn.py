"""Dual-stack guests in two data centres reach each other over BGP/MPLS L3VPN."""

import itertools
from collections.abc import Sequence

from lab import Gateway, Guest, Lab, LabError, Site, expect_reachable, join_by_wan, tcp_echo
from lab.demo.narration import heading, step

TARGET = "65000:1"
_WIDTH = 42


def _add_tenant(site: Site, number: int) -> list[Guest]:
    with step(f"{site.name}: a dual-stack network and a router, in a VPN with route target {TARGET}"):
        network = site.neutron.network(f"10.{number}.0.0/24", f"2001:db8:{number}::/64", slaac=True)
        site.neutron.bgpvpn(site.neutron.router(network), rds=[f"{site.asn}:1"], targets=[TARGET])
    with step(f"{site.name}: a guest on each hypervisor gets its IPv6 address from Weft by SLAAC"):
        return [site.boot(network, host) for host in site.hosts]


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
    with step("An FRR gateway for each, a WAN between them, and BGP sessions"):
        gateways = [site.new_gateway() for site in sites]
        join_by_wan(*gateways)
        for site, gateway in zip(sites, gateways):
            site.connect(gateway.bgp)
    guests = [_add_tenant(site, number) for number, site in enumerate(sites, 1)]
    heading("The topology", _picture(*map(_column, sites, gateways, guests)))

    heading("Sending packets between the sites")
    for (client, server), version in itertools.product([(guests[0][0], guests[1][1]),
                                                        (guests[1][0], guests[0][1])], (6, 4)):
        _exchange(client, server, version)
    for command in ("bgp neighbors", "fib"):
        heading(f"`weft {command}` in dc1", sites[0].weftd.cli(*command.split()))

    return ["dc1-weftd weft status", "dc2-weftd weft fib", f"dc1-vm1 ping -c 3 {guests[1][0].address[6]}",
            "dc1-hv1 ovs-ofctl -O OpenFlow15 dump-flows br-int table=21",
            f"dc1-gw1 vtysh --vty_socket {gateways[0].directory} -c 'show bgp ipv6 vpn'"]
