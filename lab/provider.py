"""A physical network that hypervisors map, with Linux machines and routers on it."""

import json
from collections.abc import Sequence
from ipaddress import ip_interface

from lab import datapath
from lab.bgp.frr import Frr
from lab.bgp.speaker import Neighbor
from lab.capture import Capture
from lab.hypervisor import Hypervisor
from lab.machine import Machine
from lab.neutron import Network, Router
from lab.ovs import Switch
from lab.site import Site
from lab.waiting import wait_until

PHYSICAL_NETWORK = "public"
UPLINK = "uplink"


class ProviderSwitch(Switch):
    """A learning switch. Hypervisors are on trunk ports, and machines on access ports."""

    def __init__(self, site: Site, hosts: Sequence[Hypervisor], by_bridge: bool = True) -> None:
        """The hosts map it through a bridge of their own, or else by its bare interface."""
        super().__init__(site.lab, site.new_name("provider"))
        self.site = site
        self.trunks: dict[Hypervisor, str] = {}
        self.replace_flows(["actions=NORMAL"])
        for host in hosts:
            self.connect(host, by_bridge)

    def connect(self, host: Hypervisor, by_bridge: bool = True) -> None:
        self.trunks[host] = f"trunk{len(self.trunks)}"
        self.cable(self.trunks[host], host, UPLINK)
        self.add_port(self.trunks[host])
        if by_bridge:
            host.add_bridge("br-ex")
            host.add_port(UPLINK, bridge="br-ex")
        else:
            datapath.prepare_port(host, UPLINK)
        mapping = f"{PHYSICAL_NETWORK}:{'br-ex' if by_bridge else UPLINK}"
        host.vsctl("set", "Open_vSwitch", ".", f'other_config:provider_mappings="{mapping}"')
        wait_until(lambda: PHYSICAL_NETWORK in self.site.host_status(host)["physical_networks"],
                   f"{host}'s mapping")
        self.site.sync()

    def capture_from(self, host: Hypervisor) -> Capture:
        """Records what a host sends to the physical network."""
        return Capture(self, self.trunks[host], outgoing=False)

    def network(self, *cidrs: str, vlan: int | None = None) -> Network:
        """An external network on it, flat or on a VLAN."""
        return self.site.neutron.network(*cidrs, slaac=False, **{
            "router:external": True, "mtu": 1500, "provider:physical_network": PHYSICAL_NETWORK,
            "provider:network_type": "vlan" if vlan else "flat", "provider:segmentation_id": vlan})

    def add_machine(self, network: Network, *addresses: str) -> Machine:
        """A machine on the network's wire, which Neutron does not know."""
        number = self.lab.next("wired")
        machine = Machine(f"{self.name}-host{number}", self, f"02:00:00:00:02:{number:02x}")
        self.add_port(machine.tap)
        if vlan := network["provider:segmentation_id"]:
            self.vsctl("set", "port", machine.tap, f"tag={vlan}")
        machine.take_addresses(*addresses)
        return machine


class Upstream:
    """The Linux router that has an external network's gateway addresses, and one far machine behind it."""

    FAR_LINK = (("198.18.0.1/24", "198.18.0.7/24"), ("2001:db8:ff::1/64", "2001:db8:ff::7/64"))

    def __init__(self, switch: ProviderSwitch, network: Network) -> None:
        self.machine = switch.add_machine(network, *(f"{subnet.cidr[1]}/{subnet.cidr.prefixlen}"
                                                     for subnet in network.subnets))
        for subnet in network.subnets:
            if ip_interface(subnet["gateway_ip"]).is_link_local:
                self.machine.add_address(f"{subnet['gateway_ip']}/64")
        self.far = Machine(f"{self.machine.name}-far", self.machine, "02:00:00:00:03:01")
        self.machine.sysctl({"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1,
                             f"ipv6/conf/{self.far.tap}/accept_dad": 0,
                             f"ipv6/conf/{self.far.tap}/disable_ipv6": 0})
        datapath.prepare_sender(self.machine, self.far.tap)
        self.far.enable_ipv6()
        for near, far in self.FAR_LINK:
            self.machine.add_address(near, self.far.tap)
            self.far.add_address(far)
            self.far.set_default_route(str(ip_interface(near).ip))

    def route_to(self, router: Router, prefix: str) -> None:
        """A static route through a router's gateway port."""
        self.machine.ip(f"route replace {prefix} via {router.gateway_address(ip_interface(prefix).version)}")

    def peer_with(self, site: Site) -> None:
        """Starts FRR, which puts the IPv6 unicast routes that Weft sends into the kernel."""
        frr = Frr(self.machine, site.underlay.attach(self.machine), 64999)
        frr.neighbors.append(Neighbor(site.weftd.bgp_address, site.asn))
        frr.start_with_zebra()
        frr.configure("address-family ipv6 unicast", f"neighbor {site.weftd.bgp_address} activate")
        site.add_neighbor(frr)

    def bgp_routes(self) -> dict[str, str]:
        """The next hop of each IPv6 route that the kernel has from BGP."""
        routes = json.loads(self.machine.run("ip", "-json", "-6", "route", "show", "proto", "bgp"))
        return {route["dst"]: route["gateway"] for route in routes}
