"""A virtual machine on a Neutron port."""

from lab.hypervisor import Hypervisor
from lab.machine import Machine
from lab.neutron import Port
from lab.waiting import wait_until


class Guest(Machine):
    def __init__(self, name: str, port: Port, host: Hypervisor) -> None:
        """Plugs it in with no address. Site.boot also waits for Weft and configures it."""
        super().__init__(name, host, port.mac, port.network["mtu"])
        self.port = port
        self.host = host
        self.plug()

    def configure(self) -> None:
        """Takes the port's addresses and default routes, by SLAAC where the subnet says so."""
        self.enable_ipv6(autoconfigure=any(subnet.slaac for subnet, _ in self.port.addresses))
        for subnet, address in self.port.addresses:
            if subnet.slaac:
                wait_until(lambda: address in self.assigned_addresses(), f"{self} to get {address} by SLAAC")
                self.address.setdefault(6, address)
                continue
            first = subnet.cidr.version not in self.address
            self.add_address(f"{address}/{subnet.cidr.prefixlen}")
            if first and subnet["gateway_ip"]:
                self.set_default_route(subnet["gateway_ip"])

    def plug(self) -> None:
        self.host.add_port(self.tap, f"external_ids:iface-id={self.port.id}",
                           f'external_ids:attached-mac="{self.mac}"')

    def unplug(self) -> None:
        self.host.vsctl("del-port", self.tap)

    def set_bound(self, bound: bool) -> None:
        """Makes its interface name its port, or none. The interface stays on the bridge."""
        verb, value = ("set", f"external_ids:iface-id={self.port.id}") if bound else ("clear", "external_ids")
        self.host.vsctl(verb, "interface", self.tap, value)

    def move(self, host: Hypervisor) -> None:
        """Migrates it with its addresses and connections. Site.move also waits for Weft."""
        self.unplug()
        self.host.ip(f"link set {self.tap} netns {host.name}")
        host.ip(f"link set {self.tap} up")
        self.host = host
        self.plug()
