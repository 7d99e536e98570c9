"""Each metric moves when what it measures happens, and only then."""

import signal
import socket
import time

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from support import RD, TARGET, dual_stack, metrics, remote_routes

from lab import Site, wait_for_value, wait_until
from lab.bgp.gobgp import GoBgp
from lab.traffic import ping


@pytest.fixture(scope="module")
def tenant(shared_lab):
    site = Site(shared_lab)
    network = dual_stack(site, 1)
    router = site.neutron.router(network)
    site.neutron.bgpvpn(router, rds=[RD], targets=[TARGET])
    return site, router, [site.boot(network, host) for host in site.hosts]


def growth(site):
    """Returns a function that says how much a metric has grown since this call."""
    before = metrics(site.weftd)
    return lambda name: metrics(site.weftd)[name] - before.get(name, 0)


def test_convergence_lasts_until_the_slowest_switch_confirms(tenant):
    site, router, guests = tenant
    grown = growth(site)
    site.neutron.update(router, name="no flow depends on this")
    site.sync()
    assert (grown("weft_store_commit_seconds_count"), grown("weft_convergence_seconds_count")) == (1, 0)
    assert grown("weft_store_commit_seconds_sum") > 0

    flows = f'weft_host_flows{{host="dc1-hv1",id="{site.host_status(site.hosts[0])["id"]}"}}'
    site.hosts[1].vswitchd.send(signal.SIGSTOP)
    try:
        site.neutron.set_routes(router, ("10.9.0.0/24", guests[0].address[4]))
        wait_until(lambda: grown(flows) > 0 and site.host_status(site.hosts[0])["in_sync"], "one switch")
        held_since = time.monotonic()
        assert grown("weft_convergence_seconds_count") == 0
        held = time.monotonic() - held_since
    finally:
        site.hosts[1].vswitchd.send(signal.SIGCONT)
    site.sync()
    assert grown("weft_convergence_seconds_count") == grown('weft_convergence_seconds_bucket{le="+Inf"}') == 1
    assert grown("weft_convergence_seconds_sum") > held
    assert metrics(site.weftd)[flows] == len(site.hosts[0].flows())


def test_punts_are_counted_by_kind_and_outcome(tenant):
    site, router, (guest, _) = tenant
    far = site.boot(dual_stack(site, 2), site.hosts[1])
    site.neutron.add_interface(router, far.port.network.subnet(4))
    site.sync()
    grown = growth(site)
    assert not ping(guest, far.address[4], "-t", 1)
    wait_until(lambda: grown('weft_punts_total{kind="ttl_expired",outcome="answered"}') > 0, "an ICMP error")
    assert grown('weft_punts_total{kind="ttl_expired",outcome="dropped"}') == 0

    nonsense = bytes(Ether(src=guest.mac, dst="ff:ff:ff:ff:ff:ff") / IP(src="0.0.0.0", dst="255.255.255.255")
                     / UDP(sport=68, dport=67) / b"no DHCP")
    dropped = 'weft_punts_total{kind="dhcp",outcome="dropped"}'
    over_rate = 'weft_punts_over_rate_total{kind="guest"}'
    guest.send_frame(nonsense)
    wait_for_value(lambda: grown(dropped), 1)
    site.api.get("/v1/check")
    assert grown(over_rate) == 0

    def flood():
        with guest.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
            for _ in range(200):
                sender.sendto(nonsense, ("eth0", 0))
        # A check reads the meters, as an audit does.
        site.api.get("/v1/check")
        return grown(over_rate) > 0

    wait_until(flood, "the guest's meter to drop")
    assert grown('weft_punts_total{kind="dhcp",outcome="answered"}') == 0


def test_repairs_are_counted(tenant):
    site, _, _ = tenant
    grown = growth(site)
    lost = len(site.hosts[0].flows(21))
    site.hosts[0].ofctl("del-flows", "table=21")
    wait_for_value(lambda: grown('weft_repaired_total{kind="flow"}'), lost)
    assert [grown(f'weft_repaired_total{{kind="{kind}"}}') for kind in ("group", "meter", "row")] == [0, 0, 0]


def test_sessions_and_routes_are_counted(tenant):
    site, _, _ = tenant
    grown = growth(site)
    peer = site.add_peer(GoBgp)
    peer.announce(*remote_routes())

    def of_peer(*names):
        return [metrics(site.weftd)[f'weft_bgp_{name}{{neighbor="{peer.address}"}}'] for name in names]

    wait_for_value(lambda: of_peer("established", "sessions_total", "received_routes"), [1, 1, 2])
    wait_for_value(lambda: [len(peer.received())] == of_peer("advertised_routes") != [0], True)
    wait_for_value(lambda: grown('weft_objects{kind="routes"}'), 2)
    peer.kill()
    wait_for_value(lambda: of_peer("established", "sessions_total"), [0, 1])
    assert metrics(site.weftd)["weft_leading"] == 1
