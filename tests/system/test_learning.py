"""Addresses behind a port: learnt, advertised, moved, aged and bounded."""

from scapy.layers.l2 import ARP, Ether

from lab import Site, expect_reachable, expect_unreachable, host_prefix, wait_for_value, wait_until
from lab.provider import ProviderSwitch

RD = "65001:1"
MOST_PER_PORT = 256
VIRTUAL = {4: "10.1.0.50", 6: "2001:db8:1::50"}


class Vpn:
    """A guest on each of two hosts, in a VPN with a machine behind a gateway."""

    def __init__(self, lab, **settings):
        self.site = Site(lab, settings=settings)
        self.network = self.site.neutron.network("10.1.0.0/16", "2001:db8:1::/64")
        self.router = self.site.neutron.router(self.network)
        self.site.neutron.bgpvpn(self.router, rds=[RD], targets=["65000:1"])
        self.guests = [self.site.boot(self.network, host) for host in self.site.hosts]
        self.gateway = self.site.add_gateway()
        self.remote = self.gateway.add_machine("198.51.100.7/24", "2001:db8:99::7/64", targets=["65000:1"])

    def next_hops(self, address):
        return self.gateway.bgp.next_hops(host_prefix(address))

    def wait_for_owner(self, address, guest):
        wait_for_value(lambda: self.next_hops(address), {guest.host.tep} if guest else set())

    def take(self, guest, *addresses):
        for address in addresses:
            guest.add_address(address)
            guest.announce(address)
            self.wait_for_owner(address, guest)


def claim(guest, address):
    """Announces an IPv4 address, or an IPv6 one that the guest then holds."""
    if ":" in address:
        guest.add_address(address)
    guest.announce(address)


def test_an_announced_address_is_advertised_moves_and_ends_with_its_guest(lab):
    vpn = Vpn(lab)
    first, second = vpn.guests
    for address in VIRTUAL.values():
        vpn.take(first, address)
        expect_reachable(vpn.remote, address)
        first.remove_address(address)
        vpn.take(second, address)
        expect_reachable(vpn.remote, address)

    vpn.site.weftd.restart()
    vpn.site.wait_for_hosts()
    assert set(map(host_prefix, VIRTUAL.values())) <= set(vpn.site.weftd.fib(RD))

    vpn.site.unplug(second)
    second.ip("link del eth0")
    vpn.site.boot(second.port, second.host)
    for address in VIRTUAL.values():
        vpn.wait_for_owner(address, None)
        expect_unreachable(vpn.remote, address)


def test_a_silent_address_is_found_through_the_subnet_route(lab):
    vpn = Vpn(lab)
    for guest, addresses in zip(vpn.guests, (VIRTUAL.values(), ("10.1.0.51", "2001:db8:1::51"))):
        for address in addresses:
            guest.add_address(address)
            assert not vpn.next_hops(address)
            expect_reachable(vpn.remote, address)
            vpn.wait_for_owner(address, guest)


def test_an_address_lasts_while_it_answers_or_cannot_be_asked(lab):
    vpn = Vpn(lab, probe_interval_s=1)
    cut_off, witness = vpn.guests
    vpn.take(cut_off, *VIRTUAL.values())
    capture = cut_off.capture()
    wait_until(lambda: sum(packet.pdst == VIRTUAL[4] for packet in map(Ether, capture.frames())
                           if ARP in packet) >= 5, "five probes")
    assert all(vpn.next_hops(address) for address in VIRTUAL.values())

    # Ending the connections at once keeps the switch's silence from counting as the guest's.
    vpn.site.weftd.kill()
    vpn.site.management.cut(cut_off.host)
    vpn.site.weftd.start()
    for address in VIRTUAL.values():
        cut_off.remove_address(address)
    wait_until(lambda: any(host["connected"] for host in vpn.site.weftd.status()["hosts"]), "the other host")
    # An address that ages out behind the other host shows that enough time has passed.
    witness.announce("10.1.0.60")
    wait_until(lambda: "10.1.0.60/32" in vpn.site.weftd.fib(RD), "the witness's address")
    wait_until(lambda: "10.1.0.60/32" not in vpn.site.weftd.fib(RD), "the witness's address to age")
    assert set(map(host_prefix, VIRTUAL.values())) <= set(vpn.site.weftd.fib(RD))

    vpn.site.management.mend(cut_off.host)
    vpn.site.wait_for_hosts()
    wait_until(lambda: not set(map(host_prefix, VIRTUAL.values())) & set(vpn.site.weftd.fib(RD)), "ageing")
    vpn.gateway.bgp.wait_for_route(host_prefix(cut_off.address[4]))
    for address in VIRTUAL.values():
        vpn.wait_for_owner(address, None)


