"""All that differs between Open vSwitch's userspace datapath and the kernel's (WEFT_DATAPATH=kernel)."""

import os
import time
from pathlib import Path

from lab.sandbox import Node
from lab.waiting import wait_until

KERNEL = os.environ.get("WEFT_DATAPATH") == "kernel"
BRIDGE_TYPE = "system" if KERNEL else "netdev"
VSWITCHD_OPTIONS = () if KERNEL else ("--disable-system",)


def wait_for_uptime() -> None:
    """Started sooner after boot, ovs-vswitchd 3.1 has no handler threads and loses every packet."""
    if KERNEL:
        wait_until(lambda: time.monotonic() > 10, "10 s of uptime")


def finish_offloads(node: Node, interface: str) -> None:
    """Makes it send what a wire would carry: complete checksums, and no frame over the MTU."""
    node.run("ethtool", "-K", interface, "tx", "off")


def prepare_sender(node: Node, interface: str) -> None:
    """For an interface whose packets reach a switch. Only the kernel datapath copes with offloads."""
    if not KERNEL:
        finish_offloads(node, interface)


def prepare_port(node: Node, interface: str) -> None:
    """For an interface given to a switch. A kernel that still sees its packets must not answer."""
    if not KERNEL:
        node.sysctl({f"ipv4/conf/{interface}/arp_ignore": 8, f"ipv4/conf/{interface}/rp_filter": 1})


def _underlay_bridge(interface: str) -> str:
    return f"br-{interface}"


def prepare_tunnel_endpoint(switch: Node, interface: str, mac: str) -> str:
    """Returns the interface that must hold the endpoint's address. In userspace, only a bridge can."""
    if KERNEL:
        switch.ip(f"link set {interface} address {mac}")
        finish_offloads(switch, interface)
        return interface
    bridge = _underlay_bridge(interface)
    prepare_port(switch, interface)
    switch.run("ovs-vsctl", "-vsyslog:off", "add-br", bridge, "--", "add-port", bridge, interface, "--",
               "set", "bridge", bridge, f"datapath_type={BRIDGE_TYPE}", f"other_config:hwaddr={mac}")
    switch.run("ovs-appctl", "tnl/neigh/aging", 3600)
    return bridge


def add_tunnel_neighbor(switch: Node, interface: str, address: str, mac: str) -> None:
    """Userspace drops the first packet to an unresolved endpoint, and may never ask a second time."""
    if not KERNEL:
        switch.run("ovs-appctl", "tnl/neigh/set", _underlay_bridge(interface), address, mac)


def _forwarders_sleep() -> bool:
    """Whether all threads that pass packets on are asleep, and were while this looked."""
    if " 1/" in Path("/proc/loadavg").read_text():
        return True
    # Other programs need never rest: two VTEP emulators keep an emulated machine busy for good.
    try:
        threads = [thread for name in Path("/proc").glob("[0-9]*/comm")
                   if name.read_text().startswith(("ovs-vswitchd", "weftd", "ksoftirqd"))
                   for thread in name.parent.glob("task/*")]
        before = [(thread / "schedstat").read_text() for thread in threads]
        return (all(") S " in (thread / "stat").read_text() for thread in threads)
                and before == [(thread / "schedstat").read_text() for thread in threads])
    except (FileNotFoundError, ProcessLookupError):
        return False


def wait_for_upcalls() -> None:
    """Returns once no packet is under way.

    In the kernel, a packet with a cached flow overtakes one that is waiting for ovs-vswitchd, so a later
    packet's arrival proves nothing. That mode has a machine to itself, and can wait until its switches sleep.
    """
    if KERNEL:
        wait_until(_forwarders_sleep, "the switches to fall idle")


def stop_forwarding(switch: Node) -> None:
    """The kernel keeps its cached flows when ovs-vswitchd dies, but not when the power fails."""
    if KERNEL:
        switch.run("ovs-dpctl", "del-dp", "ovs-system")
