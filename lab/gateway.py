"""A data-centre gateway: FRR, and a switch or a kernel that forwards MPLS over GRE by FRR's table alone."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from ipaddress import IPv4Interface, ip_interface

from lab import datapath, gateway_flows, gateway_linux
from lab.bgp.frr import Frr
from lab.bgp.speaker import Neighbor, Route
from lab.gateway_flows import ROUTER_MAC, TUNNEL_PORT, Customer
from lab.machine import Machine
from lab.ovs import BRIDGE, Switch
from lab.sandbox import Node
from lab.segment import Segment, new_wan
from lab.waiting import SLOWDOWN, wait_until

_POLL_INTERVAL = 0.1 * SLOWDOWN
# What attached machines take for their router. They have a static entry for it, so nothing has to answer.
_ROUTER_ADDRESS = {4: "192.0.0.1", 6: "fe80::1"}


class Gateway(Node, ABC):
    def __init__(self, name: str, underlay: Segment, asn: int) -> None:
        super().__init__(underlay.lab, name)
        self._links: list[IPv4Interface] = []
        self._customers: list[Customer] = []
        self._lock = threading.RLock()
        self._closing = threading.Event()
        self.tep = self.attach(underlay)
        self.bgp = Frr(self, self.tep, asn)
        # The routes that it announces for each attached machine.
        self.routes: dict[Machine, list[Route]] = {}
        self._prepare()
        follower = threading.Thread(target=self._follow, daemon=True)
        follower.start()
        self.lab.cleanup.callback(follower.join)
        self.lab.cleanup.callback(self._closing.set)

    @abstractmethod
    def _prepare(self) -> None:
        """Readies the forwarding plane, with nothing in it."""

    @abstractmethod
    def _join(self, segment: Segment) -> str:
        """Returns the address where tunnels end."""

    @abstractmethod
    def _add_customer_port(self, interface: str) -> int:
        """Returns a number for it."""

    @abstractmethod
    def _install(self, table: Sequence[Route]) -> None:
        """Makes the forwarding plane match a BGP table."""

    def attach(self, segment: Segment) -> str:
        address = self._join(segment)
        self._links.append(IPv4Interface((address, segment.network.prefixlen)))
        return address

    def add_machine(self, *addresses: str, targets: Sequence[str]) -> Machine:
        """A machine behind the gateway, in a VRF of its own that imports and exports `targets`.

        The prefix of each address (198.51.100.7/24) is announced, with an RD and a label unique in the lab.
        """
        number = self.lab.next("customer")
        machine = Machine(f"{self.name}-host{number}", self, f"02:00:00:00:01:{number:02x}")
        machine.take_addresses(*addresses)
        for version in machine.address:
            machine.ip(f"neighbor add {_ROUTER_ADDRESS[version]} lladdr {ROUTER_MAC} dev eth0")
            machine.set_default_route(_ROUTER_ADDRESS[version])
        rd = f"{self.tep}:{number}"
        sorted_targets = tuple(sorted(targets))
        networks = [ip_interface(address).network for address in addresses]
        with self._lock:
            self._customers.append(Customer(self._add_customer_port(machine.tap), machine.tap, machine.mac,
                                            rd, sorted_targets, tuple(map(str, networks))))
        self.routes[machine] = [Route(rd, str(network), 1000 + 10 * number + network.version, sorted_targets)
                                for network in networks]
        self.bgp.announce(*self.routes[machine])
        wait_until(lambda: set(self.routes[machine]) <= set(self.bgp.table()), f"{self} to take the routes")
        self.sync()
        return machine

    def sync(self) -> None:
        """Makes forwarding match FRR's table now. It also does so by itself, several times a second."""
        with self._lock:
            self._install(self.bgp.table())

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
                # FRR is not running, and forwarding stays as it is.
                continue


class SwitchGateway(Gateway, Switch):
    """For a kernel that may have no MPLS."""

    def _prepare(self) -> None:
        self._installed = gateway_flows.Forwarding()
        self.vsctl("add-port", BRIDGE, "gre", "--", "set", "interface", "gre", "type=gre",
                   "options:remote_ip=flow", "options:packet_type=legacy_l3", f"ofport_request={TUNNEL_PORT}")

    def _join(self, segment: Segment) -> str:
        return segment.attach_tunnel_endpoint(self)

    def _add_customer_port(self, interface: str) -> int:
        return self.add_port(interface)

    def _install(self, table: Sequence[Route]) -> None:
        wanted = gateway_flows.derive(table, self._customers, self._links)
        if wanted == self._installed:
            return
        for group in wanted.groups - self._installed.groups:
            self.ofctl("add-group", group)
        self.replace_flows(wanted.flows)
        for group in self._installed.groups - wanted.groups:
            self.ofctl("del-groups", group.partition(",")[0])
        self._installed = wanted


class LinuxGateway(Gateway):
    """Linux's own MPLS over GRE, which shares no code with Open vSwitch."""

    def _prepare(self) -> None:
        self._installed = gateway_linux.Forwarding()
        self.sysctl({"mpls/platform_labels": (1 << 20) - 1, "ipv4/ip_forward": 1,
                     "ipv6/conf/all/forwarding": 1, "ipv6/conf/default/disable_ipv6": 0,
                     # No link-local addresses, so that it sends nothing of its own.
                     "ipv6/conf/default/addr_gen_mode": 1,
                     "ipv4/fib_multipath_hash_policy": 1, "ipv6/fib_multipath_hash_policy": 1})

    def _join(self, segment: Segment) -> str:
        address = segment.attach(self)
        datapath.finish_offloads(self, segment.interface)
        return address

    def _add_customer_port(self, interface: str) -> int:
        self.ip(f"link set {interface} address {ROUTER_MAC}")
        return len(self._customers)

    def _install(self, table: Sequence[Route]) -> None:
        have, wanted = self._installed, gateway_linux.derive(table, self._customers, self._links)
        new_devices = [name for name in wanted.devices if name not in have.devices]
        commands = [command for name in new_devices for command in wanted.devices[name]]
        commands += [f"route replace {key} {paths}"
                     for key, paths in wanted.routes.items() - have.routes.items()]
        commands += [f"route del {key}" for key in have.routes.keys() - wanted.routes.keys()]
        if commands:
            self.ip(*commands)
        self.sysctl({f"mpls/conf/{name}/input": 1 for name in new_devices})
        labels = [f"route add {label} dev {vrf}"
                  for label, vrf in wanted.labels.items() - have.labels.items()]
        labels += [f"route del {label}" for label in have.labels.keys() - wanted.labels.keys()]
        if labels:
            self.run("ip", "-family", "mpls", "-batch", "-", stdin="\n".join(labels) + "\n")
        # A device with no routes is harmless, and stays.
        wanted.devices.update(have.devices)
        self._installed = wanted


def new_gateway(name: str, underlay: Segment, asn: int) -> Gateway:
    return LinuxGateway(name, underlay, asn) if datapath.KERNEL else SwitchGateway(name, underlay, asn)


def join_by_wan(first: Gateway, second: Gateway) -> Segment:
    """Cables two gateways that are not yet started, and makes them BGP neighbours."""
    wan = new_wan(first.lab)
    for gateway, other in ((first, second), (second, first)):
        other.bgp.neighbors.append(Neighbor(gateway.attach(wan), gateway.bgp.asn))
    return wan
