"""A site with both ways out: a provider network, and an Internet VPN."""

import itertools
from collections.abc import Mapping
from typing import Any

from lab.guest import Guest
from lab.neutron import Network, Port, Resource, Router
from lab.provider import ProviderSwitch, Upstream
from lab.sandbox import Lab
from lab.site import Site

INTERNET = "65000:100"
INTERNET_RD = "65001:100"
FAR = {4: "198.18.0.7", 6: "2001:db8:ff::7"}
_vlans = itertools.count(100)


class SiteWithExits(Site):
    def __init__(self, lab: Lab, settings: Mapping[str, object] | None = None) -> None:
        super().__init__(lab, settings=settings)
        self.switch = ProviderSwitch(self, self.hosts)
        self.gateway = self.add_gateway()
        self.world = self.gateway.add_machine(f"{FAR[4]}/24", f"{FAR[6]}/64", targets=[INTERNET])


class Exit:
    """An external network, a far machine beyond it, and a dual-stack tenant whose router has SNAT."""

    def __init__(self, site: SiteWithExits, way: str) -> None:
        self.site, self.neutron, self.way = site, site.neutron, way
        self.guests: list[Guest] = []
        cidrs = ("203.0.113.0/24", "2001:db8:e::/64")
        if way == "provider":
            self.external = site.switch.network(*cidrs, vlan=next(_vlans))
            self.upstream = Upstream(site.switch, self.external)
            self.far = self.upstream.far
        else:
            self.external = self.neutron.network(*cidrs, **{"router:external": True})
            self.neutron.bgpvpn(self.external, rds=[INTERNET_RD], targets=[INTERNET])
            self.far = site.world
        self.router, self.network = self.add_tenant("10.1.1.0/24", "2001:db8:1:1::/64")

    def add_tenant(self, *cidrs: str) -> tuple[Router, Network]:
        network = self.neutron.network(*cidrs)
        router = self.neutron.router(network)
        self.neutron.set_gateway(router, self.external)
        self.site.sync()
        return router, network

    def route_back(self, prefix: str, router: Router | None = None) -> None:
        """An Internet VPN needs no static route."""
        if self.way == "provider":
            self.upstream.route_to(router or self.router, prefix)

    def boot(self, where: Network | Port | None = None, host: int = 0) -> Guest:
        self.guests.append(self.site.boot(where or self.network, self.site.hosts[host]))
        return self.guests[-1]

    def guarded_port(self, network: Network | None = None, **fields: Any) -> Port:
        """With port security, and a stateful group that allows everything."""
        group = self.neutron.security_group()
        for direction, version in itertools.product(("ingress", "egress"), (4, 6)):
            self.neutron.security_rule(group, direction, version)
        return self.neutron.port(network or self.network, port_security_enabled=True,
                                 security_groups=[group.id], **fields)

    def add_floating_ip(self, port: Port) -> tuple[Resource, str]:
        made = self.neutron.floating_ip(self.external, port)
        self.site.sync()
        return made, made["floating_ip_address"]

    def set_snat(self, enabled: bool) -> None:
        info = {**self.router["external_gateway_info"], "enable_snat": enabled}
        self.neutron.update(self.router, external_gateway_info=info)
        self.site.sync()

    def remove(self) -> None:
        for guest in self.guests:
            guest.unplug()
        self.neutron.delete(*self.neutron.resources)
        self.site.sync()
