"""What FRR, GoBGP and BIRD have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from ipaddress import IPv6Address, ip_address, ip_network

from lab.process import Process
from lab.sandbox import Node
from lab.waiting import wait_until


@dataclass(frozen=True)
class Route:
    """A VPNv4 or VPNv6 route."""

    rd: str
    prefix: str
    label: int
    targets: tuple[str, ...]
    # An IPv4 address in both families. Empty for a route of the speaker's own.
    next_hop: str = ""

    @property
    def version(self) -> int:
        return ip_network(self.prefix).version


@dataclass(frozen=True)
class Neighbor:
    address: str
    asn: int
    password: str = ""
    graceful_restart: bool = True
    multihop: bool = False
    # For BIRD, and for FRR with zebra.
    bfd: bool = False


def unmapped(next_hop: str) -> str:
    """The IPv4 address inside an IPv4-mapped one (RFC 4659 section 3.2.1.2)."""
    address = ip_address(next_hop)
    return str(address.ipv4_mapped or address) if isinstance(address, IPv6Address) else next_hop


class Speaker(ABC):
    process: Process

    def __init__(self, node: Node, address: str, asn: int) -> None:
        self.node = node
        self.address = address
        self.asn = asn
        # Read at each start.
        self.neighbors: list[Neighbor] = []
        self.announced: list[Route] = []

    @abstractmethod
    def start(self, restarting: bool = False) -> None:
        """Starts with all that was announced. `restarting` claims preserved forwarding (RFC 4724)."""

    @abstractmethod
    def established(self, neighbor: str) -> bool:
        """Whether the session is up."""

    @abstractmethod
    def received(self) -> list[Route]:
        """The routes that it accepted from its neighbours."""

    @abstractmethod
    def _apply(self, route: Route, present: bool) -> None:
        """Tells the running daemon of a change to `announced`."""

    def announce(self, *routes: Route) -> None:
        for route in routes:
            self.announced.append(route)
            self._apply(route, True)

    def withdraw(self, *routes: Route) -> None:
        for route in routes:
            self.announced.remove(route)
            self._apply(route, False)

    def kill(self) -> None:
        """Ends it without a NOTIFICATION."""
        self.process.stop()

    def wait_established(self, neighbor: str) -> None:
        wait_until(lambda: self.established(neighbor), f"{self.node}'s session with {neighbor}")

    def next_hops(self, prefix: str) -> set[str]:
        return {route.next_hop for route in self.received() if route.prefix == prefix}

    def prefixes(self, target: str | None = None) -> set[str]:
        """Those received, with a route target or with any."""
        return {route.prefix for route in self.received() if target is None or target in route.targets}

    def wait_for_route(self, prefix: str) -> Route:
        return wait_until(lambda: next((route for route in self.received() if route.prefix == prefix), None),
                          f"{self.node} to learn {prefix}")
