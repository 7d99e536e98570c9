"""A machine that hosts guests and is managed by Weft."""

from lab.ovs import Switch
from lab.segment import Segment


class Hypervisor(Switch):
    def __init__(self, name: str, underlay: Segment, management: Segment) -> None:
        super().__init__(underlay.lab, name)
        management.attach(self)
        self.tep = underlay.attach_tunnel_endpoint(self)
        self.vsctl("set", "Open_vSwitch", ".", f"other_config:local_ip={self.tep}")

    def join(self, *managers: str) -> None:
        """Dials OVSDB managers, given as tcp:ADDRESS:PORT or ssl:ADDRESS:PORT."""
        # The shortest back-off allowed, so that a restarted weftd is found within a second.
        limits = [word for manager in managers
                  for word in ("--", "set", "manager", manager, "max_backoff=1000")]
        self.vsctl("set-manager", *managers)
        self.vsctl(*limits)