def test_a_guest_cannot_claim_what_is_not_its_own(lab):
    vpn = Vpn(lab)
    thief, victim = vpn.guests
    vpn.site.neutron.port(vpn.network, "10.1.0.70", "10.1.0.71", "2001:db8:1::70")
    vpn.site.sync()
    unowned = ["10.1.0.1", "10.2.0.9", "2001:db8:2::9"]
    for address in [*unowned, *victim.address.values()]:
        claim(thief, address)
    # Claims are handled in order, so the earlier ones have been judged once this one shows.
    vpn.take(thief, VIRTUAL[4])
    assert not any(vpn.next_hops(address) for address in unowned)
    for address in victim.address.values():
        assert vpn.next_hops(address) == {victim.host.tep}

    # An unbound port's address needs no port security, or a pair.
    vpn.take(victim, "2001:db8:1::70")
    vpn.site.neutron.update(thief.port, port_security_enabled=True,
                            allowed_address_pairs=[{"ip_address": "10.1.0.71"}])
    vpn.site.sync()
    claim(thief, "10.1.0.70")
    vpn.take(thief, "10.1.0.71")
    assert not vpn.next_hops("10.1.0.70")


def test_only_the_routed_subnet_of_a_network_learns(lab):
    vpn = Vpn(lab)
    vpn.site.neutron.remove_interface(vpn.router, vpn.network.subnet(4))
    vpn.site.sync()
    claim(vpn.guests[0], VIRTUAL[4])
    vpn.take(vpn.guests[0], VIRTUAL[6])
    vpn.site.neutron.add_interface(vpn.router, vpn.network.subnet(4))
    vpn.wait_for_owner(vpn.guests[0].address[4], vpn.guests[0])
    assert not vpn.next_hops(VIRTUAL[4])


def test_one_port_is_bounded_and_others_still_learn(lab):
    vpn = Vpn(lab)
    greedy, modest = vpn.guests
    wanted = {f"10.1.{block}.{host}/32" for block in (7, 8) for host in range(1, 151)}

    def announce_the_rest():
        """The port's meter lets only some through each time."""
        for prefix in sorted(wanted - set(vpn.site.weftd.fib(RD))):
            greedy.announce(prefix.removesuffix("/32"))
        return "not learning" in vpn.site.weftd.log()

    wait_until(announce_the_rest, "the limit to be reported")
    vpn.take(modest, VIRTUAL[4])
    wait_for_value(lambda: len(wanted & vpn.gateway.bgp.prefixes()), MOST_PER_PORT)


def test_vrrp_behind_a_plain_router_moves_an_allowed_address_with_its_mac(site):
    virtual_mac = "00:00:5e:00:01:07"
    network, other = site.neutron.network("10.1.0.0/24"), site.neutron.network("10.2.0.0/24")
    site.neutron.router(network, other)
    pairs = [{"ip_address": VIRTUAL[4], "mac_address": virtual_mac}]
    servers = [site.boot(site.neutron.port(network, allowed_address_pairs=pairs), host)
               for host in site.hosts]
    client = site.boot(other, site.hosts[0])
    for server in servers:
        server.ip(f"link set eth0 address {virtual_mac}")
        server.add_address(VIRTUAL[4])
        server.send_frame(bytes(Ether(src=virtual_mac, dst="ff:ff:ff:ff:ff:ff")
                                / ARP(hwsrc=virtual_mac, psrc=VIRTUAL[4], pdst=VIRTUAL[4])))
        expect_reachable(client, VIRTUAL[4])
        server.remove_address(VIRTUAL[4])
        server.ip(f"link set eth0 address {server.mac}")


def test_a_host_on_the_wire_is_followed_when_another_takes_its_address(site):
    switch = ProviderSwitch(site, site.hosts)
    external = switch.network("203.0.113.0/24", "2001:db8:0:1::/64")
    network = site.neutron.network("10.1.0.0/24", "2001:db8:1::/64")
    router = site.neutron.router(network)
    site.neutron.set_gateway(router, external)
    guest = site.boot(network, site.hosts[0])
    shared = ("203.0.113.50/24", "2001:db8:0:1::50/64")
    for _ in ("master", "backup"):
        machine = switch.add_machine(external, *shared)
        machine.set_default_route(router.gateway_address(6))
        for address in machine.address.values():
            machine.announce(address)
        expect_reachable(guest, machine)
        machine.ip("link set eth0 down")
