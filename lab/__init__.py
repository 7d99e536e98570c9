"""Sites made of real parts, in private namespaces. See docs/lab.md."""

from lab.bgp.bird import Bird
from lab.bgp.frr import Frr
from lab.bgp.gobgp import GoBgp
from lab.bgp.speaker import Neighbor, Route
from lab.capture import Capture
from lab.gateway import Gateway, join_by_wan
from lab.guest import Guest
from lab.hypervisor import Hypervisor
from lab.machine import Machine, host_prefix
from lab.sandbox import Lab, Node
from lab.site import Site
from lab.traffic import PingStream, expect_reachable, expect_unreachable, ping, tcp_echo, udp_spread
from lab.waiting import LabError, wait_for_value, wait_until

__all__ = [
    "Bird", "Capture", "Frr", "Gateway", "GoBgp", "Guest", "Hypervisor", "Lab", "LabError", "Machine",
    "Neighbor", "Node", "PingStream", "Route", "Site", "expect_reachable", "expect_unreachable",
    "host_prefix", "join_by_wan", "ping", "tcp_echo", "udp_spread", "wait_for_value", "wait_until",
]
