"""What goes on and what stops while no weftd runs, as docs/cluster.md lists it. The datapaths differ."""

import pytest
from guest_requests import ALL_KINDS, count_answers
from support import (REMOTE_PREFIXES, Tenant, add_remote, expect_connected, host_routes, wait_for_exports,
                     wait_for_imports)

from lab import Site, datapath, expect_reachable, expect_unreachable, tcp_echo, wait_until
from lab.provider import ProviderSwitch, Upstream
from lab.traffic import SILENCE


class Outage:
    """A router with a VPN, and one with a gateway to a provider network."""

    def __init__(self, lab):
        self.site = site = Site(lab)
        gateway = site.add_gateway()
        self.remote = add_remote(gateway)
        self.tenant = Tenant(site)
        self.guest = self.tenant.a
        self.neighbor = site.boot(self.tenant.networks[0], site.hosts[1])

        switch = ProviderSwitch(site, site.hosts[:1])
        external = switch.network("203.0.113.0/24")
        self.upstream = Upstream(switch, external)
        network = site.neutron.network("10.2.1.0/24")
        self.router = site.neutron.router(network)
        site.neutron.set_gateway(self.router, external)
        self.inside = site.boot(network, site.hosts[1])

        wait_for_exports(gateway, self.tenant.prefixes | host_routes(self.neighbor))
        wait_for_imports(site, REMOTE_PREFIXES)
        expect_reachable(self.inside, self.upstream.far.address[4])


@pytest.fixture(scope="module")
def shared_outage(shared_lab):
    return Outage(shared_lab)


@pytest.fixture
def outage(shared_outage):
    site = shared_outage.site
    if not site.weftd.process.running:
        site.weftd.start()
        site.wait_for_hosts()
    for target in (shared_outage.tenant.b, shared_outage.remote):
        expect_reachable(shared_outage.guest, target)
    return shared_outage


def stop_weftd(site):
    site.weftd.kill()
    for host in site.hosts:
        host.drop_cached_flows()


def test_traffic_goes_on_and_guests_find_each_other(outage):
    guest, far = outage.guest, outage.upstream.far
    stop_weftd(outage.site)
    for machine in (guest, outage.inside, outage.upstream.machine):
        machine.run("ip", "-4", "neighbor", "flush", "dev", "eth0")
    guest.ip(f"neighbor flush to {outage.neighbor.address[6]}")
    for target in (outage.tenant.b, outage.remote, outage.neighbor):
        expect_connected(guest, target)
    assert tcp_echo(outage.inside, far, far.address[4]) == outage.router.gateway_address(4)


def test_only_what_flows_can_answer_is_answered(outage):
    def is_told_of_expiry():
        ping = ("ping", "-n", "-c", 1, "-W", SILENCE * 3, "-t", 1, outage.tenant.b.address[4])
        return "exceeded" in outage.guest.call(*ping).stdout

    assert count_answers(outage.guest, ALL_KINDS) == dict.fromkeys(ALL_KINDS, 1)
    wait_until(is_told_of_expiry, "an ICMP error")
    stop_weftd(outage.site)
    by_flows = {"ARP"} if datapath.KERNEL else {"ARP", "ND"}
    assert count_answers(outage.guest, by_flows) == dict.fromkeys(by_flows, 1)
    assert not is_told_of_expiry()


def test_a_guest_keeps_its_ipv6_router_only_on_the_userspace_datapath(outage):
    site, guest, remote = outage.site, outage.guest, outage.remote
    router = guest.port.network.subnet(6)["gateway_ip"]
    stop_weftd(site)
    expect_reachable(guest, remote)

    # As Linux does by itself, when an entry has not been confirmed for about half a minute.
    guest.ip(f"neighbor change {router} dev eth0 nud probe")
    outcome = "FAILED" if datapath.KERNEL else "REACHABLE"
    wait_until(lambda: outcome in guest.ip(f"neighbor show {router}"), f"the router's entry to be {outcome}")
    (expect_unreachable if datapath.KERNEL else expect_reachable)(guest, remote.address[6])
    expect_reachable(guest, remote.address[4])

    site.weftd.start()
    expect_reachable(guest, remote)
