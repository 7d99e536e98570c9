"""The Internet VPN: IPv6 exported and falling back, and IPv4 NAT on an external network in a VPN."""

import itertools
import socket

import pytest
from north_south import expect_too_big
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from support import (REMOTE_PREFIXES, TARGET, add_remote, change_networks, dual_stack, expect_connected,
                     host_routes, wait_for_exports, wait_for_imports, wait_for_problem)

from lab import Site, expect_reachable, expect_unreachable, host_prefix, tcp_echo, udp_spread, wait_for_value
from lab.site import BGP

INTERNET_RD = "65001:100"
INTERNET = "65000:100"
WORLD = ("198.18.0.7/24", "2001:db8:ff::7/64")
WORLD_PREFIXES = {"198.18.0.0/24", "2001:db8:ff::/64"}


class Internet:
    """A site with a gateway, a machine on the Internet behind it, and an external network."""

    def __init__(self, site):
        self.site, self.neutron = site, site.neutron
        self.gateway = site.add_gateway()
        self.world = self.gateway.add_machine(*WORLD, targets=[INTERNET])
        self.guests = []

    def create(self, *cidrs, associated=True):
        self.external = self.neutron.network(*cidrs, **{"router:external": True})
        members = [self.external] if associated else []
        self.vpn = self.neutron.bgpvpn(*members, rds=[INTERNET_RD], targets=[INTERNET])

    def boot(self, network, host):
        self.guests.append(self.site.boot(network, self.site.hosts[host]))
        return self.guests[-1]

    def expect_exports(self, prefixes, families=(4, 6)):
        own_subnets = {subnet["cidr"] for subnet in self.external.subnets} if prefixes else set()
        wait_for_exports(self.gateway, {*prefixes, *own_subnets}, INTERNET)
        wanted = {prefix for prefix in WORLD_PREFIXES if (6 if ":" in prefix else 4) in families}
        wait_for_imports(self.site, wanted, INTERNET_RD)

    def expect_open(self, guest):
        expect_reachable(guest, self.world.address[6])
        assert tcp_echo(guest, self.world, self.world.address[6]) == guest.address[6]
        assert tcp_echo(self.world, guest, guest.address[6]) == self.world.address[6]

    def expect_nothing_arrives(self, source, address, target):
        capture = target.capture()
        expect_unreachable(source, address, "-p", "c0ffee")
        assert not capture.containing(bytes.fromhex("c0ffee" * 4))

    def clear(self):
        for guest in self.guests:
            guest.unplug()
        self.guests.clear()
        self.neutron.delete(*self.neutron.resources)
        wait_for_exports(self.gateway, [])


def public(*guests):
    """What the guests' IPv6 should bring into the Internet VPN."""
    return {prefix for guest in guests
            for prefix in (host_prefix(guest.address[6]), guest.port.network.subnet(6)["cidr"])}


@pytest.fixture(scope="module")
def shared(shared_lab):
    return Internet(Site(shared_lab))


@pytest.fixture
def internet(shared):
    yield shared
    shared.clear()


def test_all_six_orders_agree_and_each_step_can_be_undone(internet):
    """The spec's first configuration: IPv6 alone, and an external network with no subnet."""
    site, neutron = internet.site, internet.neutron
    internet.create(associated=False)
    network = neutron.network("2001:db8:1:1::/64")
    router = neutron.router()
    interface = neutron.add_interface(router, network.subnet(6))
    neutron.delete(interface)
    guest = internet.boot(network, 0)
    steps = [
        (lambda: neutron.create(interface), lambda: neutron.delete(interface)),
        (lambda: neutron.set_gateway(router, internet.external), lambda: neutron.clear_gateway(router)),
        (lambda: change_networks(site, "associate", internet.vpn.id, internet.external),
         lambda: change_networks(site, "dissociate", internet.vpn.id, internet.external)),
    ]
    results = []
    for order in itertools.permutations(steps):
        for do, _ in order:
            site.sync()
            assert not site.weftd.fib(INTERNET_RD).keys() & public(guest)
            do()
        internet.expect_exports(public(guest), [6])
        guest.ip("neighbor flush all")
        internet.expect_open(guest)
        routes = internet.gateway.bgp.received()
        # A label that was given up is not used again at once.
        (label,) = {route.label for route in routes}
        flows = {flow.text.replace(f"mpls_label={label}", "") for flow in guest.host.flows()}
        results.append(({(route.rd, route.prefix, route.next_hop) for route in routes}, flows))

        order[0][1]()
        wait_for_exports(internet.gateway, [], INTERNET)
        site.sync()
        internet.expect_nothing_arrives(guest, internet.world.address[6], internet.world)
        for _, undo in order[1:]:
            undo()
    assert all(result == results[0] for result in results)


