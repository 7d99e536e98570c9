"""All that the lab does because Open vSwitch runs on its userspace datapath."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lab.sandbox import Node

if TYPE_CHECKING:
    from lab.ovs import Switch
    from lab.segment import Attachment

BRIDGE_TYPE = "netdev"
VSWITCHD_OPTIONS = ("--disable-system",)


def prepare_sender(node: Node, interface: str) -> None:
    """For an interface whose packets reach a switch, which would not finish offloaded checksums."""
    node.run("ethtool", "-K", interface, "tx", "off")


def prepare_port(node: Node, interface: str) -> None:
    """For an interface given to a switch. The node's kernel still sees its packets, and must not answer."""
    node.sysctl({f"ipv4/conf/{interface}/arp_ignore": 8, f"ipv4/conf/{interface}/rp_filter": 1})


def _underlay_bridge(attachment: Attachment) -> str:
    return f"br-{attachment.interface}"


def prepare_tunnel_endpoint(switch: Switch, attachment: Attachment) -> str:
    """Returns the interface that must hold the endpoint's address: tunnels end only on a bridge."""
    bridge = _underlay_bridge(attachment)
    prepare_port(switch, attachment.interface)
    switch.vsctl("add-br", bridge, "--", "add-port", bridge, attachment.interface, "--", "set", "bridge",
                 bridge, f"datapath_type={BRIDGE_TYPE}", f"other_config:hwaddr={attachment.mac}")
    switch.appctl("tnl/neigh/aging", 3600)
    return bridge


def introduce_neighbor(switch: Switch, own: Attachment, neighbor: Attachment) -> None:
    """The switch drops the first packet to an unresolved endpoint, and may never ask a second time."""
    switch.appctl("tnl/neigh/set", _underlay_bridge(own), neighbor.address, neighbor.mac)
