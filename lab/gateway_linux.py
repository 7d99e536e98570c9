"""A gateway's forwarding in the Linux kernel, as a pure function of its BGP table and its cabling.

Each attached machine has a VRF, and so has each label: Linux pops the label into that VRF, which holds the
label's routes. Each next hop has a GRE device. Linux has one label space for all links.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Interface, ip_address

from lab.bgp.speaker import Route
from lab.gateway_flows import Customer, offered_on
from lab.segment import MTU

# Stands for whatever is at the far end of a device. It has a static entry there, or needs none.
PEER = {4: "192.0.0.2", 6: "fe80::2"}
_GRE_MTU = MTU - 24
# The tables of labels come after those of attached machines.
_LABEL_TABLES = 1 << 20


@dataclass
class Forwarding:
    """The commands that make each device; and for each route, the words that name it and the rest."""

    devices: dict[str, list[str]] = field(default_factory=dict)
    routes: dict[str, str] = field(default_factory=dict)
    # The device that each label is popped into.
    labels: dict[int, str] = field(default_factory=dict)


def vrf_of(table: int) -> str:
    return f"vrf{table}"


def table_of(customer: Customer) -> int:
    """Clear of the kernel's own tables, 253 to 255."""
    return 1000 + customer.port


def _add_tunnel(result: Forwarding, name: str, ends: str) -> None:
    result.devices[name] = [f"link add {name} mtu {_GRE_MTU} up type gre {ends} ttl 64"]


def _path(result: Forwarding, route: Route, customers: Sequence[Customer]) -> str | None:
    peer = PEER[route.version]
    if route.next_hop:
        name = f"to{ip_address(route.next_hop).packed.hex()}"
        _add_tunnel(result, name, f"remote {route.next_hop}")
        return f"encap mpls {route.label} via {peer} dev {name} onlink"
    for customer in customers:
        if customer.owns(route):
            return f"via {peer} dev {customer.interface} onlink"
    return None


def _add_vrf(result: Forwarding, table: int, routes: Iterable[Route], customers: Sequence[Customer]) -> None:
    # Without the black holes, a failed look-up would go on to the main table.
    result.devices[vrf_of(table)] = [
        f"link add {vrf_of(table)} up type vrf table {table}",
        *(f"route add blackhole {everything} table {table} metric 9999" for everything in ("0/0", "::/0"))]
    paths = defaultdict(set)
    for route in routes:
        if path := _path(result, route, customers):
            paths[route.prefix].add(path)
    for prefix, choices in paths.items():
        result.routes[f"{prefix} table {table}"] = " ".join(f"nexthop {path}" for path in sorted(choices))


def derive(table: Sequence[Route], customers: Sequence[Customer],
           links: Sequence[IPv4Interface]) -> Forwarding:
    result = Forwarding()
    for customer in customers:
        _add_vrf(result, table_of(customer), filter(customer.imports, table), customers)
        result.devices[vrf_of(table_of(customer))] += [
            f"link set {customer.interface} master {vrf_of(table_of(customer))}",
            *(f"neighbor add {peer} lladdr {customer.mac} dev {customer.interface}"
              for peer in PEER.values())]
    for link in links:
        # For senders that are not next hops.
        _add_tunnel(result, f"at{link.ip.packed.hex()}", f"local {link.ip}")
    offered = defaultdict(list)
    for route in table:
        if any(offered_on(link, route) for link in links):
            offered[route.label].append(route)
    for label, routes in offered.items():
        _add_vrf(result, _LABEL_TABLES + label, routes, customers)
        result.labels[label] = vrf_of(_LABEL_TABLES + label)
    return result