def test_a_dual_stack_router_in_an_inter_dc_vpn(internet):
    """The second configuration: one router, with NAT for IPv4, beside a private VPN."""
    site, neutron = internet.site, internet.neutron
    remote = add_remote(internet.gateway)
    internet.create("203.0.113.0/24")
    network = dual_stack(site, 1)
    router = neutron.router(network)
    neutron.set_gateway(router, internet.external)
    private = neutron.bgpvpn(router, rds=["65001:1"], targets=[TARGET])
    guests = [internet.boot(network, host) for host in (0, 1)]
    snat = router.gateway_address(4)
    internet.expect_exports(public(*guests) | {host_prefix(snat)})
    wait_for_imports(site, REMOTE_PREFIXES)
    assert internet.gateway.bgp.prefixes(TARGET) >= host_routes(*guests)
    assert internet.gateway.bgp.next_hops(host_prefix(snat)) == {site.gateway_hosts()[router.id].tep}
    for guest in guests:
        internet.expect_open(guest)
        expect_connected(guest, remote)
        expect_reachable(guest, internet.world.address[4])
        assert tcp_echo(guest, internet.world, internet.world.address[4]) == snat
    expect_too_big(internet.world, guests[0].address[6], 1450)

    subnetmaps = site.api.get("/restconf/config/neutronvpn:subnetmaps")["subnetmaps"]["subnetmap"]
    named = {entry["id"]: (entry.get("vpn-external-id"), entry.get("internet-vpn-id"))
             for entry in subnetmaps}
    assert named[network.subnet(6).id] == (internet.vpn.id, internet.vpn.id)
    assert named[network.subnet(4).id] == (None, None)
    data = site.api.get("/restconf/operational/odl-l3vpn:subnet-op-data")["subnet-op-data"]
    assert sorted(entry["vpn-name"] for entry in data["subnet-op-data-entry"]
                  if entry["subnet-id"] == network.subnet(6).id) == sorted([private.id, internet.vpn.id])

    neutron.update(private, export_targets=[INTERNET])
    assert "a route target of Internet VPN" in wait_for_problem(site, private)[0]


def test_two_routers_cut_one_family_at_a_time(internet):
    """The third configuration: a router for each family."""
    site, neutron = internet.site, internet.neutron
    internet.create("203.0.113.0/24")
    network = dual_stack(site, 1)
    routers = {version: neutron.router(network.subnet(version)) for version in (4, 6)}
    neutron.bgpvpn(*routers.values(), rds=["65001:1"], targets=[TARGET])
    guest = internet.boot(network, 0)
    for router in routers.values():
        neutron.set_gateway(router, internet.external)
    expect_reachable(guest, internet.world)
    for cut, kept in ((6, 4), (4, 6)):
        neutron.clear_gateway(routers[cut])
        site.sync()
        internet.expect_nothing_arrives(guest, internet.world.address[cut], internet.world)
        expect_reachable(guest, internet.world.address[kept])
        neutron.set_gateway(routers[cut], internet.external)


def test_floating_ips_are_advertised_from_their_guests_hosts(internet):
    neutron = internet.neutron
    internet.create("203.0.113.0/24")
    network = neutron.network("10.1.1.0/24")
    router = neutron.router(network)
    neutron.set_gateway(router, internet.external)
    guests = one, other = [internet.boot(network, host) for host in (0, 1)]
    floating = {guest: neutron.floating_ip(internet.external, guest.port) for guest in guests}
    address = {guest: each["floating_ip_address"] for guest, each in floating.items()}
    snat = {host_prefix(router.gateway_address(4))}
    internet.expect_exports(snat | set(map(host_prefix, address.values())), [4])
    for guest in guests:
        assert internet.gateway.bgp.next_hops(host_prefix(address[guest])) == {guest.host.tep}
        expect_reachable(internet.world, address[guest])
        assert tcp_echo(internet.world, guest, address[guest]) == internet.world.address[4]
        assert tcp_echo(guest, internet.world, internet.world.address[4]) == address[guest]
    assert tcp_echo(one, other, address[other]) == address[one]
    expect_too_big(internet.world, address[other], 1450)

    neutron.delete(*floating.values())
    internet.expect_exports(snat, [4])
    assert tcp_echo(other, internet.world, internet.world.address[4]) == router.gateway_address(4)


