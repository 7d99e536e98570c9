"""An end host with one interface, eth0: a guest, or a machine behind a gateway."""

import json
import socket
from ipaddress import ip_address, ip_interface

from lab import datapath
from lab.capture import Capture
from lab.sandbox import Node


def version(address: str) -> int:
    """4 or 6, for an address or a prefix."""
    return ip_interface(address).version


def host_prefix(address: str) -> str:
    return f"{address}/{ip_address(address).max_prefixlen}"


class Machine(Node):
    def __init__(self, name: str, switch: Node, mac: str, mtu: int = 1500) -> None:
        """Cables it to `switch`, where the other end is `tap`. It is silent until it gets addresses."""
        super().__init__(switch.lab, name)
        self.mac = mac
        self.tap = f"tap{self.lab.next('tap')}"
        # Its first address of each IP version.
        self.address: dict[int, str] = {}
        self.cable("eth0", switch, self.tap, mtu)
        self.ip(f"link set eth0 address {mac}")
        datapath.prepare_sender(self, "eth0")

    def enable_ipv6(self, autoconfigure: bool = False) -> None:
        """Skips the delays of duplicate detection and of the first router solicitation."""
        settings = {"accept_dad": 0, "accept_ra": int(autoconfigure), "addr_gen_mode": 0, "use_tempaddr": 0,
                    "router_solicitation_delay": 0, "router_solicitation_interval": 1, "disable_ipv6": 0}
        self.sysctl({f"ipv6/conf/eth0/{key}": value for key, value in settings.items()})

    def add_address(self, address: str, interface: str = "eth0") -> None:
        """A bare address gets a host prefix. It is a source address only if it is the first or asked for."""
        parsed = ip_interface(address)
        deprecated = "preferred_lft 0" if parsed.version in self.address else ""
        # Even with detection off, an IPv6 address is otherwise tentative for a moment.
        at_once = "nodad" if parsed.version == 6 else ""
        self.ip(f"address add {parsed} dev {interface} {deprecated} {at_once}")
        self.address.setdefault(parsed.version, str(parsed.ip))

    def take_addresses(self, *addresses: str) -> None:
        """Turns IPv6 on, and adds them to eth0."""
        self.enable_ipv6()
        for address in addresses:
            self.add_address(address)

    def remove_address(self, address: str) -> None:
        self.ip(f"address del {ip_interface(address)} dev eth0")

    def set_default_route(self, gateway: str) -> None:
        self.ip(f"route replace default via {gateway} dev eth0 onlink")

    def assigned_addresses(self) -> set[str]:
        """What the kernel has on eth0, autoconfigured addresses included."""
        (link,) = json.loads(self.run("ip", "-json", "address", "show", "eth0"))
        return {entry["local"] for entry in link["addr_info"]}

    def announce(self, address: str) -> None:
        """Claims an address by gratuitous ARP or unsolicited advertisement, as VRRP does on taking over."""
        packed, mac = ip_address(address).packed, bytes.fromhex(self.mac.replace(":", ""))
        if version(address) == 4:
            request = bytes.fromhex("0806 0001 0800 06 04 0001")
            self.send_frame(b"\xff" * 6 + mac + request + mac + packed + bytes(6) + packed)
            return
        with self.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6) as sender:
            sender.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"eth0")
            sender.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, 255)
            sender.bind((address, 0))
            override = bytes.fromhex("88 00 0000 20000000")
            sender.sendto(override + packed + b"\x02\x01" + mac, ("ff02::1", 0))

    def send_frame(self, frame: bytes) -> None:
        with self.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
            sender.sendto(frame, ("eth0", 0))

    def capture(self, outgoing: bool = False) -> Capture:
        """Records what it receives from now on."""
        return Capture(self, "eth0", outgoing)
