"""A data centre: a weftd, its hypervisors and their guests, and BGP peers."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from lab.bgp.speaker import Neighbor, Speaker
from lab.gateway import Gateway, new_gateway
from lab.guest import Guest
from lab.hypervisor import Hypervisor
from lab.neutron import Network, Neutron, Port
from lab.sandbox import Lab, Node
from lab.segment import Segment
from lab.waiting import PATIENCE, wait_until
from lab.weftd import Weftd

BGP = "/restconf/config/ebgp:bgp"

S = TypeVar("S", bound=Speaker)


class Site:
    """Site N of a lab is named dcN, is AS 6500N, and has the underlay 172.16.N.0/24."""

    def __init__(self, lab: Lab, hosts: int = 2, settings: Mapping[str, object] | None = None) -> None:
        self.lab = lab
        number = lab.next("site")
        self.name = f"dc{number}"
        self.asn = 65000 + number
        self.underlay = Segment(lab, f"{self.name}-underlay", "underlay", f"172.16.{number}.0/24")
        self.management = Segment(lab, f"{self.name}-management", "management", f"172.17.{number}.0/24")
        self.controllers = self._new_controllers(settings or {})
        self.weftd = self.controllers[0]
        self.api = self.weftd.api
        self.neutron = Neutron(self.api, number)
        self.hosts: list[Hypervisor] = []
        self._bgp_started = False
        for controller in self.controllers:
            controller.start()
        for _ in range(hosts):
            self._start_host()
        self.wait_for_hosts()

    def _new_controllers(self, settings: Mapping[str, object]) -> list[Weftd]:
        return [Weftd(f"{self.name}-weftd", self.underlay, self.management, settings)]

    def new_name(self, kind: str) -> str:
        """dc1-vm1, dc1-vm2..."""
        return f"{self.name}-{kind}{self.lab.next(self.name + kind)}"

    def add_host(self) -> Hypervisor:
        self._start_host()
        self.wait_for_hosts()
        return self.hosts[-1]

    def _start_host(self) -> None:
        self.hosts.append(Hypervisor(self.new_name("hv"), self.underlay, self.management))
        self.hosts[-1].join(*(controller.manager for controller in self.controllers))

    def wait_for_hosts(self) -> None:
        """Waits until every running hypervisor is connected and programmed, as after a restart."""
        def ready() -> set[str]:
            return {host["name"] for host in self.weftd.status()["hosts"]
                    if host["connected"] and host["in_sync"]}

        wanted = {host.name for host in self.hosts if host.running}
        wait_until(lambda: wanted <= ready(), f"the hosts of {self.name} to connect")
        self.sync()

    def wait_for_bfd(self) -> None:
        """Waits until the hosts' BFD sessions are up. Only then can they notice a death."""
        def states() -> list[str]:
            return [state for host in self.hosts if host.running
                    for state in re.findall(r"Local Session State: (\w+)", host.appctl("bfd/show"))]

        wait_until(lambda: set(states()) == {"up"}, f"BFD between the hosts of {self.name}")

    def host_status(self, host: Hypervisor) -> Any:
        return next(entry for entry in self.weftd.status()["hosts"] if entry["name"] == host.name)

    def gateway_hosts(self) -> dict[str, Hypervisor]:
        """The host that is elected for each router, by the router's id."""
        by_id = {int(self.host_status(host)["id"]): host for host in self.hosts}
        elected = self.api.get("/restconf/config/odl-nat:napt-switches")["napt-switches"]
        return {entry["router-name"]: by_id[entry["primary-switch-id"]]
                for entry in elected.get("router-to-napt-switch", [])}

    def sync(self) -> None:
        """Returns once packets obey all that Weft has acknowledged."""
        self.api.get(f"/v1/sync?timeout={PATIENCE - 5:g}")
        for host in self.hosts:
            if host.running:
                host.drop_cached_flows()

    def boot(self, where: Network | Port, host: Hypervisor) -> Guest:
        """A guest that is ready to use, on a given port or on a new port of a network."""
        port = where if isinstance(where, Port) else self.neutron.port(where)
        guest = Guest(self.new_name("vm"), port, host)
        self.wait_for_port(port, host)
        guest.configure()
        return guest

    def move(self, guest: Guest, host: Hypervisor) -> None:
        guest.move(host)
        self.wait_for_port(guest.port, host)

    def plug(self, guest: Guest) -> None:
        guest.plug()
        self.wait_for_port(guest.port, guest.host)

    def unplug(self, guest: Guest) -> None:
        guest.unplug()
        self.wait_for_port(guest.port, None)

    def set_bound(self, guest: Guest, bound: bool) -> Guest:
        """For use under traffic, where adding or removing an interface can lose a packet."""
        guest.set_bound(bound)
        self.wait_for_port(guest.port, guest.host if bound else None)
        return guest

    def wait_for_port(self, port: Port, host: Hypervisor | None) -> None:
        """Waits until it is active on a host, or for None until it is not active."""
        def location() -> object:
            state = self.api.get(f"/v1/ports/{port.id}")["port"]
            return state["host"] if state["status"] == "ACTIVE" else None

        wait_until(lambda: location() == (host and host.name), f"port {port.id} to be on {host}")
        self.sync()

    def start_bgp(self, fields: Mapping[str, object] | None = None) -> None:
        """Gives Weft its AS. `fields` are further leaves of as-id."""
        router = {"local-as": self.asn, "router-id": self.weftd.bgp_address, **(fields or {})}
        self.api.call("POST", BGP, {"as-id": router})
        self._bgp_started = True

    def stop_bgp(self) -> None:
        """Deletes all of Weft's BGP configuration."""
        self.api.call("DELETE", BGP)
        self._bgp_started = False

    def add_neighbor(self, speaker: Speaker, fields: Mapping[str, object] | None = None) -> None:
        """Configures Weft's end of a session. `fields` are further leaves of the neighbour."""
        if not self._bgp_started:
            self.start_bgp()
        neighbor = {"address": speaker.address, "remote-as": speaker.asn, **(fields or {})}
        self.api.call("POST", BGP, {"neighbors": [neighbor]})

    def new_speaker(self, kind: type[S], asn: int | None = None) -> S:
        """A BGP daemon on the underlay, not yet started or known to Weft."""
        node = Node(self.lab, self.new_name(kind.__name__.lower()))
        return kind(node, self.underlay.attach(node), asn or self.asn)

    def start_peer(self, speaker: Speaker, **options: Any) -> None:
        """Configures the speaker's end of a session, and starts it. `options` are those of its Neighbor."""
        speaker.neighbors += [replace(Neighbor(controller.bgp_address, self.asn), **options)
                              for controller in self.controllers]
        speaker.start()

    def connect(self, speaker: Speaker, fields: Mapping[str, object] | None = None, **options: Any) -> None:
        """Does start_peer and add_neighbor, and waits for the session."""
        self.start_peer(speaker, **options)
        self.add_neighbor(speaker, fields)
        for controller in self.controllers:
            speaker.wait_established(controller.bgp_address)

    def add_peer(self, kind: type[S], asn: int | None = None) -> S:
        """A BGP daemon in session with Weft, by iBGP unless `asn` differs. It forwards no packets."""
        speaker = self.new_speaker(kind, asn)
        self.connect(speaker)
        return speaker

    def new_gateway(self, asn: int | None = None) -> Gateway:
        """A gateway on the underlay. `connect(gateway.bgp)` starts it."""
        return new_gateway(self.new_name("gw"), self.underlay, asn or self.asn)

    def add_gateway(self, asn: int | None = None) -> Gateway:
        """A gateway in session with Weft."""
        gateway = self.new_gateway(asn)
        self.connect(gateway.bgp)
        return gateway

    def set_tunnel_endpoint(self, address: str, present: bool = True) -> None:
        """Tells Weft to accept MPLS over GRE from an address, or to stop."""
        self.api.rpc(f"itm-rpc:{'add' if present else 'remove'}-external-tunnel-endpoint",
                     {"destination-ip": address, "tunnel-type": "odl-interface:tunnel-type-mpls-over-gre"})
        self.sync()