def test_late_hosts_second_routers_and_extra_routes_get_out(internet):
    site, neutron = internet.site, internet.neutron
    internet.create()
    networks = [dual_stack(site, number) for number in (1, 2)]
    routers = [neutron.router(network) for network in networks]
    for router in routers:
        neutron.set_gateway(router, internet.external)
    site.sync()
    guests = [internet.boot(network, host) for host, network in enumerate(networks)]
    guests[0].add_address("2001:db8:50::9")
    neutron.set_routes(routers[0], ("2001:db8:50::/64", guests[0].address[6]),
                       ("10.50.0.0/24", guests[0].address[4]))
    internet.expect_exports(public(*guests) | {"2001:db8:50::/64"}, [6])
    for guest in guests:
        internet.expect_open(guest)
    expect_reachable(internet.world, "2001:db8:50::9")
    # The subnet route finds an address that Neutron does not know.
    guests[1].add_address("2001:db8:1:2::99/64")
    expect_reachable(internet.world, "2001:db8:1:2::99")


def test_an_internet_label_reaches_only_what_was_exported(internet):
    site, neutron, gateway = internet.site, internet.neutron, internet.gateway
    internet.create("203.0.113.0/24")
    exposed, hidden, unique_local = dual_stack(site, 1), dual_stack(site, 2), neutron.network("fd00:1::/64")
    router = neutron.router(exposed, unique_local)
    neutron.set_gateway(router, internet.external)
    neutron.bgpvpn(router, neutron.router(hidden), rds=["65001:1"], targets=[TARGET])
    guests = [internet.boot(network, 0) for network in (exposed, hidden, unique_local)]
    internet.expect_exports(public(guests[0]) | {host_prefix(router.gateway_address(4))})
    for guest in guests[1:]:
        internet.expect_nothing_arrives(guest, internet.world.address[6], internet.world)

    labels = {route.version: route.label for route in gateway.bgp.received() if INTERNET in route.targets}
    world = internet.world

    def arrives(target, version):
        capture = target.capture()
        header = IP if version == 4 else IPv6
        packet = header(src=world.address[version], dst=target.address[version]) / UDP(dport=9) / b"probe"
        with gateway.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_GRE) as raw:
            label = (labels[version] << 12 | 0x140).to_bytes(4)
            raw.sendto(bytes.fromhex("00008847") + label + bytes(packet), (guests[0].host.tep, 0))
        # The answer shows that the switches have dealt with the packet before it.
        expect_reachable(world, guests[0].address[6])
        return bool(capture.containing(b"probe"))

    assert arrives(guests[0], 6)
    for target, version in ((guests[0], 4), (guests[1], 6), (guests[2], 6), (world, 6), (world, 4)):
        assert not arrives(target, version), (target, version)


def test_several_gateways_share_the_way_out_and_a_setting_lets_unique_local_out(lab):
    site = Site(lab, hosts=1, settings={"export_unique_local": True})
    internet = Internet(site)
    second = site.add_gateway()
    worlds = [internet.world, second.add_machine(*WORLD, targets=[INTERNET])]
    site.api.call("POST", BGP, {"multipath": [{"afi": 2, "safi": 128, "multipath-enabled": True}]})
    internet.create()
    network = site.neutron.network("fd00:1::/64")
    site.neutron.set_gateway(site.neutron.router(network), internet.external)
    guest = internet.boot(network, 0)
    internet.expect_exports(public(guest), [6])
    wait_for_exports(second, public(guest), INTERNET)
    wait_for_value(lambda: len(site.weftd.fib(INTERNET_RD)["2001:db8:ff::/64"]["route-paths"]), 2)
    site.sync()
    counts = udp_spread(guest, internet.world.address[6], worlds)
    assert sum(counts) == 200 and min(counts) >= 50
    for world in worlds:
        assert sum(udp_spread(world, guest.address[6], [guest], flows=3)) == 3
