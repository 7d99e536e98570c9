"""The tenant that most tests start from, and checks that they share."""

import uuid
from ipaddress import ip_interface

from lab import Route, expect_reachable, host_prefix, tcp_echo, wait_for_value, wait_until

RD = "65001:1"
TARGET = "65000:1"
REMOTE = ("198.51.100.7/24", "2001:db8:99::7/64")
REMOTE_PREFIXES = {str(ip_interface(address).network) for address in REMOTE}
FIB_TABLE = 21


def new_id():
    return str(uuid.uuid4())


def dual_stack(site, number, **fields):
    return site.neutron.network(f"10.1.{number}.0/24", f"2001:db8:1:{number}::/64", **fields)


class Tenant:
    """Two dual-stack networks on one router, with guest `a` on the first host and `b` on the second."""

    def __init__(self, site, rds=(RD,), targets=(TARGET,), first_network=1):
        self.site = site
        self.networks = [dual_stack(site, first_network + offset) for offset in (0, 1)]
        self.router = site.neutron.router(*self.networks)
        self.vpn = site.neutron.bgpvpn(self.router, rds=rds, targets=targets) if rds else None
        self.guests = self.a, self.b = [site.boot(*place) for place in zip(self.networks, site.hosts)]

    @property
    def prefixes(self):
        """All that it should advertise."""
        return host_routes(*self.guests) | subnet_routes(*self.networks)


def host_routes(*machines):
    return {host_prefix(address) for machine in machines for address in machine.address.values()}


def subnet_routes(*networks):
    return {subnet["cidr"] for network in networks for subnet in network.subnets}


def remote_routes(number=1, targets=(TARGET,), next_hop=""):
    """A route of each family, for a peer to announce."""
    return [Route(f"65009:{number}", prefix, 900 + 10 * number + offset, tuple(targets), next_hop)
            for offset, prefix in enumerate((f"10.99.{number}.0/24", f"2001:db8:98:{number}::/64"))]


def prefixes_of(routes):
    return {route.prefix for route in routes}


def fib_prefixes(site, origin, rd=RD):
    return {prefix for prefix, entry in site.weftd.fib(rd).items() if entry["origin"] == origin}


def wait_for_imports(site, prefixes, rd=RD):
    """Waits until exactly these have come from BGP, and the switches have them."""
    wait_for_value(lambda: fib_prefixes(site, "b", rd), set(prefixes))
    site.sync()


def wait_for_exports(gateway, prefixes, target=None):
    """Waits until the gateway has exactly these from Weft, and forwards by them."""
    wait_for_value(lambda: gateway.bgp.prefixes(target), set(prefixes))
    gateway.sync()


def wait_for_problem(site, *resources):
    """Returns what `weft status` says about any of the resources."""
    ids = {resource.id for resource in resources}
    return wait_until(lambda: [problem["message"] for problem in site.weftd.status()["problems"]
                               if problem["id"] in ids], f"a problem with {ids}")


def messages(site, severity=None):
    """All that `weft status` lists as a problem, as one text."""
    return "\n".join(problem["message"] for problem in site.weftd.status()["problems"]
                     if severity in (None, problem["severity"]))


def wait_for_message(site, text):
    wait_until(lambda: text in site.weftd.cli("status"), f"weft status to say {text}")


def wait_until_held(site):
    wait_for_value(lambda: [host["held"] for host in site.weftd.status()["hosts"]], [True] * len(site.hosts))


def add_remote(gateway, targets=(TARGET,)):
    return gateway.add_machine(*REMOTE, targets=targets)


def expect_connected(one, other):
    """Ping and TCP pass in every family of `other`, with no address changed."""
    expect_reachable(one, other)
    for version, address in other.address.items():
        assert tcp_echo(one, other, address) == one.address[version]


def create_l3vpn(site):
    """Through the operator's API. Returns the id."""
    vpn = new_id()
    site.api.rpc("neutronvpn:createL3VPN", {"l3vpn": [
        {"id": vpn, "route-distinguisher": [RD], "import-RT": [TARGET], "export-RT": [TARGET]}]})
    return vpn


def change_routers(site, verb, vpn, *routers):
    """`verb` is associate or dissociate."""
    site.api.rpc(f"neutronvpn:{verb}Router",
                 {"vpn-id": vpn, "router-ids": [{"router-id": router.id} for router in routers]})
    site.sync()


def change_networks(site, verb, vpn, *networks):
    site.api.rpc(f"neutronvpn:{verb}Networks", {"vpn-id": vpn, "network-id": [each.id for each in networks]})
    site.sync()


def delete_l3vpn(site, vpn):
    site.api.rpc("neutronvpn:deleteL3VPN", {"id": [vpn]})
    site.sync()


def programmed(site):
    """Every flow and group of every host."""
    return {host.name: (host.flows(), host.groups()) for host in site.hosts}


def in_fib_table(host, prefix):
    """Whether a host has a routing flow for exactly this prefix."""
    destination = prefix.removesuffix("/32" if "." in prefix else "/128")
    return any(f"_dst={destination}{end}" in flow.text for flow in host.flows(FIB_TABLE) for end in ", ")


def metrics(weftd):
    """Each sample of /metrics, by its name and labels as they are written."""
    lines = weftd.api.request("GET", "/metrics").text.splitlines()
    return {line.rpartition(" ")[0]: float(line.split()[-1]) for line in lines if not line.startswith("#")}
