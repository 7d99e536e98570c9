"""A site under Neutron."""

from typing import Any
from urllib.parse import quote

from lab.guest import Guest
from lab.hypervisor import Hypervisor
from lab.machine import version
from lab.neutron import Network, Port, Subnet
from lab.openstack.client import Client
from lab.openstack.server import NeutronServer
from lab.site import Site
from lab.waiting import wait_for_value, wait_until

# In place of the machine's own script, which would rewrite its resolv.conf.
_DHCLIENT_SCRIPT = """#!/bin/sh
case $reason in
  BOUND)
    ip address add "$new_ip_address/$new_subnet_mask" dev "$interface"
    if [ -n "$new_routers" ]; then ip route replace default via "$new_routers"; fi ;;
  BOUND6) ip address add "$new_ip6_address/128" dev "$interface" ;;
esac
"""

# Weft's name of each, and Neutron's path.
COLLECTIONS = {"bgpvpns": "bgpvpn/bgpvpns", "l2gateway-connections": "l2-gateway-connections",
               "qos-policies": "qos/policies",
               **{name: name for name in ("networks", "subnets", "ports", "routers", "floatingips", "trunks",
                                          "security-groups", "security-group-rules", "address-groups",
                                          "l2-gateways")}}


class Cloud:
    """Neutron and its client run on weftd's machine. In a cluster, the driver talks to the member in use."""

    def __init__(self, site: Site, more_configuration: str = "") -> None:
        self.site = site
        self.server = NeutronServer(site.weftd)
        self.server.more_configuration = more_configuration
        self.server.start()
        self.openstack = Client(site.weftd)
        self.server.wait_ready()

    def show(self, collection: str, name: str) -> Any:
        """Neutron's one object of that name. It is quicker than the client, for waiting on."""
        (found,) = self.server.api.get(f"/v2.0/{collection}?name={quote(name)}").popitem()[1]
        return found

    def network(self, name: str) -> Network:
        """With its subnets, for the parts of the lab that take one."""
        network = Network(self.show("networks", name))
        subnets = self.server.api.get(f"/v2.0/subnets?network_id={network.id}")["subnets"]
        network.subnets = [Subnet(network, fields) for fields in subnets]
        return network

    def wait_for_status(self, port: str, status: str) -> None:
        wait_for_value(lambda: str(self.show("ports", port)["status"]), status)

    def wait_until_mirrored(self) -> None:
        """Waits until Weft has just the objects that Neutron has, and the switches have followed."""
        def difference() -> list[tuple[str, str]]:
            ours = {(name, entry["id"]) for name in COLLECTIONS
                    for entry in self.site.api.get(f"/v1/openstack/inventory/{name}")["objects"]
                    if entry["door"] == "neutron"}
            return sorted(ours ^ theirs)

        theirs = {(name, found["id"]) for name, path in COLLECTIONS.items()
                  for found in self.server.api.get(f"/v2.0/{path}").popitem()[1]}
        wait_for_value(difference, list[tuple[str, str]]())
        self.site.sync()

    def bind(self, port: str, host: Hypervisor) -> None:
        self.openstack(f"port set --host {host.name} --device-owner compute:nova {port}")

    def plug(self, port: str, host: Hypervisor) -> Guest:
        """A guest with no address."""
        fields = self.show("ports", port)
        network = self.server.api.get(f"/v2.0/networks/{fields['network_id']}")["network"]
        return Guest(port, Port(self.network(network["name"]), fields), host)

    def boot(self, port: str, host: Hypervisor) -> Guest:
        """Does what Nova would: binds the port, plugs it, and starts the guest once the port is ACTIVE."""
        self.bind(port, host)
        guest = self.plug(port, host)
        self.wait_for_status(port, "ACTIVE")
        self.start(guest)
        return guest

    @staticmethod
    def start(guest: Guest) -> None:
        """The guest gets its addresses and routes by DHCP and router advertisements alone."""
        script = guest.directory / "dhclient-script"
        script.write_text(_DHCLIENT_SCRIPT)
        script.chmod(0o755)
        configuration = guest.directory / "dhclient.conf"
        configuration.write_text("initial-interval 1;\n")
        guest.enable_ipv6(autoconfigure=True)
        for subnet, address in guest.port.addresses:
            if not subnet.slaac:
                leases = guest.directory / f"leases{version(address)}"
                leases.touch()
                guest.spawn("dhclient", "dhclient", "-d", f"-{version(address)}", "--no-pid", "-sf", script,
                            "-cf", configuration, "-lf", leases, "eth0")
            wait_until(lambda: address in guest.assigned_addresses(), f"{guest} to configure {address}")
            guest.address.setdefault(version(address), address)
