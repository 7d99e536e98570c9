"""A data-centre gateway: FRR, and a switch that forwards MPLS over GRE by FRR's table alone."""

import threading
from collections.abc import Sequence
from ipaddress import IPv4Interface, ip_interface

from lab import gateway_flows
from lab.bgp.frr import Frr
from lab.bgp.speaker import Neighbor, Route
from lab.gateway_flows import ROUTER_MAC, TUNNEL_PORT, Customer, Forwarding
from lab.machine import Machine
from lab.ovs import BRIDGE, Switch
from lab.segment import Segment
from lab.waiting import wait_until

_POLL_INTERVAL = 0.1
# What attached machines take for their router. They have a static entry for it, so nothing has to answer.
_ROUTER_ADDRESS = {4: "192.0.0.1", 6: "fe80::1"}


class Gateway(Switch):
    def __init__(self, name: str, underlay: Segment, asn: int) -> None:
        super().__init__(underlay.lab, name)
        self._links: list[IPv4Interface] = []
        self._customers: list[Customer] = []
        self._installed = Forwarding()
        self._lock = threading.RLock()
        self._closing = threading.Event()
        self.tep = self.attach(underlay)
        self.bgp = Frr(self, self.tep, asn)
        # The routes that it announces for each attached machine.
        self.routes: dict[Machine, list[Route]] = {}
        self.vsctl("add-port", BRIDGE, "gre", "--", "set", "interface", "gre", "type=gre",
                   "options:remote_ip=flow", "options:packet_type=legacy_l3", f"ofport_request={TUNNEL_PORT}")
        follower = threading.Thread(target=self._follow, daemon=True)
        follower.start()
        self.lab.cleanup.callback(follower.join)
        self.lab.cleanup.callback(self._closing.set)

    def attach(self, segment: Segment) -> str:
        address = segment.attach_tunnel_endpoint(self)
        self._links.append(IPv4Interface((address, segment.network.prefixlen)))
        return address

    def add_machine(self, *addresses: str, targets: Sequence[str]) -> Machine:
        """A machine behind the gateway, in a VRF of its own that imports and exports `targets`.

        The prefix of each address (198.51.100.7/24) is announced, with an RD and a label unique in the lab.
        """
        number = self.lab.next("customer")
        machine = Machine(f"{self.name}-host{number}", self, f"02:00:00:00:01:{number:02x}")
        machine.enable_ipv6()
        for address in addresses:
            machine.add_address(address)
        for version in machine.address:
            machine.ip(f"neighbor add {_ROUTER_ADDRESS[version]} lladdr {ROUTER_MAC} dev eth0")
            machine.set_default_route(_ROUTER_ADDRESS[version])
        rd = f"{self.tep}:{number}"
        sorted_targets = tuple(sorted(targets))
        networks = [ip_interface(address).network for address in addresses]
        self._customers.append(Customer(self.add_port(machine.tap), machine.mac, rd, sorted_targets,
                                        tuple(map(str, networks))))
        self.routes[machine] = [Route(rd, str(network), 1000 + 10 * number + network.version, sorted_targets)
                                for network in networks]
        self.bgp.announce(*self.routes[machine])
        wait_until(lambda: set(self.routes[machine]) <= set(self.bgp.table()), f"{self} to take the routes")
        self.sync()
        return machine

    def sync(self) -> None:
        """Makes the switch match FRR's table now. It also does so by itself, ten times a second."""
        with self._lock:
            wanted = gateway_flows.derive(self.bgp.table(), self._customers, self._links)
            if wanted == self._installed:
                return
            for group in wanted.groups - self._installed.groups:
                self.ofctl("add-group", group)
            self.replace_flows(wanted.flows)
            for group in self._installed.groups - wanted.groups:
                self.ofctl("del-groups", group.partition(",")[0])
            self._installed = wanted

    def restart_bgp(self) -> None:
        """Kills FRR and starts it again. Forwarding is frozen until every End-of-RIB (RFC 4724)."""
        with self._lock:
            self.bgp.kill()
            self.bgp.start(restarting=True)
            for neighbor in self.bgp.neighbors:
                wait_until(lambda: self.bgp.has_end_of_rib(neighbor.address),
                           f"End-of-RIB from {neighbor.address}")
            wait_until(self.bgp.has_selected_all, f"{self} to choose its best paths")
            self.sync()

    def _follow(self) -> None:
        while not self._closing.wait(_POLL_INTERVAL):
            try:
                self.sync()
            except (ConnectionError, FileNotFoundError):
                # FRR is not running, and the switch keeps what it has.
                continue


def join_by_wan(first: Gateway, second: Gateway) -> Segment:
    """Cables two gateways that are not yet started, and makes them BGP neighbours."""
    number = first.lab.next("wan")
    wan = Segment(first.lab, f"wan{number}", f"wan{number}", f"172.18.{number}.0/24")
    for gateway, other in ((first, second), (second, first)):
        other.bgp.neighbors.append(Neighbor(gateway.attach(wan), gateway.bgp.asn))
    return wan
