"""The Linux kernel as an EVPN tunnel end: bridging under FRR, and routing by GoBGP's table."""

from lab import datapath
from lab.bgp.evpn import PREFIX, EvpnRoute, EvpnSpeaker
from lab.bgp.frr import Frr
from lab.machine import Machine, version


def _vxlan(name: str, vni: int, local: str, settings: str) -> str:
    return f"link add {name} {settings} mtu 1450 up type vxlan id {vni} local {local} dstport 4789 nolearning"


class FrrVtep(Frr):
    """FRR with zebra. A VNI's route target is AS:VNI."""

    def _configuration(self, restarting: bool) -> list[str]:
        return [*super()._configuration(restarting), "address-family l2vpn evpn",
                *(f"neighbor {neighbor.address} activate" for neighbor in self.neighbors),
                "advertise-all-vni", "exit-address-family"]

    def add_bridge(self, vni: int) -> None:
        self.node.ip(f"link add br{vni} up type bridge mcast_snooping 0",
                     _vxlan(f"vx{vni}", vni, self.address, f"master br{vni}"),
                     f"link set vx{vni} type bridge_slave learning off")

    def sends_to(self, vni: int, mac: str, tep: str) -> bool:
        return f"{mac} dst {tep} " in self.node.run("bridge", "fdb", "show", "dev", f"vx{vni}")

    def add_machine(self, vni: int, *addresses: str, mac: str = "") -> Machine:
        number = self.node.lab.next("linux-host")
        machine = Machine(f"{self.node}-host{number}", self.node, mac or f"02:00:00:00:03:{number:02x}", 1450)
        self.node.ip(f"link set {machine.tap} master br{vni}")
        machine.take_addresses(*addresses)
        return machine


class SymmetricRouter:
    """Makes a speaker's machine an IP-VRF with one VNI (RFC 9136 section 4.4.1), and gives it addresses."""

    MAC = "02:00:00:00:04:01"

    def __init__(self, speaker: EvpnSpeaker, vni: int, *addresses: str) -> None:
        self._speaker = speaker
        self.vni = vni
        speaker.node.ip(_vxlan("l3", vni, speaker.address, f"address {self.MAC}"))
        speaker.node.sysctl({"ipv6/conf/l3/accept_dad": 0, "ipv6/conf/l3/disable_ipv6": 0})
        datapath.prepare_sender(speaker.node, "l3")
        speaker.node.ip(*(f"address add {address} dev l3" for address in addresses))

    def route(self, prefix: str, target: str) -> EvpnRoute:
        address = self._speaker.address
        return EvpnRoute(PREFIX, f"{address}:5", (target,), self.vni, address, address=prefix,
                         router_mac=self.MAC)

    def install(self) -> None:
        """Adds a kernel route for each type 5 route with its VNI."""
        node = self._speaker.node
        for route in self._speaker.evpn_routes(PREFIX):
            if route.vni != self.vni:
                continue
            via = route.next_hop if version(route.address) == 4 else f"fe80::{route.next_hop}"
            node.run("bridge", "fdb", "replace", route.router_mac, "dev", "l3", "dst", route.next_hop)
            node.ip(f"neighbor replace {via} lladdr {route.router_mac} dev l3",
                    f"route replace {route.address} via {via} dev l3 onlink")
