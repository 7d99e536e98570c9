"""A cluster that carries every kind of traffic, and what its switches and peers must hold."""

from contextlib import ExitStack, contextmanager

from bridging import addresses, attach_evpn, new_network, vni_of
from support import REMOTE_PREFIXES, Tenant, add_remote, expect_connected, programmed, wait_for_imports

from lab import Neighbor, PingStream, expect_reachable, wait_for_value, wait_until
from lab.cluster import ClusterSite
from lab.linux_vtep import FrrVtep
from lab.provider import ProviderSwitch, Upstream
from lab.vtep import add_vtep, connect_gateway, l2_gateway


@contextmanager
def losing_nothing(pairs, interval=0.05):
    """Pings between each pair in both families while the block runs."""
    with ExitStack() as stack:
        streams = {(source.name, address): stack.enter_context(PingStream(source, address, interval))
                   for source, target in pairs for address in target.address.values()}
        yield
    lost = {path: len(stream.lost) for path, stream in streams.items() if stream.lost}
    assert not lost, f"pings were lost: {lost}"


class Wanderer:
    """A port with a guest ready on each of two hosts.

    So it moves with no change to a host's interfaces, on which the userspace datapath can drop any tunnelled
    packet (docs/lab.md).
    """

    def __init__(self, site, guest, caller):
        self.site, self.caller, self.vacant = site, caller, guest
        guest.set_bound(False)
        self.guest = site.boot(guest.port, site.hosts[1 - site.hosts.index(guest.host)])

    def move(self):
        self.guest, self.vacant = self.vacant, self.guest
        self.vacant.set_bound(False)
        self.site.set_bound(self.guest, True)
        expect_connected(self.caller, self.guest)


class Production:
    """Three members and two hosts, with an L3VPN, a provider network, and an EVPN with a hardware gateway."""

    def __init__(self, lab, **options):
        self.site = site = ClusterSite(lab, **options)
        self.gateway = site.add_gateway()
        self.remote = add_remote(self.gateway)
        self.tenant = Tenant(site)

        switch = ProviderSwitch(site, site.hosts)
        external = switch.network("203.0.113.0/24", "2001:db8:0:1::/64")
        self.upstream = Upstream(switch, external)
        network = site.neutron.network("10.2.1.0/24", "2001:db8:0:2::/64")
        router = site.neutron.router(network)
        site.neutron.set_gateway(router, external)
        self.upstream.route_to(router, network.subnet(6)["cidr"])
        self.inside = site.boot(network, site.hosts[1])

        self.stretched = new_network(site)
        attach_evpn(site, self.stretched)
        self.tor = add_vtep(site)
        connect_gateway(site, l2_gateway(site, (self.tor.device, "eth1")), self.stretched, 10)
        metal = self.tor.add_machine(*addresses(50), vlan=10)
        self.evpn_peer = peer = site.new_speaker(FrrVtep)
        peer.neighbors += [Neighbor(member.bgp_address, site.asn) for member in site.members]
        peer.add_bridge(vni_of(self.stretched))
        peer.start_with_zebra()
        site.add_neighbor(peer)
        self.far = far = peer.add_machine(vni_of(self.stretched), *addresses(200))
        bridged = site.boot(self.stretched, site.hosts[0])

        self.pairs = [(self.remote, self.tenant.a), (self.inside, self.upstream.far), (metal, bridged),
                      (far, bridged), (metal, far)]
        # These two migrate, so they carry no stream.
        self.wanderers = [Wanderer(site, self.tenant.b, self.remote),
                          Wanderer(site, site.boot(self.stretched, site.hosts[1]), metal)]
        self.recover()

    def losing_nothing(self, interval=0.05, all_members_go=False):
        # FRR 8.4 has no graceful restart for EVPN, so its own tunnel end needs one live member.
        pairs = [pair for pair in self.pairs if not (all_members_go and self.far in pair)]
        return losing_nothing(pairs, interval)

    def migrate(self):
        """A change of observations, flows and routes, which shows that the cluster works."""
        for wanderer in self.wanderers:
            wanderer.move()

    def routes_from(self, member):
        return frozenset(self.gateway.bgp.paths_from(member.bgp_address))

    def evpn_routes_from(self, member):
        """The next hop of each route, by RD and key."""
        table = self.evpn_peer.show(f"bgp l2vpn evpn neighbors {member.bgp_address} routes")
        return {(rd, key, path["nexthops"][0]["ip"]) for rd, routes in table.items()
                if isinstance(routes, dict)
                for key, route in routes.items() if isinstance(route, dict) for path in route["paths"]}

    def recover(self):
        """Starts what is down, and waits until all members advertise the same and every path works."""
        site, bgp = self.site, self.gateway.bgp
        for member in site.members:
            if not member.process.running:
                member.start()
        site.settle()
        for member in site.members:
            wait_until(lambda: bgp.established(member.bgp_address) and bgp.has_end_of_rib(member.bgp_address),
                       f"End-of-RIB from {member}")
        wait_for_imports(site, REMOTE_PREFIXES)
        wait_until(lambda: len({self.routes_from(member) for member in site.members}) == 1,
                   "the members to advertise the same")
        assert {route.prefix for route in self.routes_from(site.members[0])} == self.tenant.prefixes
        for pair in self.pairs:
            expect_reachable(*pair)
        for member in site.members:
            self.evpn_peer.wait_established(member.bgp_address)
        wait_until(lambda: len({frozenset(self.evpn_routes_from(member)) for member in site.members}) == 1,
                   "the members to advertise the same EVPN routes")
        assert self.tor.tep in {next_hop for _, _, next_hop in self.evpn_routes_from(site.members[0])}
        site.sync()

    def held(self):
        members = self.site.members
        return {"switches": programmed(self.site), "device": self.tor.logical_switch(self.stretched),
                "vpn": [self.routes_from(member) for member in members],
                "evpn": [self.evpn_routes_from(member) for member in members]}

    def expect_as_if_fresh(self):
        """Compares what is held now with what new processes give to emptied switches, device and peers."""
        before = self.held()
        for member in self.site.members:
            member.terminate()
        for host in self.site.hosts:
            host.ofctl("del-flows")
            host.ofctl("del-groups")
        self.tor.ctl("clear-remote-macs", self.stretched.id)
        self.evpn_peer.command("clear bgp *")
        self.gateway.bgp.kill()
        self.gateway.bgp.start()
        self.recover()
        wait_for_value(self.held, before)
