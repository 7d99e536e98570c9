"""An Ethernet segment between machines: an underlay, a management network or a WAN."""

from dataclasses import dataclass
from ipaddress import IPv4Network

from lab import datapath
from lab.ovs import Switch
from lab.sandbox import Lab, Node

# Room for a 1500-byte packet in a tunnel.
MTU = 1600


@dataclass(frozen=True)
class Attachment:
    node: Node
    address: str
    mac: str


class Segment(Node):
    """A Linux bridge in a namespace of its own.

    Each machine sees it as `interface`; the bridge's ports are named after the machines' addresses.
    """

    def __init__(self, lab: Lab, name: str, interface: str, cidr: str) -> None:
        super().__init__(lab, name)
        self.interface = interface
        self.network = IPv4Network(cidr)
        self._attachments: dict[Node, Attachment] = {}
        self._endpoints: list[Switch] = []
        self.ip(f"link add bridge mtu {MTU} up type bridge mcast_snooping 0")

    def attach(self, node: Node) -> str:
        """Connects a machine's kernel, and returns its address."""
        attachment = self._connect(node)
        node.ip(f"link set {self.interface} address {attachment.mac}",
                f"address add {attachment.address}/{self.network.prefixlen} dev {self.interface}")
        datapath.prepare_sender(node, self.interface)
        return attachment.address

    def attach_tunnel_endpoint(self, switch: Switch) -> str:
        """Connects a machine whose switch ends tunnels here, and returns its address."""
        attachment = self._connect(switch)
        holder = datapath.prepare_tunnel_endpoint(switch, self.interface, attachment.mac)
        switch.ip(f"address add {attachment.address}/{self.network.prefixlen} dev {holder}",
                  f"link set {holder} up")
        self._endpoints.append(switch)
        self._add_tunnel_neighbors(switch)
        switch.on_restart.append(lambda: self._add_tunnel_neighbors(switch))
        return attachment.address

    def address_of(self, node: Node) -> str:
        return self._attachments[node].address

    def cut(self, node: Node) -> None:
        """Drops a machine's frames. Its link stays up, so that only time-outs tell."""
        self.ip(f"link set {self.address_of(node)} nomaster")

    def mend(self, node: Node) -> None:
        self.ip(f"link set {self.address_of(node)} master bridge")

    def _connect(self, node: Node) -> Attachment:
        address = self.network[len(self._attachments) + 1]
        attachment = Attachment(node, str(address), f"02:00:{address.packed.hex(':')}")
        self._attachments[node] = attachment
        self.cable(attachment.address, node, self.interface, MTU)
        self.mend(node)
        for switch in self._endpoints:
            if switch.running:
                datapath.add_tunnel_neighbor(switch, self.interface, attachment.address, attachment.mac)
        return attachment

    def _add_tunnel_neighbors(self, switch: Switch) -> None:
        for neighbor in self._attachments.values():
            if neighbor.node is not switch:
                datapath.add_tunnel_neighbor(switch, self.interface, neighbor.address, neighbor.mac)


def new_wan(lab: Lab) -> Segment:
    number = lab.next("wan")
    return Segment(lab, f"wan{number}", f"wan{number}", f"172.18.{number}.0/24")
