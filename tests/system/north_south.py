"""The tenant that the tests of provider networks start from."""

from lab import expect_reachable, wait_until
from lab.provider import Upstream


def expect_too_big(source, address, mtu):
    """A packet one byte over the MTU draws an ICMP error that names it, and one that fits is answered."""
    header = 28 if "." in address else 48
    expect_reachable(source, address, "-M", "do", "-s", mtu - header)

    def path_mtu():
        source.call("ping", "-n", "-c", 1, "-W", 0.3, "-M", "do", "-s", mtu - header + 1, address)
        return f"mtu {mtu}" in source.run("ip", "route", "get", address)

    wait_until(path_mtu, f"{source} to learn the MTU towards {address}")


class Edge:
    """A dual-stack tenant network whose router has its gateway on a provider network."""

    def __init__(self, switch, vlan=None, link_local=False, static_route=True):
        self.switch, self.site = switch, switch.site
        self.static_route = static_route
        self.guests = []
        neutron = self.site.neutron
        self.external = switch.network("203.0.113.0/24", vlan=vlan)
        upstream = "fe80::1" if link_local else "2001:db8:0:1::1"
        neutron.subnet(self.external, "2001:db8:0:1::/64", gateway_ip=upstream)
        self.upstream = Upstream(switch, self.external)
        self.far = self.upstream.far
        self.network = neutron.network("10.1.1.0/24", "2001:db8:0:2::/64", slaac=True)
        self.router = neutron.router(self.network)
        self.set_gateway()

    def set_gateway(self):
        self.site.neutron.set_gateway(self.router, self.external)
        if self.static_route:
            self.upstream.route_to(self.router, self.network.subnet(6)["cidr"])
        self.site.sync()

    def set_snat(self, enabled):
        info = {**self.router["external_gateway_info"], "enable_snat": enabled}
        self.site.neutron.update(self.router, external_gateway_info=info)
        self.site.sync()

    def gateway_host(self, router=None):
        return self.site.gateway_hosts().get((router or self.router).id)

    def remove(self):
        for guest in self.guests:
            guest.unplug()
        self.upstream.machine.ip("link set eth0 down")
        self.site.neutron.delete(*self.site.neutron.resources)
        self.site.sync()
